// The shapes of assertion that every framework's come down to. They record, and never stop a test.
#pragma once

#include <cxxabi.h>

#include <cmath>
#include <cstdlib>
#include <new>
#include <stdexcept>
#include <typeinfo>

#include "record.hpp"

namespace cg_test {

// Swallows what is streamed into an assertion.
struct Message {
    template <class T> const Message &operator<<(const T &) const { return *this; }
    const Message &operator<<(std::ostream &(*)(std::ostream &)) const { return *this; }
};

inline Message expect(Line line, bool holds) {
    add_word(line, holds ? "an assertion that holds" : "an assertion that fails");
    if (record && !holds)
        record->has_failed = true, cg::note_failure(line);
    return {};
}

inline bool holds(Line line, bool condition) { return expect(line, condition), condition; }

// `(check(...), Verdict{line})`. A test's own checking function may say whether all was well.
struct Verdict {
    Line line;
};
template <class T> void operator,(const T &result, Verdict verdict) {
    if constexpr (std::is_same_v<T, bool>)
        expect(verdict.line, result);
}

template <class A, class B>
auto are_equal(const A &a, const B &b, Rank<2>) -> decltype(static_cast<bool>(a == b)) {
    return static_cast<bool>(a == b);
}
// One is a pointer and the other was a zero, or the project's own macro knew some way to compare
// them.
template <class A, class B> bool are_equal(const A &a, const B &b, Rank<0>) {
    constexpr bool is_null_test = std::is_scalar_v<A> && std::is_scalar_v<B> &&
                                  std::is_integral_v<A> != std::is_integral_v<B>;
    if constexpr (is_null_test && std::is_constructible_v<bool, A> &&
                  std::is_constructible_v<bool, B>)
        return !a && !b;
    else
        return true;
}

// Only equality says what a value is. `a < b` leaves both free, as for a capacity or a time.
template <class A, class B> bool see_equal(Line line, const A &a, const B &b) {
    see(line, a), see(line, b);
    return are_equal(a, b, Rank<2>());
}

inline bool see_same_text(Line line, const char *a, const char *b) {
    seen(line, a), seen(line, b);
    return a && b ? std::strcmp(a, b) == 0 : a == b;
}

template <class A, class B, class To>
constexpr bool are_both = std::is_convertible_v<A, To> && std::is_convertible_v<B, To>;

// A project's own `CHECK_EQ` compares C strings by their letters, if it is given a literal.
template <class A, class B, class... More>
Message expect_equal(Line line, const A &a, const B &b, const More &...) {
    constexpr bool has_literal = std::is_array_v<A> || std::is_array_v<B>;
    if constexpr (has_literal && are_both<A, B, const char *> && !std::is_class_v<A> &&
                  !std::is_class_v<B>)
        return expect(line, see_same_text(line, a, b));
    else
        return expect(line, see_equal(line, a, b));
}

template <class A, class B, class... More>
Message expect_text(Line line, const A &a, const B &b, const More &...) {
    constexpr bool are_plain = !std::is_class_v<A> && !std::is_class_v<B>;
    if constexpr (are_plain && are_both<A, B, const char *>)
        return expect(line, see_same_text(line, a, b));
    else if constexpr (are_plain && are_both<A, B, const wchar_t *>)
        return expect_equal(line, std::wstring(a ? a : L""), std::wstring(b ? b : L""));
    else
        return expect_equal(line, a, b);
}

// A tolerance says that the last digits are free, so only a test's verdict is seen.
inline Message expect_near(Line line, double a, double b, double margin = 0) {
    return expect(line, a == b || std::fabs(a - b) <= margin + 1e-5 * std::fabs(b));
}

struct Approx {
    Approx(double value) : value(value) {}
    Approx epsilon(double) const { return *this; }
    Approx margin(double) const { return *this; }
    friend bool operator==(double a, Approx b) {
        return a == b.value || std::fabs(a - b.value) <= 1e-4 * (1 + std::fabs(a));
    }
    friend bool operator==(Approx a, double b) { return b == a; }
    friend bool operator!=(double a, Approx b) { return !(a == b); }
    double value;
};

// `Splitter{line} <= a == b` takes the comparison apart. These operators are for temporaries, so
// that they win over a project's that take anything on their left.
template <class A> struct Left {
    Line line;
    A &&a;
    template <class B> bool operator==(const B &b) && {
        if constexpr (std::is_same_v<B, Approx>)
            return a == b;
        else
            return see_equal(line, a, b);
    }
    template <class B> bool operator!=(const B &b) && { return !are_equal(a, b, Rank<2>()); }
    template <class B> bool operator<(const B &b) && { return a < b; }
    template <class B> bool operator<=(const B &b) && { return a <= b; }
    template <class B> bool operator>(const B &b) && { return a > b; }
    template <class B> bool operator>=(const B &b) && { return a >= b; }
    template <class B> auto operator&(const B &b) const { return a & b; }
    explicit operator bool() const { return is_true(a, Rank<2>()); }

    template <class T> static auto is_true(T &value, Rank<2>) -> decltype(bool(value.ok())) {
        return value.ok();
    }
    template <class T> static auto is_true(T &value, Rank<1>) -> decltype(bool(value)) {
        return bool(value);
    }
    template <class T> static bool is_true(T &, Rank<0>) { return true; }
};

struct Splitter {
    Line line;
    template <class A> Left<const A &> operator<=(const A &a) && { return {line, a}; }
};

template <class First, class... More>
Message expect_first(Line line, const First &first, const More &...) {
    return expect(line, static_cast<bool>(first));
}

// The values before the condition are what the test would print.
template <class First, class... More>
Message expect_last(Line line, const First &first, const More &...more) {
    if constexpr (sizeof...(more) == 0)
        return expect(line, static_cast<bool>(first));
    else
        return expect_last(line, more...);
}

inline void see_exception(Line line, const char *what = nullptr) {
    char *name = abi::__cxa_demangle(abi::__cxa_current_exception_type()->name(), 0, 0, 0);
    add_word(line, (std::string("a thrown ") + (name ? name : "exception")).c_str());
    std::free(name);
    if (what)
        add_printed(line, what);
}

// Running out of memory is for the host to judge.
template <class Action> bool throws(Line line, bool reads_message, Action action) {
    try {
        action();
    } catch (const std::bad_alloc &) {
        throw;
    } catch (const std::length_error &) {
        throw;
    } catch (const std::exception &error) {
        return see_exception(line, cg::is_message_seen() || reads_message ? error.what() : nullptr),
               true;
    } catch (...) {
        return see_exception(line), true;
    }
    return add_word(line, "no exception"), false;
}

// Sees what a statement of a fuzz target returns.
template <class Action> void returned(Line line, Action action) {
    if constexpr (std::is_void_v<decltype(action())>)
        action();
    else
        see(line, action());
}

} // namespace cg_test

