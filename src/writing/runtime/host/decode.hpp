// Turns the fuzzer's bytes into scalars, choices and loops, from which every domain makes its
// values.
#pragma once

#include "primitives/floats.hpp"
#include "primitives/texts.hpp"

namespace host {

inline std::string spell(cg::Scalar type, const void *value, bool is_typed) {
    return type.kind == cg::Scalar::Float ? spell_float(type, load_float(type, value))
                                          : spell_integer(type, value, is_typed);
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
        add_field(Field::Byte, cursor - 1, integer, 1, type.kind != cg::Scalar::Char);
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

inline std::vector<Bytes> next_texts(Stream stream) {
    std::vector<Bytes> texts;
    const Reading reading(stream);
    for (cg::Loop loop; loop.more(3);)
        texts.emplace_back(elements, next_elements({cg::Scalar::Char, 1, "char"}));
    return texts;
}

inline std::string spell_string(const char *data, std::size_t size) {
    const std::string literal = quoted(data, size);
    return std::memchr(data, 0, size) ? "std::string(" + literal + ", " + decimal(size) + ")"
                                      : literal;
}

inline std::string spell_elements(cg::Scalar type, const char *data, std::size_t count) {
    // Braces fill the rest with zeros.
    const bool is_padded = count > 8;
    const auto is_zero = [&](std::size_t index) {
        return load_integer(type, data + index * type.size) == 0;
    };
    while (count > 1 && is_zero(count - 1) && is_padded)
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

// Half of all bytes choose the first, so that what is extra does not crowd out the rest.
unsigned cg::choose_extra(unsigned count) {
    const Extra extra;
    return count > 1 && choose(2) ? 1 + choose(count - 1) : 0;
}

unsigned cg::choose_glance(unsigned count) {
    const host::Reading reading(host::Glances);
    return choose(2) ? choose(count) : 0;
}

// The first byte turns them on, and each later one turns a single step back.
bool cg::is_a_relative_next() {
    using namespace host;
    const Reading reading(Relatives);
    const bool is_first = cursor % stream_room == 0;
    const bool are_on =
        is_first ? choose(2) : !streams[Relatives].empty() && streams[Relatives][0] & 1;
    return are_on && !choose(2);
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
