// Floats: decoded, encoded, mutated, simplified and spelled.
#pragma once

#include <cfloat>
#include <cmath>

#include "integers.hpp"

namespace host {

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

// The value itself, or the next one up or down that a `double` or a `float` can hold.
inline double beside(double value) {
    const float towards = dice.one_in(2) ? INFINITY : -INFINITY;
    return dice.one_in(3)   ? value
           : dice.one_in(3) ? std::nextafter(float(value), towards)
                            : std::nextafter(value, double(towards));
}

// Where an integer type ends, whole numbers begin to be skipped, or a float turns subnormal.
inline double any_edge() {
    static constexpr int powers[] = {7,  8,  15, 16,  23,   24,   31,    32,   52,
                                     53, 63, 64, 128, -126, -149, -1022, -1074};
    const double edge = dice.one_in(4) ? std::pow(10.0, int(dice.below(50)) - 25)
                                       : std::ldexp(1, powers[dice.below(std::size(powers))]);
    return beside(dice.one_in(3) ? -edge : edge);
}

inline Bytes new_float(const Field &field) {
    const double value = __builtin_bit_cast(double, field.value);
    const double literal = !plan.floats.empty() && dice.one_in(2) ? any_of(plan.floats)
                           : !plan.integers.empty()               ? any_of(plan.integers)
                                                                  : 1;
    switch (dice.below(12)) {
    case 10:
        return encode_float(beside(dice.one_in(2) ? literal : value));
    case 11:
        return encode_float(any_edge());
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

inline std::vector<Bytes> simpler_floats(const Field &field) {
    std::vector<Bytes> simpler;
    const double real = __builtin_bit_cast(double, field.value);
    for (double plain : {0.0, 1.0, -1.0, 2.0, 0.5, std::trunc(real), std::trunc(real / 2)}) {
        if (plain == real && std::signbit(plain) == std::signbit(real)) {
            if (std::fabs(plain) <= 2)
                break;
            continue;
        }
        if (std::isfinite(plain))
            simpler.push_back(encode_float(plain));
    }
    return simpler;
}

inline double load_float(cg::Scalar type, const void *value) {
    if (type.size == sizeof(float))
        return *static_cast<const float *>(value);
    if (type.size == sizeof(double))
        return *static_cast<const double *>(value);
    return *static_cast<const long double *>(value);
}

inline std::string spell_float(cg::Scalar type, double value) {
    const std::string limits = std::string("std::numeric_limits<") + type.name + ">::";
    if (std::isnan(value))
        return limits + "quiet_NaN()";
    if (std::isinf(value))
        return (value < 0 ? "-" : "") + limits + "infinity()";
    const bool is_single = type.size == sizeof(float);
    char text[40];
    for (int digits = 6; digits <= 17; ++digits) {
        std::snprintf(text, sizeof text, "%.*g", digits, value);
        if ((is_single ? std::strtof(text, nullptr) : std::strtod(text, nullptr)) == value)
            break;
    }
    const std::string number = text + std::string(std::strpbrk(text, ".e") ? "" : ".0");
    return is_single                     ? number + "f"
           : type.size == sizeof(double) ? number
                                         : "(long double)" + number;
}

} // namespace host
