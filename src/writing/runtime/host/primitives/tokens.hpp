// Mutates a text as a parser would read it: by its numerals, words, signs and lines.
#pragma once

#include "integers.hpp"

namespace host {

// Where a format for numbers has its edges.
constexpr const char *odd_numerals[] = {"-0",
                                        "0.0",
                                        "-0.0",
                                        "1e",
                                        "1e+",
                                        "1.",
                                        ".5",
                                        "00",
                                        "+1",
                                        "0x",
                                        "1e308",
                                        "1e309",
                                        "1e-310",
                                        "1e-400",
                                        "1e39",
                                        "inf",
                                        "nan",
                                        "-inf",
                                        "1e19",
                                        "0.1",
                                        "1.5",
                                        "010",
                                        "1e-7",
                                        "1e21",
                                        "18446744073709551616",
                                        "9223372036854775808",
                                        "-9223372036854775809"};

// Rewrites the numeral at or after `at` as a whole, since a parser's limits are on its value.
inline Bytes with_numeral(Bytes text, std::size_t at) {
    const char *const digits = "0123456789";
    if (dice.one_in(2))
        at = std::min(text.find_first_of(digits, dice.below(text.size())), text.size());
    std::size_t begin = at;
    while (begin > 0 && std::isdigit(uint8_t(text[begin - 1])))
        --begin;
    const bool is_hex =
        (begin > 0 && text.find_first_of("xXu%", begin - 1) == begin - 1) || dice.one_in(16);
    const std::size_t end = std::min(
        text.find_first_not_of(is_hex ? "0123456789abcdefABCDEF" : digits, at), text.size());
    if (dice.one_in(4)) {
        const std::size_t last =
            std::min(text.find_first_not_of("0123456789.eE+-", end), text.size());
        while (begin > 0 && (text[begin - 1] == '.' || std::isdigit(uint8_t(text[begin - 1]))))
            --begin;
        return text.replace(begin, last - begin, odd_numerals[dice.below(std::size(odd_numerals))]);
    }
    const u64 old =
        std::strtoull(text.substr(begin, end - begin).c_str(), nullptr, is_hex ? 16 : 10);
    const unsigned widths[] = {7, 8, 15, 16, 24, 31, 32, 63};
    const u64 value = dice.one_in(3) ? (1ULL << widths[dice.below(8)]) + dice.below(3) - 1
                      : has_comparisons() && dice.one_in(3)
                          ? from_comparison(old) + dice.below(3) - 1
                          : new_integer({Field::Integer, 8, 0, 0, old, 1});
    char written[24];
    // An escape has a fixed number of digits.
    const int width = is_hex ? std::min<int>(end - begin, 16) : 0;
    std::snprintf(written, sizeof written, is_hex ? "%0*llx" : "%0*lld", width, value);
    return text.replace(begin, end - begin, written);
}

struct Stretch {
    std::size_t begin, size;
};

// A few whole tokens, or a whole line. A token is a run of letters and digits, or any other byte.
inline Stretch any_stretch(const Bytes &text) {
    const auto is_letter = [&](std::size_t at) { return std::isalnum(uint8_t(text[at])) != 0; };
    std::size_t begin = dice.below(text.size()), end;
    if (text.find('\n') != Bytes::npos && dice.one_in(3)) {
        end = std::min(text.find('\n', begin), text.size() - 1) + 1;
        begin = begin ? text.rfind('\n', begin - 1) + 1 : 0;
        return {begin, end - begin};
    }
    while (begin > 0 && is_letter(begin) && is_letter(begin - 1))
        --begin;
    end = begin;
    for (u64 count = 1 + dice.below(dice.one_in(2) ? 1 : 8); count && end < text.size(); ++end)
        count -= !is_letter(end) || !is_letter(end + 1);
    return {begin, end - begin};
}

// From the text itself, a constant that the code looked at, the dictionary or a document.
inline Bytes any_tokens(const Bytes &text) {
    if (operands.words.size && dice.one_in(3)) {
        const Word word = operands.words[dice.below(operands.words.size)];
        return Bytes(word.data, word.size);
    }
    const auto &pool = !plan.documents.empty() && dice.one_in(4) ? plan.documents : plan.texts;
    const Bytes &source = pool.empty() || dice.one_in(3) ? text : any_of(pool);
    const Stretch stretch = any_stretch(source);
    return source.substr(stretch.begin, stretch.size);
}

inline Bytes with_other_tokens(Bytes text) {
    const auto [begin, size] = any_stretch(text);
    const Bytes own = text.substr(begin, size);
    switch (dice.below(12)) {
    case 0:
    case 1:
        return text.erase(begin, size);
    case 2:
        return text.insert(begin, own);
    case 3:
        return text.substr(0, dice.below(text.size()));
    case 4:
        return dice.one_in(4) ? Bytes() : dice.one_in(2) ? own : text.substr(begin);
    case 5: {
        const char *const pairs[] = {"\"\"", "''", "[]", "{}", "()", "<>", "  "};
        const char *const pair = pairs[dice.below(std::size(pairs))];
        return text.replace(begin, size, pair[0] + own + pair[1]);
    }
    case 6: {
        // Characters at the edges of each length of UTF-8, and what escapes or ends a line.
        const char *const odd[] = {"\xC2\x80",
                                   "\xC3\xA9",
                                   "\xDF\xBF",
                                   "\xE0\xA0\x80",
                                   "\xE2\x82\xAC",
                                   "\xEF\xBB\xBF",
                                   "\xEF\xBF\xBF",
                                   "\xED\xA0\x80",
                                   "\xF0\x9F\x98\x80",
                                   "\xF4\x8F\xBF\xBF",
                                   "\x7F",
                                   "\r\n",
                                   "\r",
                                   "\\\\",
                                   "\\\"",
                                   "\\t"};
        return text.insert(begin, odd[dice.below(std::size(odd))]);
    }
    case 7:
    case 8:
        return text.replace(begin, size, any_tokens(text));
    default:
        return text.insert(dice.one_in(2) ? begin : begin + size, any_tokens(text));
    }
}

} // namespace host