#define CG_TRUE(...) cg_test::expect_first(CG_LINE, cg_test::Splitter{CG_LINE} <= __VA_ARGS__)
#define CG_HOLDS(...) cg_test::holds(CG_LINE, static_cast<bool>(__VA_ARGS__))
#define CG_TRUE_SAYING(condition, ...) CG_TRUE(condition)
#define CG_FALSE(...) cg_test::expect(CG_LINE, !(__VA_ARGS__))
#define CG_LAST(...) cg_test::expect_last(CG_LINE, __VA_ARGS__)
#define CG_EQUAL(...) cg_test::expect_equal(CG_LINE, __VA_ARGS__)
#define CG_SAYING_EQUAL(message, ...) CG_EQUAL(__VA_ARGS__)
#define CG_TEXT(...) cg_test::expect_text(CG_LINE, __VA_ARGS__)
#define CG_NEAR(...) cg_test::expect_near(CG_LINE, __VA_ARGS__)
#define CG_NE(a, b, ...) cg_test::expect(CG_LINE, !cg_test::are_equal(a, b, cg_test::Rank<2>()))
#define CG_LT(a, b, ...) cg_test::expect(CG_LINE, (a) < (b))
#define CG_LE(a, b, ...) cg_test::expect(CG_LINE, (a) <= (b))
#define CG_GT(a, b, ...) cg_test::expect(CG_LINE, (a) > (b))
#define CG_GE(a, b, ...) cg_test::expect(CG_LINE, (a) >= (b))
#define CG_ATTEMPT(should, reads_message, ...)                                                     \
    cg_test::expect(CG_LINE,                                                                       \
                    cg_test::throws(CG_LINE, reads_message, [&] { __VA_ARGS__; }) == should)
#define CG_THROWS(...) CG_ATTEMPT(true, false, __VA_ARGS__)
#define CG_THROWS_AS(action, ...) CG_ATTEMPT(true, false, action)
#define CG_THROWS_WITH(action, ...) CG_ATTEMPT(true, true, action)
#define CG_NO_THROW(...) CG_ATTEMPT(false, false, __VA_ARGS__)
// The value is seen, and taken to match.
#define CG_THAT(value, ...) (cg_test::see(CG_LINE, value), cg_test::Message())
// For a call that is meant to die, and for words that only go into a report.
#define CG_IGNORED(...) cg_test::Message()
#define CG_FAIL(...) cg_test::expect(CG_LINE, false)
#define CG_RETURNED(...) cg_test::returned(CG_LINE, [&]() -> decltype(auto) { return __VA_ARGS__; })
// A section that a loop or a branch holds runs with all its siblings.
#define CG_SECTION(...)
#define CG_SEEN(...) ((__VA_ARGS__), cg_test::Seer{CG_LINE})
