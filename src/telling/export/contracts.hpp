// What exported contracts call. It needs C++17, and nothing but the standard library.
#pragma once

#include <cassert>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>

// The calls that a condition makes are not checked in their turn, or two could call each other for
// ever.
#define CONTRACT_ASSERT(condition)                                                                 \
    assert(contracts::Checking::is_under_way || (contracts::Checking(), condition))

namespace contracts {

struct Checking {
    static inline thread_local bool is_under_way = false;
    Checking() { is_under_way = true; }
    ~Checking() { is_under_way = false; }
};

// With a sign, so that `size() - 1` ends an empty range.
template <class T> constexpr auto exact(T value) {
    if constexpr (std::is_integral_v<T> || std::is_enum_v<T>)
        return static_cast<long long>(value);
    else
        return value;
}

template <class At, class To> constexpr bool is_before(const At &at, const To &to) {
    if constexpr (std::is_scalar_v<At>)
        return at < exact(to);
    else
        return at != to;
}

template <class From, class To, class Test> constexpr bool all(From from, To to, Test test) {
    for (auto at = exact(from); is_before(at, to); ++at)
        if (!test(at))
            return false;
    return true;
}

template <class From, class To, class Test> constexpr bool some(From from, To to, Test test) {
    return !contracts::all(from, to, [&](auto at) { return !test(at); });
}

template <class From, class To, class Term> constexpr auto sum(From from, To to, Term term) {
    using One = decltype(term(exact(from)));
    std::conditional_t<std::is_integral_v<One> && sizeof(One) < sizeof(long long), long long, One>
        total{};
    for (auto at = exact(from); is_before(at, to); ++at)
        total += term(at);
    return total;
}

template <class From, class To, class Test> constexpr long long count(From from, To to, Test test) {
    return contracts::sum(from, to, [&](auto at) { return test(at) ? 1 : 0; });
}

// Against an `unsigned` a sum wraps around, as one written with `+` would.
template <class A, class B> constexpr bool equal(A a, B b) {
    constexpr bool wraps = std::is_same_v<A, unsigned> || std::is_same_v<B, unsigned>;
    using Common = std::conditional_t<wraps, unsigned, std::common_type_t<A, B>>;
    return static_cast<Common>(a) == static_cast<Common>(b);
}

} // namespace contracts
