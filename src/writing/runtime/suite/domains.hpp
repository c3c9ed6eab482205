// Stands in for FuzzTest's everyday domains. A value outside its domain makes the input invalid.
#pragma once

#include <algorithm>
#include <string>
#include <tuple>
#include <vector>

#include "frameworks.hpp"

namespace fuzztest {

template <class Test> struct Allowing {
    Test allows;

    auto WithMinSize(std::size_t least) const { return sized(least, ~0UL); }
    auto WithMaxSize(std::size_t most) const { return sized(0, most); }
    auto WithSize(std::size_t size) const { return sized(size, size); }
    auto sized(std::size_t least, std::size_t most) const;
};
template <class Test> Allowing<Test> allowing(Test test) { return {test}; }

template <class Test> auto Allowing<Test>::sized(std::size_t least, std::size_t most) const {
    return allowing([=, test = allows](const auto &it) {
        return least <= it.size() && it.size() <= most && test(it);
    });
}

template <class T> auto Arbitrary() {
    return allowing([](const auto &) { return true; });
}
template <class T> auto InRange(T least, T most) {
    return allowing([=](auto it) { return least <= it && it <= most; });
}
template <class T> auto NonZero() {
    return allowing([](auto it) { return it != 0; });
}
template <class T> auto Positive() {
    return allowing([](auto it) { return it > 0; });
}
template <class T> auto NonNegative() {
    return allowing([](auto it) { return it >= 0; });
}
template <class T> auto Finite() {
    return allowing([](auto it) { return __builtin_isfinite(it) != 0; });
}
template <class T> auto ElementOf(std::initializer_list<T> list) {
    return allowing([all = std::vector<T>(list)](const auto &it) {
        return std::find(all.begin(), all.end(), it) != all.end();
    });
}
template <class Domain> auto VectorOf(Domain each) {
    return allowing([=](const auto &it) { return std::all_of(it.begin(), it.end(), each.allows); });
}
template <class Domain> auto StringOf(Domain each) { return VectorOf(each); }
inline auto String() { return Arbitrary<std::string>(); }
inline auto AsciiString() { return StringOf(InRange<int>(0, 127)); }
inline auto PrintableAsciiString() { return StringOf(InRange<int>(32, 126)); }

template <class... Domain> std::tuple<Domain...> Domains(Domain... each) { return {each...}; }

template <class... Parameter, class... Domain, class... Given>
void Call(void (*property)(Parameter...), std::tuple<Domain...> domains, Given... given) {
    std::tuple<std::decay_t<Parameter>...> values(given...);
    if constexpr (sizeof...(Domain) > 0) {
        const auto allow = [&](const Domain &...each) {
            return std::apply([&](auto &...value) { return (each.allows(value) && ...); }, values);
        };
        if (!std::apply(allow, domains))
            cg::invalid_input();
    }
    std::apply(property, values);
}

} // namespace fuzztest
