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
template <class T> T &with_steps(const char *type, T &(*begin)(), void (*expect)(const T &)) {
    T &made = named(begin(), type);
    Nest nest(type);
    Loop loop;
    while (!nest.is_deep() && loop.more(8))
        cg_step(made, false);
    if (expect && loop.count)
        expect(made);
    finish_object(address(made));
    return made;
}

// The object that is being followed is a constant, so the calls that would change it are left out.
inline bool only_asks;

// Calls that come after the one under test show state that no accessor does.
template <class T> void follow(const char *name, const T *object, bool is_constant = false) {
    if (!object || !is_readable(object))
        return;
    only_asks = is_constant;
    say(name);
    Part whole(name);
    Loop loop;
    while (loop.more(8)) {
        Part part("later call #", loop.count);
        cg_step(const_cast<T &>(*object), true);
    }
    if (loop.count)
        see("after those calls, $", *object);
}

// A view of a part of a string that is an argument too.
template <class View, class String>
View &view_into(const String &text, const char *name, const char *type) {
    const std::size_t from = choose(4) % (text.size() + 1);
    say(name), say_number(from);
    if constexpr (std::is_pointer_v<View>) {
        declare(type, " = $0.c_str() + $1", 2);
        return boxed<View>(text.c_str() + from);
    } else {
        say_number(text.size() - from);
        declare(type, "($0.data() + $1, $2)", 3);
        return keep(::new View(text.data() + from, text.size() - from));
    }
}

// An element of a sequence that is an argument too.
template <class T, class Sequence> T &element_of(Sequence &sequence, const char *name) {
    const auto size = std::distance(sequence.begin(), sequence.end());
    if (size == 0)
        invalid_input();
    const auto position = choose(8) % size;
    say(name), say_number(position);
    declare("auto&", " = *std::next($0.begin(), $1)", 2);
    return *std::next(sequence.begin(), position);
}

// An owner that was made earlier, or else a new one.
template <class T> T &owner(const char *type) {
    void *earlier = earlier_owner(type);
    return earlier ? *static_cast<T *>(earlier) : cg_make<T>();
}

template <class T> constexpr bool is_value = is_copyable<T> && !std::is_polymorphic_v<T>;

// What a function gives as const is shared with every later call, so only a copy may be changed.
template <class T>
T *constant(const T *shared, const char *type, const char *call, unsigned arguments) {
    T *const object = adopt(shared);
    if constexpr (is_value<T>) {
        declare(type, (std::string(" = ") + call).c_str(), arguments);
        return address(keep(::new T(*shared)));
    } else {
        declare("auto&", (std::string(" = const_cast<") + type + "&>(" + call + ")").c_str(),
                arguments);
        return object;
    }
}

// What one argument hands out for another.
template <class T> T &handle(const T *object) {
    expect_live_at_call(adopt(object));
    return *const_cast<T *>(object);
}

// A standard string or container, which has no state but its elements.
template <class T>
auto is_empty(const T &value, int) -> decltype(value.get_allocator(), bool(value.empty())) {
    return value.empty();
}
template <class T> bool is_empty(const T &, long) { return false; }

template <class T> bool is_zero(const T &value) {
    if constexpr (std::is_integral_v<T> || std::is_enum_v<T> || std::is_pointer_v<T>)
        return value == T{};
    else if constexpr (std::is_same_v<T, float> || std::is_same_v<T, double>)
        return __builtin_bit_cast(unsigned long long, double(value)) == 0;
    else
        return is_empty(value, 0);
}

// A field that was zero or empty, and stays so, is left out of a counterexample.
#define CG_SET(field, spelled, ...)                                                                \
    {                                                                                              \
        const bool cg_was_zero = cg::is_zero(field);                                               \
        field = __VA_ARGS__;                                                                       \
        cg::state(cg_was_zero &&cg::is_zero(field) ? "" : spelled, 1);                             \
    }

template <class T> void note_member(const T &pointer, bool waits_to_be_opened) {
    if constexpr (std::is_pointer_v<T>)
        note_pointer((const void *)pointer, waits_to_be_opened);
    else
        note_pointer(pointer.get(), waits_to_be_opened);
}

} // namespace cg
