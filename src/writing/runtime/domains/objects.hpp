// Objects, which are changed and observed through their public members.
#pragma once

#include "../observe.hpp"

namespace cg {

// What a constructor is lent, its object may later write to.
template <class T> void lend(T &object) {
    watch(__builtin_addressof(object), [](void *lent) { cg_see(*static_cast<T *>(lent)); }, "$0");
}

// What a call of the set-up returns, which matters when it follows the call under test.
template <class T> void saw(const T &value) {
    if (is_following())
        see("$", value);
}

// Makes public calls on a container of the project's own, once `begin` has filled it.
template <class T> T &with_steps(const char *type, T &(*begin)()) {
    T &made = named(begin(), type);
    Nest nest(type);
    for (Loop loop; !nest.is_deep() && loop.more(8);)
        cg_step(made, false);
    finish_object(address(made));
    return made;
}

// Calls that come after the one under test show state that no accessor does.
template <class T> void follow(const char *name, T &object) {
    say(name);
    for (Loop loop; loop.more(8);) {
        Part part("what call # after it gives", loop.count);
        cg_step(object, true);
    }
}

} // namespace cg
