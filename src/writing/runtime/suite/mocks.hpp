// Stands in for gMock. A mock gives the answers that the test has set, in their order, and records
// the commands that it gets. Matchers and counts are not checked: the record shows more.
#pragma once

#include <any>
#include <deque>
#include <functional>
#include <tuple>

#include "frameworks.hpp"

namespace cg_test {

struct Action {
    std::any value;
    // A number converts to any other, and a pointer, by being thrown, to one to a base class.
    long double number = 0;
    std::function<void()> throws_pointer, throws;
};

struct Expectation {
    const void *object;
    std::string method;
    std::deque<Action> once;
    std::deque<Action> always;

    Expectation &WillOnce(const Action &action) { return once.push_back(action), *this; }
    Expectation &WillRepeatedly(const Action &action) { return always = {action}, *this; }
    Expectation &WillByDefault(const Action &action) { return WillRepeatedly(action); }
    template <class T> Expectation &Times(const T &) { return *this; }
    template <class... T> Expectation &InSequence(const T &...) { return *this; }
    Expectation &RetiresOnSaturation() { return *this; }
};

inline std::deque<Expectation> expectations;

// `call` is the method's name, and may go on with its matchers.
inline Expectation &expectation(const void *object, const char *call) {
    const std::string method(call, std::strcspn(call, "( "));
    for (Expectation &each : expectations)
        if (each.object == object && each.method == method)
            return each;
    after_case = [] { expectations.clear(); };
    return expectations.emplace_back(Expectation{object, method, {}, {}});
}

template <class Result> Result answer(const Action &action) {
    using Plain = std::remove_reference_t<Result>;
    if (action.throws)
        action.throws();
    if constexpr (std::is_arithmetic_v<Result>) {
        return static_cast<Result>(action.number);
    } else if constexpr (std::is_pointer_v<Result> || std::is_reference_v<Result>) {
        try {
            action.throws_pointer ? action.throws_pointer() : throw nullptr;
        } catch (std::conditional_t<std::is_pointer_v<Result>, Result, Plain *> pointer) {
            if constexpr (std::is_pointer_v<Result>)
                return pointer;
            else if (pointer)
                return static_cast<Result>(*pointer);
        } catch (...) {
            cg::invalid_input();
        }
    } else if constexpr (!std::is_void_v<Result>) {
        if constexpr (std::is_copy_constructible_v<Result>)
            if (const auto *exact = std::any_cast<Plain>(&action.value))
                return *exact;
        if constexpr (std::is_constructible_v<Result, const char *>)
            if (const auto *text = std::any_cast<const char *>(&action.value))
                return Result(*text);
        if constexpr (std::is_default_constructible_v<Result>)
            if (!action.value.has_value())
                return Result();
    }
    if constexpr (!std::is_void_v<Result>)
        cg::invalid_input();
}

template <class Signature> struct Mocked;
template <class R, class... A> struct Mocked<R(A...)> {
    using Result = R;
    template <int position> using Argument = std::tuple_element_t<position, std::tuple<A...>>;

    // A const method that returns something is a question, and asking less often is no change.
    template <class Object, class... Given>
    static R call(Line line, Object *object, const char *method, const Given &...arguments) {
        if (!std::is_const_v<Object> || std::is_void_v<R>)
            add_word(line, (std::string("a call of ") + method).c_str()),
                (see(line, arguments), ...);
        Expectation &set = expectation(object, method);
        const Action action = !set.once.empty()     ? set.once.front()
                              : !set.always.empty() ? set.always.front()
                                                    : Action();
        if (!set.once.empty())
            set.once.pop_front();
        return answer<R>(action);
    }
};

} // namespace cg_test

namespace testing {

inline cg_test::Action Return() { return {}; }
inline cg_test::Action ReturnNull() { return {}; }

template <class T> cg_test::Action Return(T value) {
    cg_test::Action action;
    action.value = value;
    if constexpr (std::is_arithmetic_v<T>)
        action.number = value;
    if constexpr (std::is_pointer_v<T>)
        action.throws_pointer = [value] { throw value; };
    return action;
}

template <class T> cg_test::Action ReturnRef(T &value) { return Return(&value); }

template <class T> cg_test::Action Throw(T exception) {
    cg_test::Action action;
    action.throws = [exception] { throw exception; };
    return action;
}

template <class T> struct NiceMock : T {
    using T::T;
};
template <class T> using StrictMock = NiceMock<T>;
template <class T> using NaggyMock = NiceMock<T>;
struct InSequence {};
struct Sequence {};
inline constexpr int _ = 0;
inline int AnyNumber() { return 0; }
inline int AtLeast(int) { return 0; }
inline int AtMost(int) { return 0; }
inline int Exactly(int) { return 0; }

} // namespace testing

#define EXPECT_CALL(object, ...) cg_test::expectation(&(object), #__VA_ARGS__)
#define ON_CALL EXPECT_CALL
