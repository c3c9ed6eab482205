// Iterators, ranges of them, and inserters.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class T> T &inserter(const char *type, const char *container_type) {
    auto &output = keep(::new typename T::container_type());
    declare(container_type, "{}", 0);
    declare(type, "($0)", 1);
    return keep(::new T(output));
}

template <class T, class Container> T &first(Container &container) {
    again(0);
    say("$0.begin()", 1);
    return keep(::new T(container.begin()));
}

template <class T, class Container> T &last(Container &container) {
    again(1);
    say("$0.end()", 1);
    return keep(::new T(container.end()));
}

// A position in a container of its own.
template <class T, class Container> T &iterator(Container &container, const char *type) {
    T at = container.begin();
    Loop loop;
    while (at != container.end() && loop.more())
        ++at;
    say_number(loop.count);
    declare(type, "(std::next($0.begin(), $1))", 2);
    return keep(::new T(at));
}

// A position in the object that is called, whose spelling is on the stack. It is not before
// `least`.
template <class T, class Container>
T &position(Container &container, const char *type, const T *least, bool may_be_end) {
    auto at = container.begin();
    unsigned passed = 0;
    for (; least && T(at) != *least; ++at)
        ++passed;
    Loop loop;
    while (at != container.end() && loop.more())
        ++at;
    if (!may_be_end && at == container.end())
        invalid_input();
    say_number(passed + loop.count);
    declare(type, "(std::next($0.begin(), $1))", 2);
    return keep(::new T(at));
}

template <class T> void see_inserted(const T &inserter) {
    see("(*$.container)", *inserter.container);
}

} // namespace cg
