// Error codes, `std::any` and the other standard classes that are no containers.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class T> void see_presence(const T &value) { see("bool($)", static_cast<bool>(value)); }

inline void see_name(const char *label, const char *name) {
    Part part(label);
    see_text(name, __builtin_strlen(name));
}

// A change may give one of the project's own errors another number, or other words.
template <class T> void see_error(const T &error) {
    see_presence(error);
    const char *const category = error.category().name();
    const char *const standard[] = {"generic", "system", "iostream", "future"};
    bool is_standard = false;
    for (const char *name : standard)
        is_standard |= !__builtin_strcmp(category, name);
    if (error && (is_standard || is_text_seen()))
        see_name("$.category().name()", category);
    if (is_standard || is_enum_seen())
        see("$.value()", error.value());
    else if (is_text_seen())
        see_name("$.message()", error.message().c_str());
}

// A change to a declaration may rename a type that no caller can name.
template <class T> void see_held_type(const T &any) {
    see("$.has_value()", any.has_value());
    const char *const name = any.type().name();
    const bool is_the_projects = name[0] <= '9' || (name[0] == 'N' && name[1] != 'S');
    if (is_enum_seen() || !is_the_projects)
        see_name("$.type().name()", name);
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
