// The literals of a test, opened so that an input may put other values in their place.
#pragma once

#include <cstring>
#include <type_traits>
#include <vector>

#include "../abi.hpp"

namespace cg_test {

struct Filling {
    unsigned hole;
    const void *value;
    // Of a text, without its terminator.
    std::size_t size;
};

constexpr unsigned most_fillings = 8;
inline Filling fillings[most_fillings];
inline unsigned filling_count;

inline const Filling *filling_of(unsigned hole) {
    for (unsigned i = 0; i < filling_count; ++i)
        if (fillings[i].hole == hole)
            return &fillings[i];
    return nullptr;
}

// Decodes a value for a hole. `kind` is a letter of `holes.rs`, `variations.rs` or `levers.rs`.
inline Filling decode(unsigned hole, char kind) {
    using cg::Scalar;
    const Scalar letter{Scalar::Char, 1, "char"};
    if (kind == 't' || kind == 'd' || kind == 'v') {
        const cg::Block text = cg::make_text(letter);
        // Raw data has no terminator, so that reading one past its end shows.
        const std::size_t room = text.count + (kind == 't' || text.count == 0);
        char *copy = static_cast<char *>(std::memset(cg::allocate(room), 0, room));
        return {hole, std::memcpy(copy, text.data, text.count), text.count};
    }
    kind = kind == 'r' || kind == 'p' ? 'e' : kind;
    const Scalar type = kind == 'i'   ? Scalar{Scalar::Signed, 4, "int"}
                        : kind == 'u' ? Scalar{Scalar::Unsigned, 4, "unsigned"}
                        : kind == 'l' ? Scalar{Scalar::Signed, 8, "long"}
                        : kind == 'U' ? Scalar{Scalar::Unsigned, 8, "unsigned long"}
                        : kind == 'f' ? Scalar{Scalar::Float, 8, "double"}
                        : kind == 'e' ? Scalar{Scalar::Unsigned, 1, "unsigned char"}
                        : kind == 'b' ? Scalar{Scalar::Bool, 1, "bool"}
                                      : letter;
    return {hole, cg::make_scalar(type), type.size};
}

template <class T> T number(unsigned hole, T written) {
    const Filling *filling = filling_of(hole);
    if (filling && std::is_floating_point_v<T>)
        written = *static_cast<const double *>(filling->value);
    else if (filling && filling->size == sizeof(T))
        std::memcpy(&written, filling->value, sizeof(T));
    return written;
}

// One that went further could leap the sanitizer's margin, into memory that each revision lays out
// in its own way.
template <class T> T offset(unsigned hole, T written) {
    const T chosen = number(hole, written);
    if (chosen < T() || (chosen > written && chosen - written > 1))
        cg::invalid_input();
    return chosen;
}

inline int bound(unsigned hole, int written, int most) {
    const int chosen = number(hole, written);
    if (chosen < 0 || chosen > most)
        cg::invalid_input();
    return chosen;
}

template <class T, class... Others> T one_of(unsigned hole, T written, Others... others) {
    const T all[] = {written, static_cast<T>(others)...};
    return all[number<unsigned char>(hole, 0) % (1 + sizeof...(others))];
}

inline const char *text(unsigned hole, const char *written) {
    const Filling *filling = filling_of(hole);
    return filling ? static_cast<const char *>(filling->value) : written;
}

inline std::size_t size(unsigned hole, std::size_t written) {
    const Filling *filling = filling_of(hole);
    return filling ? filling->size : written;
}

template <class T> std::vector<T> bytes(unsigned hole, std::initializer_list<T> written) {
    const Filling *filling = filling_of(hole);
    const T *first = filling ? static_cast<const T *>(filling->value) : written.begin();
    return std::vector<T>(first, first + size(hole, written.size()));
}

} // namespace cg_test

// Where the language wants a constant, as in a bound or a template's argument, the literal stays.
#define CG_HOLE(literal, opened) (__builtin_is_constant_evaluated() ? literal : opened)
#define CG_NUMBER(hole, literal) CG_HOLE(literal, cg_test::number(hole, literal))
#define CG_OFFSET(hole, literal) CG_HOLE(literal, cg_test::offset(hole, literal))
#define CG_BOUND(hole, literal, most) CG_HOLE(literal, cg_test::bound(hole, literal, most))
#define CG_ONE_OF(hole, name, ...) CG_HOLE(name, cg_test::one_of(hole, name, __VA_ARGS__))
// A lever is passed over for an object that has no such member.
#define CG_PULL(number, ...)                                                                       \
    if (const auto use = [](auto &it) -> decltype(void(it.__VA_ARGS__)) { it.__VA_ARGS__; };       \
        chosen == number) {                                                                        \
        if constexpr (std::is_invocable_v<decltype(use), T &>)                                     \
            return use(object);                                                                    \
    }
#define CG_LEVERS(...)                                                                             \
    template <class T> static void cg_pull(unsigned chosen, T &object) {                           \
        __VA_ARGS__ cg::invalid_input();                                                           \
    }
#define CG_LEVER(hole, object)                                                                     \
    if (const unsigned cg_chosen = cg_test::number<unsigned char>(hole, 0)) {                      \
        auto &&cg_object = object;                                                                 \
        cg_pull(cg_chosen, cg_object);                                                             \
    }
#define CG_STRING(hole, literal) CG_HOLE(literal, cg_test::text(hole, literal))
#define CG_SUFFIXED(hole, literal, suffix)                                                         \
    operator""##suffix(CG_STRING(hole, literal),                                                   \
                       CG_HOLE(sizeof(literal) - 1, cg_test::size(hole, sizeof(literal) - 1)))
// A number that is the length of a text follows it.
#define CG_LENGTH(hole, length, literal)                                                           \
    CG_HOLE(literal, decltype(literal)(literal + cg_test::size(hole, length) - length))
