// Runs of bytes, and their sizes: decoded, encoded, mutated and simplified.
#pragma once

#include "tokens.hpp"

extern "C" std::size_t LLVMFuzzerMutate(uint8_t *data, std::size_t size, std::size_t most);

namespace host {

inline unsigned next_size() {
    const uint8_t tag = next_byte();
    return tag < 48 ? tag : tag < 255 ? tag % 8 : next_bytes(2) % max_input;
}

inline Bytes encode_size(unsigned size) {
    return size < 48 ? Bytes(1, char(size)) : Bytes{char(255), char(size), char(size >> 8)};
}

inline unsigned next_count() {
    const unsigned begin = cursor, count = next_size();
    add_field(Field::Count, begin, count);
    return count;
}

inline Bytes text_of(const Bytes &whole, const Field &field) {
    return whole.substr(field.end - field.choices, field.choices);
}

inline Bytes encode_text(Bytes text) {
    if (text.size() > max_input / 2)
        text.resize(max_input / 2);
    return encode_size(text.size()) + text;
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
        return has_comparisons() ? from_comparison(old) + (dice.one_in(3) ? dice.below(3) - 1 : 0)
                                 : old + 1;
    }
}

// Puts one operand of a comparison where the other stands.
inline void swap_operand(Bytes &text) {
    const auto [comparisons, count] = some_comparisons();
    const Comparison &seen = comparisons[dice.below(count)];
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

// Repeats a letter or two until a count that the code compared may have come to its limit.
inline Bytes stretched(Bytes text) {
    const auto [comparisons, count] = some_comparisons();
    const u64 gap = distance_of(comparisons[dice.below(count)]) + dice.below(4);
    const std::size_t at = dice.below(text.size());
    const Bytes part = text.substr(at, dice.one_in(4) ? 1 + dice.below(4) : 1);
    for (u64 done = 1; done < gap && gap <= max_input / 2 / part.size(); ++done)
        text.insert(at, part);
    return text;
}

inline Bytes new_text(const Bytes &whole, const Field &field) {
    Bytes text = text_of(whole, field);
    const std::size_t at = dice.one_in(3) ? text.size() : dice.below(text.size() + 1);
    const unsigned longest = plan.larger ? 300 : 24;
    if (!plan.documents.empty() && dice.one_in(20))
        return any_of(plan.documents);
    if (dice.one_in(text.find_first_of("0123456789") == Bytes::npos ? 16 : 7))
        return with_numeral(text, at);
    if (is_comparison() && dice.one_in(3))
        return with_other_tokens(text);
    if (is_comparison() && has_comparisons() && !text.empty() && dice.one_in(32))
        return stretched(text);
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
        if (has_comparisons())
            text.resize(from_comparison(text.size()) % 300, new_letter(0));
        return text;
    case 10:
    case 11:
        if (!plan.texts.empty())
            return dice.one_in(2) ? any_of(plan.texts) : text.insert(at, any_of(plan.texts));
        [[fallthrough]];
    case 12:
    case 13:
        if (has_comparisons())
            return swap_operand(text), text;
        [[fallthrough]];
    default:
        const std::size_t size = text.size();
        text.resize(size + longest);
        text.resize(LLVMFuzzerMutate(reinterpret_cast<uint8_t *>(text.data()), size, text.size()));
        return text;
    }
}

inline std::vector<Bytes> simpler_texts(const Bytes &text) {
    std::vector<Bytes> simpler;
    for (std::size_t size = text.size(); size > 0; size /= 2)
        for (std::size_t at = 0; at < text.size() && simpler.size() < 128; at += size)
            simpler.push_back(encode_text(Bytes(text).erase(at, size)));
    for (std::size_t at = 0; at < text.size() && at < 64; ++at)
        if (!std::isalnum(static_cast<uint8_t>(text[at])))
            simpler.push_back(encode_text(Bytes(text).replace(at, 1, "a")));
    return simpler;
}

} // namespace host
