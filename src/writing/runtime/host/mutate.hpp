// Mutates the input that has just run, value by value. libFuzzer's own mutations do the rest.
#pragma once

#include "decode.hpp"

extern "C" std::size_t LLVMFuzzerMutate(uint8_t *data, std::size_t size, std::size_t most);

namespace host {

Random dice;

template <class T> const T &any_of(const std::vector<T> &items) {
    return items[dice.below(items.size())];
}

// The input, with what it left out spelled as zeros and what it did not use dropped.
inline Bytes whole_input() {
    unsigned end = 0;
    for (Field &field : fields)
        end = field.end > end ? field.end : end;
    Bytes whole = input;
    whole.resize(fields.is_full() && input.size() > end ? input.size() : end);
    return whole;
}

inline Bytes bytes_of(const Bytes &whole, const Field &field) {
    return whole.substr(field.begin, field.end - field.begin);
}

inline Bytes text_of(const Bytes &whole, const Field &field) {
    return whole.substr(field.end - field.choices, field.choices);
}

inline Bytes encode_text(Bytes text) {
    if (text.size() > max_input / 2)
        text.resize(max_input / 2);
    return encode_size(text.size()) + text;
}

// Another field of the same kind, or this one.
inline const Field &sibling(const Field &field) {
    const unsigned start = dice.below(fields.size);
    for (unsigned i = 0; i < fields.size; ++i) {
        const Field &other = fields[(start + i) % fields.size];
        if (&other != &field && other.kind == field.kind &&
            (field.kind != Field::Compound || other.value == field.value))
            return other;
    }
    return field;
}

inline long long signed_value(u64 value, unsigned size) {
    return static_cast<long long>(value << (64 - 8 * size)) >> (64 - 8 * size);
}

inline u64 from_comparison(u64 value) {
    const unsigned start = dice.below(comparisons.size);
    for (unsigned i = 0; i < comparisons.size && !dice.one_in(64); ++i) {
        const Comparison &seen = comparisons[(start + i) % comparisons.size];
        const u64 mask = ~0ULL >> (64 - 8 * seen.size);
        if (seen.left == (value & mask))
            return signed_value(seen.right, seen.size);
        if (seen.right == (value & mask))
            return signed_value(seen.left, seen.size);
    }
    // Perhaps the operand is the value plus something, or with some bits flipped.
    const Comparison &seen = comparisons[start];
    const u64 gap = signed_value(seen.right, seen.size) - signed_value(seen.left, seen.size);
    const u64 guesses[] = {value + gap, value - gap, value ^ seen.left ^ seen.right, seen.right};
    return guesses[dice.below(4)];
}

inline u64 new_integer(const Field &field) {
    const u64 nudge = dice.one_in(2) ? 0 : dice.below(3) - 1;
    const u64 sign = field.choices && dice.one_in(4) ? -1 : 1;
    const auto literal = [] {
        return plan.integers.empty() ? dice.below(10) : u64(any_of(plan.integers));
    };
    switch (dice.below(16)) {
    case 0:
    case 1:
    case 2:
        return dice.below(10) * sign;
    case 3:
        return dice.below(130) * sign;
    case 4:
        return dice.below(plan.larger ? 100'000 : 3000) * sign;
    case 5:
        return field.value + (1 + dice.below(3)) * (dice.one_in(2) ? 1 : -1);
    case 6:
        return limit_value(dice.below(dice.one_in(2) ? 4 : 16), field.size) + nudge;
    case 7:
        return ((1ULL << dice.below(8 * field.size)) + nudge) * sign;
    case 8:
        return (dice.next() >> dice.below(64)) * sign;
    case 9:
        return sibling(field).value + nudge;
    case 10:
    case 11:
        return literal() * sign + nudge;
    case 12:
        return dice.one_in(2) ? literal() * dice.below(16)
                              : field.value * (dice.one_in(2) ? field.value : 2);
    default:
        return comparisons.size ? from_comparison(field.value) + nudge
                                : field.value ^ 1ULL << dice.below(8 * field.size);
    }
}

inline Bytes new_float(const Field &field) {
    const double value = __builtin_bit_cast(double, field.value);
    const double literal = !plan.floats.empty() && dice.one_in(2) ? any_of(plan.floats)
                           : !plan.integers.empty()               ? any_of(plan.integers)
                                                                  : 1;
    switch (dice.below(10)) {
    case 0:
        return encode_float(literal);
    case 1:
        return encode_float(literal + (dice.below(3) - 1.0) * (dice.one_in(2) ? 0.5 : 0.001));
    case 2:
        return encode_float(__builtin_bit_cast(double, sibling(field).value));
    case 3:
        return encode_float(dice.one_in(2) ? -value : value * (dice.one_in(2) ? 10 : 0.5));
    case 4:
        return encode_float((dice.below(200'000) - 100'000.0) / 100);
    case 5:
        return encode_float(dice.one_in(4) ? __builtin_bit_cast(double, dice.next())
                                           : dice.below(300));
    default:
        return Bytes(1, char(dice.below(first_raw)));
    }
}

inline char new_letter(char old) {
    static const char marks[] = "   ()[]{}<>.,:;-+_/\\\"'#&%*=!?@|\n\t";
    switch (dice.below(10)) {
    case 0:
        return 'a' + dice.below(3);
    case 1:
        return 'a' + dice.below(26);
    case 2:
        return 'A' + dice.below(26);
    case 3:
        return '0' + dice.below(10);
    case 4:
        return marks[dice.below(sizeof marks - 1)];
    case 5:
        return dice.one_in(2)   ? dice.next()
               : dice.one_in(2) ? dice.below(4)
                                : 0x80 + dice.below(0x40);
    case 6:
        if (!plan.integers.empty())
            return any_of(plan.integers);
        [[fallthrough]];
    case 7:
        if (!plan.texts.empty() && dice.one_in(2)) {
            const Bytes &text = any_of(plan.texts);
            return text[dice.below(text.size())];
        }
        [[fallthrough]];
    default:
        return comparisons.size ? from_comparison(old) + (dice.one_in(3) ? dice.below(3) - 1 : 0)
                                : old + 1;
    }
}

// Puts one operand of a comparison where the other stands.
inline void swap_operand(Bytes &text) {
    const Comparison &seen = comparisons[dice.below(comparisons.size)];
    unsigned size = seen.size;
    const bool is_letter = u64(signed_value(seen.left, size) + 128) < 384 &&
                           u64(signed_value(seen.right, size) + 128) < 384;
    if (is_letter)
        size = 1;
    while (size > 1 && !((seen.left | seen.right) >> 8 * (size - 1)))
        --size;
    Bytes from(reinterpret_cast<const char *>(&seen.left), size),
        to(reinterpret_cast<const char *>(&seen.right), size);
    if (dice.one_in(3))
        from = Bytes(from.rbegin(), from.rend()), to = Bytes(to.rbegin(), to.rend());
    std::size_t at = text.find(from, dice.below(text.size()));
    if (at == Bytes::npos)
        at = text.find(from);
    if (at == Bytes::npos)
        text += to;
    else
        text.replace(at, dice.one_in(4) ? 0 : size, to);
}

// Rewrites the run of digits around `at` as a whole, since a parser's limits are on its value.
inline Bytes with_numeral(Bytes text, std::size_t at) {
    const auto is_digit = [&](std::size_t i) { return text[i] >= '0' && text[i] <= '9'; };
    std::size_t begin = at, end = at;
    while (begin > 0 && is_digit(begin - 1))
        --begin;
    while (end < text.size() && is_digit(end))
        ++end;
    const unsigned widths[] = {7, 8, 15, 16, 24, 31, 32, 63};
    const u64 value = dice.one_in(2) ? (1ULL << widths[dice.below(8)]) + dice.below(3) - 1
                                     : new_integer({Field::Integer, 8, 0, 0, 0, 0});
    char digits[24];
    const bool is_hex = (begin > 0 && (text[begin - 1] | 32) == 'x') || dice.one_in(16);
    std::snprintf(digits, sizeof digits, is_hex ? "%llx" : "%lld", value);
    return text.replace(begin, end - begin, digits);
}

inline Bytes new_text(const Bytes &whole, const Field &field) {
    Bytes text = text_of(whole, field);
    const std::size_t at = dice.one_in(3) ? text.size() : dice.below(text.size() + 1);
    const unsigned longest = plan.larger ? 300 : 24;
    if (dice.one_in(12))
        return with_numeral(text, at);
    switch (dice.below(16)) {
    case 0:
    case 1:
    case 2:
        return text.insert(at, 1, new_letter(text[at]));
    case 3:
    case 4:
        return text.replace(at, 1, 1, new_letter(text[at]));
    case 5:
        return text.erase(dice.below(text.size()), dice.one_in(3) ? longest : 1);
    case 6:
        return dice.one_in(2) ? text_of(whole, sibling(field))
                              : text.insert(at, text_of(whole, sibling(field)));
    case 7:
        return text.insert(at, text.substr(dice.below(text.size()), 1 + dice.below(longest)));
    case 8:
        return text.insert(at, dice.below(dice.one_in(8) ? 300 : longest), new_letter(text[at]));
    case 9:
        if (comparisons.size)
            text.resize(from_comparison(text.size()) % 300, new_letter(0));
        return text;
    case 10:
    case 11:
        if (!plan.texts.empty())
            return dice.one_in(2) ? any_of(plan.texts) : text.insert(at, any_of(plan.texts));
        [[fallthrough]];
    case 12:
    case 13:
        if (comparisons.size)
            return swap_operand(text), text;
        [[fallthrough]];
    default:
        const std::size_t size = text.size();
        text.resize(size + longest);
        text.resize(LLVMFuzzerMutate(reinterpret_cast<uint8_t *>(text.data()), size, text.size()));
        return text;
    }
}

inline Bytes noise(unsigned size) {
    Bytes bytes;
    while (bytes.size() < size)
        bytes += char(dice.below(dice.one_in(8) ? 256 : first_negative + 8));
    return bytes;
}

inline Bytes new_bytes(const Bytes &whole, const Field &field) {
    const Bytes old = bytes_of(whole, field);
    switch (field.kind) {
    case Field::Choice: {
        const unsigned choice = dice.below(field.choices);
        return Bytes(reinterpret_cast<const char *>(&choice), old.size());
    }
    case Field::Integer:
        return encode_integer(new_integer(field), field.size);
    case Field::Float:
        return new_float(field);
    case Field::Byte:
        return Bytes(1, dice.one_in(6) ? char(sibling(field).value) : new_letter(field.value));
    case Field::Text:
        return encode_text(new_text(whole, field));
    case Field::Count:
        return encode_size(dice.below(dice.one_in(4) ? 256 : 12));
    case Field::More:
        return '\1' + noise(dice.one_in(2) ? 1 : dice.below(5)) + old;
    case Field::Compound:
        return dice.one_in(4) ? noise(1 + dice.below(24)) : bytes_of(whole, sibling(field));
    case Field::Element:
        if (dice.one_in(3))
            return "";
        if (dice.one_in(3))
            return bytes_of(whole, sibling(field)) + (dice.one_in(2) ? old : "");
        Bytes repeated = old;
        for (u64 n = 1 + (dice.one_in(4) ? dice.below(plan.larger ? 200 : 8) : 0); n > 0; --n)
            repeated += old;
        return repeated;
    }
    return old;
}

inline Bytes mutate_values() {
    Bytes whole = whole_input();
    // From the back, so that a change of size moves no field that is still to be changed.
    unsigned limit = whole.size();
    do {
        const Field &field = fields[dice.below(fields.size)];
        if (field.end > limit)
            break;
        whole.replace(field.begin, field.end - field.begin, new_bytes(whole_input(), field));
        limit = field.begin;
    } while (dice.one_in(2));
    return whole;
}

} // namespace host
