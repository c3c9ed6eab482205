// The input's bytes, and which value each of them gave, so that mutating and shrinking can work on
// values. Past its end the input is all zeros, which mean the simplest value.
#pragma once

#include <algorithm>
#include <string_view>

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

// An input is several streams of bytes, with a mark between them. One that has no mark is all
// values. A position is the stream's number times `stream_room`, plus the offset in it.
// A new one goes last, so that stored inputs keep their meaning.
enum Stream { Values, Extras, Files, Failures, Glances, Environment, Relatives, stream_count };
constexpr unsigned stream_room = 1 << 20;
constexpr std::string_view stream_mark = "\xC6\xF7\x9B\xE1";

Bytes input;
// The streams are views of this copy, since `input` may be replaced while its fields are in use.
Bytes decoded_input;
std::string_view streams[stream_count];
unsigned cursor, depth;
// How far each stream has been read, by the inputs and by their twin, and how far fields reach.
unsigned offsets[2][stream_count], mapped[stream_count];
bool is_mapped[stream_count];
List<Field, 1024> fields;
// A hash of the decoded values, and the largest magnitude among them.
u64 decoded_hash, magnitude;
bool is_mapping;
// Something other than the simplest came from a stream other than the values.
bool has_used_extras;

inline bool is_comparison() { return !plan.base.empty(); }

inline void begin_decoding() {
    std::string_view rest = decoded_input = input;
    for (std::string_view &stream : streams) {
        stream = rest.substr(0, rest.find(stream_mark));
        rest.remove_prefix(is_comparison()
                               ? std::min(rest.size(), stream.size() + stream_mark.size())
                               : rest.size());
    }
    std::memset(offsets, 0, sizeof offsets);
    cursor = depth = decoded_hash = magnitude = has_used_extras = 0;
    if (is_mapping)
        fields.size = 0, std::memset(mapped, 0, sizeof mapped),
        std::memset(is_mapped, 0, sizeof is_mapped);
}

// Goes on where the stream was left, and gives the one that was being read.
inline Stream switch_to(Stream stream) {
    const Stream outer = Stream(cursor / stream_room);
    offsets[is_making_twin][outer] = cursor % stream_room;
    cursor = stream * stream_room + offsets[is_making_twin][stream];
    return outer;
}

struct Reading {
    explicit Reading(Stream stream) : outer(switch_to(stream)) {}
    ~Reading() { switch_to(outer); }
    Stream outer;
};

inline uint8_t next_byte() {
    const std::string_view &stream = streams[cursor / stream_room];
    const unsigned offset = cursor++ % stream_room;
    const uint8_t byte = offset < stream.size() ? stream[offset] : 0;
    has_used_extras |= byte && cursor > stream_room;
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
    if (!is_mapping || (cursor >= stream_room && !is_comparison()))
        return;
    fields.add({kind, size, begin, cursor, value, choices});
    mapped[cursor / stream_room] = cursor % stream_room;
    is_mapped[cursor / stream_room] = true;
}

Random dice;

template <class T> const T &any_of(const std::vector<T> &items) {
    return items[dice.below(items.size())];
}

// The value that a name stands for. Where there are several, some names get none.
inline const Bytes *among(const std::vector<Bytes> &values, const std::string &name) {
    const std::size_t count = values.size();
    const std::size_t index = count > 1 ? mix_bytes(0, name.data(), name.size()) % (count + 1) : 0;
    return index < count ? &values[index] : nullptr;
}

// The input, with what it left out spelled as zeros and what it did not use dropped. From here on
// the fields' positions are offsets in that.
inline Bytes whole_input() {
    Bytes whole;
    unsigned starts[stream_count], count = stream_count;
    while (count > 1 && !is_mapped[count - 1])
        --count;
    for (unsigned stream = 0; stream < count; ++stream) {
        whole += stream ? stream_mark : "";
        starts[stream] = whole.size();
        whole += streams[stream];
        whole.resize(starts[stream] + mapped[stream]);
    }
    for (Field &field : fields) {
        const unsigned stream = field.begin / stream_room;
        if (stream > 0)
            field.begin += starts[stream] - stream * stream_room,
                field.end += starts[stream] - stream * stream_room;
    }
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

cg::Extra::Extra() : outer(host::switch_to(host::Extras)) {}
cg::Extra::~Extra() { host::switch_to(host::Stream(outer)); }
bool cg::is_comparison() { return host::is_comparison(); }
bool cg::is_twin() { return host::is_making_twin; }
