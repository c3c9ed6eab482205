// Error codes, `std::any` and the other standard classes that are no containers.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class T> void see_presence(const T &value) { see("bool($)", static_cast<bool>(value)); }

// Its number is an enumerator's, which a change may move.
template <class T> void see_error(const T &error) {
    see_presence(error);
    if (is_enum_seen())
        see("$.value()", error.value());
}

template <class T> void see_held_type(const T &any) {
    Part part("$.type().name()");
    see_text(any.type().name(), __builtin_strlen(any.type().name()));
}

template <class T> void see_bits(const T &bits) {
    const auto text = bits.to_string();
    Part part("$.to_string()");
    see_text(text.data(), text.size());
}

template <class T> void see_numbers(const T &numbers) {
    see("$.size()", numbers.size());
    for (std::size_t i = 0; i < numbers.size() && has_room(); ++i)
        see("$[#]", numbers[i], i);
}

} // namespace cg
