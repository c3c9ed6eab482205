// What a test saw: the operands of its assertions, in their order, and whether they all held.
#pragma once

#include <cstdio>
#include <cstring>
#include <iterator>
#include <sstream>
#include <string>
#include <type_traits>
#include <utility>

#include "../abi.hpp"

namespace cg_test {

// A line of the test's own file. Those of its headers are negative.
using Line = int;
#define CG_LINE (__INCLUDE_LEVEL__ ? -__LINE__ : __LINE__)

struct Entry {
    Line line;
    enum Kind : unsigned char { Truth, Signed, Unsigned, Float, Text, Word } kind;
    unsigned short size;
    unsigned long long value;
};

struct Record {
    static constexpr unsigned most_entries = 900, longest_text = 380;
    Entry entries[most_entries];
    char texts[24 << 10];
    unsigned count, text_size;
    // Of all that there was no room for.
    unsigned long long checksum;
    bool has_failed;
};

// Null on the threads that a test starts, whose order nothing fixes.
inline thread_local Record *record;

// Undoes what a case has left in the stand-in for its framework.
inline void (*after_case)();

inline unsigned long long hash_of(const char *data, std::size_t size, unsigned long long hash) {
    for (std::size_t i = 0; i < size; ++i)
        hash = (hash ^ static_cast<unsigned char>(data[i])) * 0x100000001b3ULL;
    return hash;
}

inline void add(Line line, Entry::Kind kind, unsigned long long value, unsigned size = 0) {
    if (record && record->count < Record::most_entries)
        record->entries[record->count++] = {line, kind, static_cast<unsigned short>(size), value};
    else if (record && kind != Entry::Float)
        record->checksum = (record->checksum ^ value) * 0x100000001b3ULL + 1;
}

inline void add_text(Line line, const char *data, std::size_t size, Entry::Kind kind) {
    if (!record)
        return;
    const unsigned kept = size < Record::longest_text ? size : Record::longest_text;
    if (record->count == Record::most_entries || record->text_size + kept >= sizeof record->texts) {
        record->checksum = hash_of(data, size, record->checksum + 1);
        return;
    }
    add(line, kind, record->text_size, kept);
    if (kept)
        std::memcpy(record->texts + record->text_size, data, kept);
    record->texts[record->text_size + kept] = 0;
    record->text_size += kept + 1;
    record->checksum = hash_of(data + kept, size - kept, record->checksum);
}

inline void add_word(Line line, const char *word) {
    add_text(line, word, std::strlen(word), Entry::Word);
}

// Base and head print different addresses, and always the same ones.
inline void add_printed(Line line, std::string text) {
    for (std::size_t at = 0; (at = text.find("0x", at)) != std::string::npos; at += 2) {
        const std::size_t digits = std::strspn(text.c_str() + at + 2, "0123456789abcdefABCDEF");
        if (digits == 12)
            text.replace(at + 2, digits, "...");
    }
    add_text(line, text.data(), text.size(), Entry::Text);
}

// Of the overloads of `note`, the one of the highest rank that takes a value sees it.
template <int rank> struct Rank : Rank<rank - 1> {};
template <> struct Rank<0> {};
template <bool condition> using If = std::enable_if_t<condition>;
template <class T> constexpr bool is_letter = std::is_same_v<std::remove_cv_t<T>, char>;
constexpr int deepest = 4;

template <int depth = 0, class T> void see(Line line, const T &value);

template <int, class T>
auto note(Line line, const T &value, Rank<9>) -> If<std::is_scalar_v<T> || std::is_array_v<T>> {
    using Pointee = std::remove_pointer_t<std::decay_t<T>>;
    if constexpr (std::is_same_v<T, bool>) {
        add(line, Entry::Truth, value);
    } else if constexpr (std::is_floating_point_v<T>) {
        add(line, Entry::Float, __builtin_bit_cast(unsigned long long, double(value)), sizeof(T));
    } else if constexpr (std::is_integral_v<T>) {
        add(line, std::is_signed_v<T> ? Entry::Signed : Entry::Unsigned, value);
    } else if constexpr (std::is_array_v<T> && is_letter<Pointee>) {
        add_printed(line, std::string(value, strnlen(value, sizeof value)));
    } else if constexpr (std::is_pointer_v<T> || std::is_member_pointer_v<T>) {
        add_word(line, value ? "a pointer" : "nullptr");
    } else if constexpr (std::is_enum_v<T>) {
        if (cg::is_enum_seen())
            add(line, Entry::Signed, static_cast<long long>(value));
    }
}

template <int, class T>
auto note(Line line, const T &text, Rank<8>)
    -> If<is_letter<std::remove_pointer_t<decltype(text.data())>> && sizeof(text.size())> {
    add_printed(line, text.size() ? std::string(text.data(), text.size()) : "");
}

template <int depth, class T>
auto note(Line line, const T &maybe, Rank<7>) -> decltype(maybe.has_value(), (void)*maybe) {
    if (!maybe.has_value())
        add_word(line, "nothing");
    else if constexpr (!std::is_void_v<decltype(*maybe)>)
        see<depth + 1>(line, *maybe);
}

template <int depth, class T>
auto note(Line line, const T &pair, Rank<6>)
    -> If<std::is_same_v<T, std::pair<typename T::first_type, typename T::second_type>>> {
    see<depth + 1>(line, pair.first), see<depth + 1>(line, pair.second);
}

// The order of a hash table is nobody's to rely on.
template <int, class T>
auto note(Line line, const T &table, Rank<6>) -> decltype((void)table.hash_function()) {
    add(line, Entry::Unsigned, table.size());
}

template <int depth, class T>
auto note(Line line, const T &status, Rank<5>) -> If<std::is_same_v<decltype(status.ok()), bool>> {
    add_word(line, status.ok() ? "ok" : "an error");
}

// A class that turns into a `bool` or a pointer does not print as that.
struct Unprintable {
    template <class T> Unprintable(const T &);
};
void operator<<(std::ostream &, Unprintable);

template <int, class T>
auto note(Line line, const T &value, Rank<4>)
    -> If<std::is_reference_v<decltype(operator<<(std::declval<std::ostream &>(), value))>> {
    std::ostringstream text;
    text << value;
    add_printed(line, text.str());
}

template <int depth, class T>
auto note(Line line, const T &range, Rank<3>) -> decltype((void)(range.begin() != range.end())) {
    unsigned count = 0;
    for (auto at = range.begin(); at != range.end() && count < 4096; ++at, ++count)
        see<depth + 1>(line, *at);
    add(line, Entry::Unsigned, count);
}

template <int depth, class T>
auto note(Line line, const T &owner, Rank<2>)
    -> If<std::is_same_v<decltype(owner.get()), typename T::element_type *> && sizeof(*owner)> {
    owner.get() ? see<depth + 1>(line, *owner) : add_word(line, "nullptr");
}

// The usual names of a method that gives an object as text.
#define CG_AS_TEXT(rank, method)                                                                   \
    template <class T>                                                                             \
    auto as_text(const T &value, Rank<rank>) -> decltype(std::string(value.method())) {            \
        return std::string(value.method());                                                        \
    }
CG_AS_TEXT(4, str)
CG_AS_TEXT(3, to_string)
CG_AS_TEXT(2, ToString)
CG_AS_TEXT(1, toString)
#undef CG_AS_TEXT

template <int, class T>
auto note(Line line, const T &value, Rank<1>) -> decltype((void)as_text(value, Rank<4>())) {
    add_printed(line, as_text(value, Rank<4>()));
}

template <int, class T> void note(Line, const T &, Rank<0>) {}

template <int depth, class T> void see(Line line, const T &value) {
    if constexpr (depth < deepest)
        note<depth>(line, value, Rank<9>());
}

// A buffer may hold scratch beyond what a call says that it wrote.
template <class T> void see_object(Line line, const T &variable) {
    if constexpr (!std::is_array_v<T> && !std::is_pointer_v<T>)
        see(line, variable);
}

// Sees an argument on its way to a checking function of the project's own.
template <class T> T &&seen(Line line, T &&value) {
    if constexpr (std::is_same_v<std::decay_t<T>, const char *>)
        value ? add_printed(line, value) : add_word(line, "nullptr");
    else
        see(line, value);
    return static_cast<T &&>(value);
}

// `(call(), Seer{line})` sees the result, if there is one, and is that result.
struct Seer {
    Line line;
};
template <class T> T operator,(T &&result, Seer seer) {
    see(seer.line, result);
    return static_cast<T &&>(result);
}

// Hands the record to the host. A label is a line, so that noise on one silences no other.
inline void observe(const Record &all) {
    unsigned short earlier[256] = {};
    for (const Entry *entry = all.entries; entry < all.entries + all.count; ++entry) {
        char label[24];
        std::snprintf(label, sizeof label, "line %d", entry->line);
        cg::Part part(label, earlier[entry->line & 255]++);
        const char *text = all.texts + (entry->kind >= Entry::Text ? entry->value : 0);
        const float single = __builtin_bit_cast(double, entry->value);
        switch (entry->kind) {
        case Entry::Truth:
            cg::see_scalar({cg::Scalar::Bool, 1, "bool"}, &entry->value);
            break;
        case Entry::Signed:
            cg::see_scalar({cg::Scalar::Signed, 8, "long"}, &entry->value);
            break;
        case Entry::Unsigned:
            cg::see_scalar({cg::Scalar::Unsigned, 8, "unsigned long"}, &entry->value);
            break;
        case Entry::Float:
            if (entry->size == sizeof single)
                cg::see_scalar({cg::Scalar::Float, 4, "float"}, &single);
            else
                cg::see_scalar({cg::Scalar::Float, 8, "double"}, &entry->value);
            break;
        case Entry::Text:
            cg::see_text(text, entry->size);
            break;
        case Entry::Word:
            cg::see_word(text);
        }
    }
    cg::Part part("the checksum of its longer values");
    cg::see_scalar({cg::Scalar::Unsigned, 8, "unsigned long"}, &all.checksum);
}

} // namespace cg_test
