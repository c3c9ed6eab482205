// Function pointers, `std::function` and its like.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class T, class Function> T &callable(Function *function, const char *spelling) {
    say(spelling);
    return keep(::new T(function));
}

} // namespace cg
