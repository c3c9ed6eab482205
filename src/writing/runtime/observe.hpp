// Observing what a caller could see of a value. `cg_see<T>` is specialised for each class.
#pragma once

#include "values.hpp"

template <class T> void cg_see(const T &value);

namespace cg {

template <class T, class = void> constexpr bool is_complete = false;
template <class T> constexpr bool is_complete<T, std::void_t<decltype(sizeof(T))>> = true;

// A string, a view of one, or a pointer to one.
template <class T, class = void> constexpr bool is_string = std::is_same_v<T, const char *>;
template <class T>
constexpr bool is_string<
    T, std::void_t<decltype(std::declval<const T &>().substr(0).size()), typename T::traits_type>> =
    true;

// Compiles only if base has the type that head has, or one that is observed in the same way.
template <class OnHead, class T>
std::enable_if_t<std::is_same_v<Bare<OnHead>, Bare<T>> ||
                     (std::is_arithmetic_v<OnHead> && std::is_arithmetic_v<T>) ||
                     (is_string<OnHead> && is_string<T>) ||
                     (std::is_array_v<OnHead> && std::is_array_v<T>),
                 const T &>
like(const T &value) {
    return value;
}

template <class T> constexpr bool is_number = std::is_arithmetic_v<T> || std::is_enum_v<T>;

template <class T> void see(const char *label, const T &value, long index = 0) {
    Part part(label, index);
    if (has_room())
        cg_see<std::remove_cv_t<T>>(const_cast<const std::remove_cv_t<T> &>(value));
}

// Observes the values for which the harness has no `cg_see`. A domain specialises it for its kind.
template <class T> struct Observer {
    static void observe(const T &value) {
        if constexpr (is_number<T>)
            see_scalar(scalar_of<T>(), &value);
        else if constexpr (is_string<T>)
            see_text(value.data(), value.size() * sizeof *value.data());
    }
};

} // namespace cg

template <class T> void cg_see(const T &value) { cg::Observer<T>::observe(value); }
