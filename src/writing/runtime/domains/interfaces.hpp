// Recording fakes: their answers come from the input, and what they are told is observed.
#pragma once

#include "../fakes.hpp"
#include "strings.hpp"

namespace cg {

// An object that cannot be copied may be holding a lock, which looking at it would wait for.
template <class T> void see_argument(const T &value, long position) {
    using Object = std::remove_pointer_t<T>;
    if constexpr (std::is_enum_v<T> || std::is_floating_point_v<T>) {
        see("argument # of $", value, position);
    } else if constexpr (std::is_class_v<Object> && is_complete<Object>) {
        if constexpr (std::is_copy_constructible_v<Object> && !contractgate::is_text<T>)
            see("argument # of $", value, position);
    }
}

// Gives a method of the fake on top of the stack a few answers.
template <class T> void give_answers(contractgate::Answers<T> &answers, const char *statement) {
    const Extra extra;
    const Named name("answer");
    Nest nest(statement);
    for (Loop loop; !nest.is_deep() && loop.more(8); state(statement, 1))
        answers.push_back(pass(cg_make<T>()));
}

// The same for what it writes into a buffer.
inline void give_bytes(contractgate::Answers<std::string> &answers, const char *statement) {
    const Extra extra;
    for (Loop loop; loop.more(8); state(statement, 1))
        answers.push_back(string<std::string, char>("std::string"));
}

} // namespace cg

template <class... Arguments>
void contractgate::record(const std::string &call, const Arguments &...arguments) {
    const auto see_all = [&] {
        [[maybe_unused]] long position = 0;
        (cg::see_argument(arguments, ++position), ...);
    };
    cg::tell(call.data(), call.size(), &see_all,
             [](const void *it) { (*static_cast<decltype(&see_all)>(it))(); });
}

inline void contractgate::may_fail([[maybe_unused]] bool is_command) {
#ifdef __cpp_exceptions
    cg::may_fail(is_command);
#endif
}

inline const char *contractgate::name_fake() { return cg::next_fake(), cg::current_name(); }

inline bool contractgate::is_readable(const char *byte) { return cg::is_readable(byte); }
