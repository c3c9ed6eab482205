// Enums.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class Enum> Enum &any_value_of(const char *type) {
    Enum &made = boxed(static_cast<Enum>(cg_make<std::underlying_type_t<Enum>>()));
    construct(type, "{$0}", 1);
    return made;
}

} // namespace cg
