// The input's bytes, and which value each of them gave, so that mutating and shrinking can work on
// values. Past its end the input is all zeros, which mean the simplest value.
#pragma once

#include "spelling.hpp"

namespace host {

struct Field {
    enum Kind : uint8_t { Choice, Integer, Float, Byte, Text, Count, More, Element, Compound } kind;
    uint8_t size;
    unsigned begin, end;
    // The integer, the choice, or the hash of the compound's type.
    u64 value;
    unsigned choices;
};

Bytes input;
unsigned cursor, depth;
List<Field, 1024> fields;
// A hash of the decoded values, and the largest magnitude among them.
u64 decoded_hash, magnitude;
bool is_mapping;

inline uint8_t next_byte() {
    const uint8_t byte = cursor < input.size() ? input[cursor] : 0;
    ++cursor;
    return byte;
}

inline u64 next_bytes(unsigned count) {
    u64 value = 0;
    for (unsigned i = 0; i < count; ++i)
        value |= u64(next_byte()) << 8 * i;
    return value;
}

inline void add_field(Field::Kind kind, unsigned begin, u64 value, uint8_t size = 0,
                      unsigned choices = 0) {
    decoded_hash = mix(decoded_hash, value);
    if (is_mapping)
        fields.add({kind, size, begin, cursor, value, choices});
}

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

} // namespace host
