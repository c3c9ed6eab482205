// Enums.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class T> T &enumerator(T value, const char *name) {
    say(name);
    return *::new (allocate(sizeof(T))) T(value);
}

template <class Enum> Enum &any_value_of(const char *type) {
    Enum &made = boxed(static_cast<Enum>(cg_make<std::underlying_type_t<Enum>>()));
    construct(type, "{$0}", 1);
    return made;
}

// By name, so that an enumerator is the same under another number.
template <class Enum> bool see_if(Enum value, Enum enumerator, const char *name) {
    return value == enumerator && (see_enumerator(name), true);
}

} // namespace cg
