// Making scalars and objects. `cg_make<T>` is specialised in the harness for every other type.
#pragma once

#include <new>
#include <type_traits>

#include "abi.hpp"

namespace cg {

template <class T> using Same = T;
template <class T> using Bare = std::remove_cv_t<std::remove_reference_t<T>>;

template <class T> constexpr Scalar scalar_of() {
#define CG_SCALAR(type, kind)                                                                      \
    if constexpr (std::is_same_v<T, type>)                                                         \
        return {Scalar::kind, sizeof(type), #type};                                                \
    else
    CG_SCALAR(int, Signed)
    CG_SCALAR(char, Char)
    CG_SCALAR(bool, Bool)
    CG_SCALAR(unsigned long, Unsigned)
    CG_SCALAR(unsigned, Unsigned)
    CG_SCALAR(unsigned char, Unsigned)
    CG_SCALAR(double, Float)
    CG_SCALAR(long, Signed)
    CG_SCALAR(long long, Signed)
    CG_SCALAR(unsigned long long, Unsigned)
    CG_SCALAR(short, Signed)
    CG_SCALAR(unsigned short, Unsigned)
    CG_SCALAR(signed char, Signed)
    CG_SCALAR(float, Float)
    CG_SCALAR(long double, Float)
    CG_SCALAR(wchar_t, Char)
    CG_SCALAR(char16_t, Char)
    CG_SCALAR(char32_t, Char)
    CG_SCALAR(__int128, Signed)
    CG_SCALAR(unsigned __int128, Unsigned)
#ifdef __cpp_char8_t
    CG_SCALAR(char8_t, Char)
#endif
    if constexpr (std::is_enum_v<T>)
        return scalar_of<std::underlying_type_t<T>>();
    else
        static_assert(sizeof(T *) == 0, "no way to make a value of this type is known");
#undef CG_SCALAR
}

} // namespace cg

// The next value of the input. It lives until the end of the execution. This and its kin are
// global, so that their specialisations see the project's names and none of the runtime's.
template <class T> T &cg_make() { return *static_cast<T *>(cg::make_scalar(cg::scalar_of<T>())); }

// Makes one public call. After the call under test it may be a query too.
template <class T> void cg_step(T &object, bool may_query);

namespace cg {

// Another such step, for the class of the function that the process compares.
template <class T> inline void (*relative)(T &, bool);

template <class T> bool call_a_relative(T &object, bool may_query) {
    return relative<T> && is_a_relative_next() && (relative<T>(object, may_query), true);
}

// What the object pointed to is now reachable only if its destructor let go of it.
template <class T> void end_life(T &object) {
    disown(__builtin_addressof(object));
    object.~T();
    __builtin_memset(static_cast<void *>(__builtin_addressof(object)), 0, sizeof(T));
}

template <class T> void destroy(void *object) { static_cast<T *>(object)->~T(); }

template <class T> T &keep(T *object) {
    own(const_cast<Bare<T> *>(object), sizeof(T),
        std::is_trivially_destructible_v<T> ? nullptr : &destroy<Bare<T>>);
    return *object;
}

// A cell that holds a copy of the value, for code that takes it by reference.
// NOLINTNEXTLINE(bugprone-sizeof-expression): a pointer is boxed as any other value is.
template <class T> T &boxed(T value) { return *::new (allocate(sizeof(T))) T(value); }

template <class T> T *address(T &object) { return __builtin_addressof(object); }

// What a factory returned by pointer. Whose it is cannot be known, so it is never destroyed.
template <class T> T *adopt(const T *object) {
    if (!boxed(object))
        invalid_input();
    return const_cast<T *>(object);
}

// The same value, spelled as a variable.
template <class T> T &named(T &value, const char *type) {
    variable(type);
    return value;
}

template <class T> T &argument(T &value, const char *name, const char *type) {
    argument_done(name, type);
    return value;
}

// Containers claim to be copyable whatever they hold, so their elements are asked too.
template <class T, class = void> constexpr bool is_copyable = std::is_copy_constructible_v<T>;
template <class T>
constexpr bool is_copyable<T, std::void_t<decltype(sizeof(typename T::value_type))>> =
    std::is_copy_constructible_v<T> && std::is_copy_constructible_v<typename T::value_type>;

// A by-value argument: a copy where there can be one, so that clauses still see the original.
template <class T> std::conditional_t<is_copyable<T>, const T &, T &&> pass(T &value) {
    return static_cast<T &&>(value);
}

// An argument of a class template's instance, which may be one that it got by default.
template <int Position, template <class...> class Template, class... Arguments>
__type_pack_element<Position, Arguments...> *template_argument(Template<Arguments...> *);
template <int Position, class T>
using TemplateArgument =
    std::remove_pointer_t<decltype(template_argument<Position>(static_cast<T *>(nullptr)))>;

// What the function returned.
template <class R> struct Result {
    using Type = std::remove_reference_t<R>;
    Type *value = nullptr;

    template <class Inputs> void call(Inputs &inputs) {
        if constexpr (std::is_reference_v<R>) {
            auto &&returned = inputs.cg_invoke();
            value = __builtin_addressof(returned);
        } else {
            void *room = allocate(sizeof(R));
            value = ::new (room) R(inputs.cg_invoke());
            own_result(room, sizeof(R),
                       std::is_trivially_destructible_v<R> ? nullptr : &destroy<Bare<R>>);
        }
    }
};

template <> struct Result<void> {
    template <class Inputs> void call(Inputs &inputs) { inputs.cg_invoke(); }
};

} // namespace cg
