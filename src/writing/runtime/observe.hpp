// Observing what a caller could see of a value. `cg_see<T>` is specialised for each class.
#pragma once

#include "values.hpp"

template <class T> void cg_see(const T &value);

namespace cg {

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
    }
};

} // namespace cg

template <class T> void cg_see(const T &value) { cg::Observer<T>::observe(value); }
