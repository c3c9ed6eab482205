// Function pointers, `std::function` and its like.
#pragma once

#include "interfaces.hpp"

namespace cg {

template <class T, class Function> T &callable(Function *function, const char *spelling) {
    say(spelling);
    return keep(::new T(function));
}

// A callback that has answers from the input, or null if it got none and `is_optional`.
template <class T, class Result> T *callback(const char *type, bool is_optional) {
    contractgate::Callback<Result> made;
    Loop loop;
    if constexpr (!std::is_void_v<Result>) {
        const Extra extra;
        for (Nest nest(type); !nest.is_deep() && loop.more(8);)
            made.state->answers.push_back(cg_make<Result>());
    }
    if (is_optional && !loop.count)
        return nullptr;
    construct(type, "{$*}", loop.count);
    return address(keep(::new T(made)));
}

// A pointer has no room for a name, so a few functions take turns.
inline const char *names_of_recorders[4];

template <int Turn, class... Arguments> void recorder(Arguments... arguments) {
    contractgate::Fake{names_of_recorders[Turn]}.tell("", arguments...);
}

template <class... Arguments>
auto &recording_pointer(void (*)(Arguments...), const char *spelling) {
    void (*const all[])(Arguments...) = {recorder<0, Arguments...>, recorder<1, Arguments...>,
                                         recorder<2, Arguments...>, recorder<3, Arguments...>};
    const unsigned turn = next_fake() % 4;
    names_of_recorders[turn] = current_name();
    say(spelling);
    return boxed(all[turn]);
}

inline void record_any_callable(const char *name) {
    contractgate::recorded_callable = name;
    next_fake();
    state("contractgate::recorded_callable = \"\";", 0);
}

} // namespace cg
