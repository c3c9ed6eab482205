// Integers: decoded, encoded, mutated, simplified and spelled.
#pragma once

#include "../input.hpp"

namespace host {

// Most single bytes mean a small number, so that a shifted input still makes sense.
constexpr uint8_t first_negative = 160, first_limit = 192, first_raw = 208;

inline u64 limit_value(unsigned index, unsigned size) {
    const u64 sign = 1ULL << (8 * size - 1);
    const u64 limits[] = {sign - 1, sign, sign - 2, sign + 1, 127, 128,  255,   256,
                          31,       32,   63,       64,       100, 1000, 65535, 65536};
    return limits[index];
}

inline u64 next_integer(unsigned size, bool is_signed) {
    const unsigned begin = cursor;
    const uint8_t tag = next_byte();
    u64 value =
        tag < 32               ? tag
        : tag < first_negative ? tag % 10
        : tag < first_limit
            ? (is_signed || tag < first_negative + 4 ? -1 - (tag - first_negative) % 16 : tag % 4)
        : tag < first_raw ? limit_value(tag - first_limit, size)
                          : next_bytes(size);
    const int unused = 64 - 8 * size;
    value =
        is_signed ? static_cast<long long>(value << unused) >> unused : value << unused >> unused;
    const u64 absolute = is_signed && static_cast<long long>(value) < 0 ? -value : value;
    if (absolute > magnitude)
        magnitude = absolute;
    add_field(Field::Integer, begin, value, size, is_signed);
    return value;
}

inline Bytes encode_integer(u64 value, unsigned size) {
    if (value < 32)
        return Bytes(1, char(value));
    return char(first_raw) + Bytes(reinterpret_cast<const char *>(&value), size);
}

// Half the time those near the change, if there are any.
inline std::pair<const Comparison *, unsigned> some_comparisons() {
    if (operands.near.size && (!operands.anywhere.size || dice.one_in(2)))
        return {operands.near.items, operands.near.size};
    return {operands.anywhere.items, operands.anywhere.size};
}

inline bool has_comparisons() { return operands.anywhere.size || operands.near.size; }

inline u64 from_comparison(u64 value) {
    const auto [comparisons, count] = some_comparisons();
    const unsigned start = dice.below(count);
    for (unsigned i = 0; i < count && !dice.one_in(64); ++i) {
        const Comparison &seen = comparisons[(start + i) % count];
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
        return has_comparisons() ? from_comparison(field.value) + nudge
                                 : field.value ^ 1ULL << dice.below(8 * field.size);
    }
}

inline std::vector<Bytes> simpler_integers(const Field &field) {
    std::vector<Bytes> simpler;
    const bool is_negative = field.choices && static_cast<long long>(field.value) < 0;
    const u64 size = is_negative ? -field.value : field.value;
    for (u64 small = 0; small < size && small < 12; ++small)
        simpler.push_back(encode_integer(small, field.size));
    if (is_negative && size << 1 && u64(signed_value(size, field.size)) == size)
        simpler.push_back(encode_integer(size, field.size));
    if (is_negative && size > 1)
        simpler.push_back(encode_integer(-1, field.size));
    for (u64 step = size / 2; step > 0; step /= 2)
        simpler.push_back(
            encode_integer(is_negative ? field.value + step : field.value - step, field.size));
    return simpler;
}

inline Wide load_integer(cg::Scalar type, const void *value) {
    Wide wide = 0;
    std::memcpy(&wide, value, type.size);
    const bool is_signed =
        type.kind == cg::Scalar::Signed ||
        (type.kind == cg::Scalar::Char && !std::strcmp(type.name, "char") && char(-1) < 0);
    const int unused = 128 - 8 * type.size;
    return is_signed ? Wide(static_cast<unsigned __int128>(wide) << unused) >> unused : wide;
}

// `is_typed` asks for a literal of exactly the type, as overloads and braces need.
inline std::string spell_integer(cg::Scalar type, const void *value, bool is_typed) {
    const Wide number = load_integer(type, value);
    const auto is = [&](const char *name) { return std::strcmp(type.name, name) == 0; };
    if (type.kind == cg::Scalar::Bool)
        return number ? "true" : "false";
    if (is("char"))
        return "'" + escaped(number, '\'') + "'";
    std::string text = decimal(number);
    if (number == INT64_MIN)
        text = "(-9223372036854775807 - 1)";
    if (number == INT32_MIN && is("int"))
        text = "(-2147483647 - 1)";
    if (!is_typed || is("int"))
        return number > INT64_MAX ? text + "u" : text;
    if (is("unsigned"))
        return text + "u";
    if (is("unsigned long"))
        return text + "ul";
    if (is("unsigned long long"))
        return text + "ull";
    if (is("long") && number != INT64_MIN)
        return text + "L";
    return std::string("(") + type.name + ")" + text + (number > INT64_MAX ? "u" : "");
}

} // namespace host
