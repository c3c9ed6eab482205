// Variables with static storage: put back before each execution, and sometimes given a value.
#pragma once

#include "observe.hpp"

// Where the link puts the symbols that nothing defines. Null if there are none.
extern "C" [[gnu::weak]] char contractgate_missing[];
extern "C" [[gnu::weak]] char contractgate_missing_end[];

namespace cg {

// One that nothing defines cannot be touched, and must stop only the calls that need it.
template <class T> bool is_defined(const T &variable) {
    const char *const place = (const char *)address(variable);
    return place < +contractgate_missing || place >= +contractgate_missing_end;
}

template <class T, class = void> constexpr bool is_atomic = false;
template <class T>
constexpr bool is_atomic<T, decltype(std::declval<T &>().store(std::declval<T &>().load()))> = true;

template <class T> void assign(T &to, const T &from) {
    if constexpr (std::is_trivially_copy_assignable_v<std::remove_all_extents_t<T>>)
        __builtin_memcpy((void *)address(to), (const void *)address(from), sizeof(T));
    else if constexpr (std::is_array_v<T>)
        for (std::size_t i = 0; i < std::extent_v<T>; ++i)
            assign(to[i], from[i]);
    else if constexpr (is_atomic<T>)
        to.store(from.load());
    else
        to = from;
}

// Gives it the value that it had once the static initializers had run. `Number` tells it apart.
template <int Number, class T> void restore(T &variable) {
    struct Holder {
        std::remove_volatile_t<T> value;
    };
    static Holder *initial;
    if (!is_defined(variable))
        return;
    auto &plain = const_cast<std::remove_volatile_t<T> &>(variable);
    if (initial)
        return assign(plain, initial->value);
    if constexpr (std::is_array_v<T> || is_atomic<T>)
        assign((initial = ::new Holder())->value, plain);
    else
        initial = ::new Holder{plain};
}

template <class Value, class T> void maybe_set(T &variable, const char *statement) {
    if (!choose_extra(2) || !is_defined(variable))
        return;
    const Extra extra;
    Nest nest(statement);
    variable = pass(cg_make<Value>());
    state(statement, 1);
}

// Calls the other functions that use the variables, before or after the call under test.
inline void call_peers(void (*step)()) {
    const Extra extra;
    Nest nest("peers");
    for (Loop loop; loop.more(8);) {
        Part part("later call #", loop.count);
        step();
    }
}

} // namespace cg
