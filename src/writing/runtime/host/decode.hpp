// Turns the fuzzer's bytes into values, and notes where each came from, so that mutating and
// shrinking can work on values. Past its end the input is all zeros, which mean the simplest value.
#pragma once

#include <cfloat>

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

inline double next_float(unsigned size) {
    const unsigned begin = cursor;
    const uint8_t tag = next_byte();
    const double largest = size == sizeof(float) ? FLT_MAX : DBL_MAX;
    const double limits[] = {-0.0, NAN,  INFINITY, -INFINITY, largest, -largest, 1e-30, -1e-30,
                             0.1,  0.01, 100,      1e6,       1e10,    -1e10,    1e-6,  1e19};
    double value = tag < 32               ? tag
                   : tag < first_negative ? (tag - 32) / 8.0
                   : tag < first_limit    ? (first_negative - 1 - tag) / 4.0
                   : tag < first_raw      ? limits[tag - first_limit]
                                          : __builtin_bit_cast(double, next_bytes(8));
    if (std::isnan(value))
        value = NAN;
    if (!(std::fabs(value) < 4096) || (value != 0 && std::fabs(value) < 1e-3))
        magnitude = ~0ULL;
    add_field(Field::Float, begin, __builtin_bit_cast(u64, value));
    return value;
}

inline Bytes encode_float(double value) {
    if (value >= 0 && value < 32 && value == int(value))
        return Bytes(1, char(value));
    return char(first_raw) + Bytes(reinterpret_cast<const char *>(&value), 8);
}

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

inline void decode_scalar(cg::Scalar type, void *to) {
    Wide integer = 0;
    if (type.kind == cg::Scalar::Float) {
        const double value = next_float(type.size);
        std::memset(to, 0, type.size);
        if (type.size == sizeof(float))
            *static_cast<float *>(to) = value;
        else if (type.size == sizeof(double))
            *static_cast<double *>(to) = value;
        else
            *static_cast<long double *>(to) = value;
        return;
    }
    const bool is_signed = type.kind == cg::Scalar::Signed;
    if (type.kind == cg::Scalar::Bool) {
        integer = cg::choose(2);
    } else if (type.size == 1) {
        integer = next_byte();
        add_field(Field::Byte, cursor - 1, integer);
    } else {
        const u64 value = next_integer(type.size < 8 ? type.size : 8, is_signed);
        integer = is_signed ? Wide(static_cast<long long>(value)) : Wide(value);
    }
    std::memcpy(to, &integer, type.size);
}

constexpr unsigned max_elements = max_input + 256;
alignas(16) char elements[16 * (max_elements + 1)];

// Decodes a run of scalars into `elements`, and gives their count.
inline unsigned next_elements(cg::Scalar type) {
    if (type.size == 1 && type.kind != cg::Scalar::Bool) {
        const unsigned begin = cursor, count = next_size();
        for (unsigned i = 0; i < count; ++i)
            elements[i] = next_byte();
        add_field(Field::Text, begin, mix_bytes(0, elements, count), 0, count);
        return count;
    }
    cg::Nest nest(type.name);
    cg::Loop loop;
    while (loop.more())
        decode_scalar(type, elements + (loop.count - 1) * type.size);
    return loop.count;
}

inline std::string spell_elements(cg::Scalar type, const char *data, std::size_t count) {
    // Braces fill the rest with zeros.
    const auto is_zero = [&](std::size_t index) {
        return load_integer(type, data + index * type.size) == 0;
    };
    while (count > 8 && is_zero(count - 1))
        --count;
    std::string text = "{";
    for (std::size_t i = 0; i < count; ++i)
        text += (i ? ", " : "") + spell(type, data + i * type.size, false);
    return text + "}";
}

inline std::string spell_array(cg::Scalar type, const char *data, std::size_t count) {
    const std::string array = std::string("new ") + type.name;
    return count ? array + "[" + decimal(count) + "]" + spell_elements(type, data, count)
                 : array + "[1] + 1";
}

} // namespace host

unsigned cg::choose(unsigned count) {
    if (count < 2)
        return 0;
    const unsigned begin = host::cursor, choice = host::next_bytes(count > 256 ? 2 : 1) % count;
    host::add_field(host::Field::Choice, begin, choice, 0, count);
    return choice;
}

cg::Step::Step(unsigned count) : choice(choose(count)), outer(host::current_step) {
    const host::u64 step = reinterpret_cast<host::u64>(__builtin_return_address(0)) * 1024 + choice;
    for (host::u64 blocking : host::blocking_steps)
        if (blocking == step)
            invalid_input();
    host::current_step = step;
}

cg::Step::~Step() { host::current_step = outer; }

bool cg::is_null_argument() { return host::depth == 0 && choose(16) == 15; }

void *cg::make_scalar(Scalar type) {
    void *value = allocate(type.size);
    host::decode_scalar(type, value);
    if (host::is_spelling()) {
        host::InHost in_host;
        host::spellings.push_back(host::spell(type, value, true));
    }
    return value;
}

cg::Block cg::make_text(Scalar type) {
    using namespace host;
    const unsigned count = next_elements(type);
    if (is_spelling()) {
        InHost in_host;
        const bool is_narrow = !std::strcmp(type.name, "char");
        const bool needs_size = !is_narrow || std::memchr(elements, 0, count);
        spellings.push_back(
            (is_narrow ? quoted(elements, count) : spell_array(type, elements, count)) +
            (needs_size ? ", " + decimal(count) : ""));
    }
    return {elements, count};
}

bool cg::Loop::more(unsigned limit) {
    using namespace host;
    if (count)
        add_field(Field::Element, start, 0);
    if (count >= limit)
        return false;
    start = cursor;
    const bool is_more = next_byte() % 4 != 0;
    add_field(Field::More, start, is_more);
    count += is_more;
    return is_more;
}

cg::Nest::Nest(const char *type) : type(type), start(host::cursor) { ++host::depth; }

cg::Nest::~Nest() {
    --host::depth;
    host::add_field(host::Field::Compound, start, host::mix_bytes(0, type, std::strlen(type)));
}

bool cg::Nest::is_deep() const { return host::depth > 8; }
