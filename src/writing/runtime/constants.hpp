// Values that have a name in C++, as an enumerator has.
#pragma once

#include "observe.hpp"

namespace cg {

template <class T> T &constant(T value, const char *name) {
    say(name);
    return *::new (allocate(sizeof(T))) T(value);
}

// By name, so that it is the same under another number.
template <class T> bool see_if(T value, T constant, const char *name) {
    return value == constant && (see_enumerator(name), true);
}

} // namespace cg
