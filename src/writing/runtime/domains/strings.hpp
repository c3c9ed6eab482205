// Strings, and views of characters or of anything else.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class T, class Char> T &string(const char *type) {
    const Block text = make_text(scalar_of<Char>());
    T &made = keep(::new T(static_cast<const Char *>(text.data), text.count));
    construct(type, "($0)", 1);
    return made;
}

// The elements are in a block of their own, so that reading one past the end shows.
template <class T, class E> T &span(E *data, const char *type) {
    T &made = keep(::new T(data, count_of(data)));
    say_number(count_of(data));
    construct(type, "($*)", 2);
    return made;
}

template <class T> void see_string(const T &text) {
    see_text(text.data(), text.size() * sizeof(*text.data()));
}

template <class T> void see_span(const T &view) {
    for (long i = 0; i < long(view.size()); ++i)
        see("$.data()[#]", view.data()[i], i);
}

// For a result that is one kind of string on base, and another on head.
template <class T> void see_as_string(const char *label, const T &text) {
    Part part(label);
    if constexpr (std::is_pointer_v<T>)
        text ? see_c_string(text) : see_word("nullptr");
    else
        see_string(text);
}

template <class T> void expect_view(const T &view) {
    expect_elements(view.data(), view.size(), sizeof *view.data());
}

} // namespace cg
