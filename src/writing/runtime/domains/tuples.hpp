// Tuples, optionals, variants and wrappers. The harness constructs them from their values.
#pragma once

#include <tuple>

#include "../observe.hpp"

namespace cg {

template <class T> void see_optional(const T &value) {
    see("$.has_value()", value.has_value());
    if (value.has_value())
        see("$.value()", value.value());
}

template <class T> void see_variant(const T &value) {
    see("$.index()", value.index());
    visit([](const auto &held) { see("what $ holds", held); }, value);
}

template <class T> void see_tuple(const T &value) {
    long index = 0;
    std::apply([&](const auto &...each) { (see("std::get<#>($)", each, index++), ...); }, value);
}

template <class T> void see_pair(const T &value) {
    see("$.first", value.first), see("$.second", value.second);
}

template <class T> void see_complex(const T &value) {
    see("$.real()", value.real()), see("$.imag()", value.imag());
}

template <class T> void see_duration(const T &value) { see("$.count()", value.count()); }

template <class T> void see_time_point(const T &value) {
    see("$.time_since_epoch().count()", value.time_since_epoch().count());
}

template <class T> void see_atomic(const T &value) { see("$.load()", value.load()); }

} // namespace cg
