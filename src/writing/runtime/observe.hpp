// Observing what a caller could see of a value. `cg_look<T>` is specialised for each class.
#pragma once

#include "pointers.hpp"

template <class T> void cg_look(const T &value);

namespace cg {

template <class T, class = void> constexpr bool is_complete = false;
template <class T> constexpr bool is_complete<T, std::void_t<decltype(sizeof(T))>> = true;

template <class T> constexpr bool is_number = std::is_arithmetic_v<T> || std::is_enum_v<T>;

template <class T> void see(const char *label, const T &value, long index = 0) {
    Part part(label, index);
    if (has_room())
        cg_look<std::remove_cv_t<T>>(const_cast<const std::remove_cv_t<T> &>(value));
}

template <class T> void look_through(T *pointer) {
    if constexpr (std::is_function_v<T>) {
        see_word(pointer ? "a function" : "nullptr");
    } else if constexpr (!is_complete<T>) {
        see_pointer(const_cast<const Bare<T> *>(pointer), 0);
    } else if (see_pointer(const_cast<const Bare<T> *>(pointer), sizeof(T))) {
        if constexpr (std::is_same_v<T, const char> || std::is_same_v<T, char>)
            see_c_string(pointer);
        else
            see("(*$)", *pointer);
    }
}

// The elements of a block that was made as an argument.
template <class T> void see_elements(const char *label, T *data) {
    Part part(label);
    if constexpr (is_number<Element<T>>) {
        see_block(scalar_of<Element<T>>(), const_cast<const Bare<T> *>(data));
    } else {
        for (std::size_t i = 0; i < count_of(data); ++i)
            see("$[#]", data[i], i);
    }
}

template <class T> void look_at_text(const T &text) {
    see_text(text.data(), text.size() * sizeof(*text.data()));
}

template <class T> void look_in_order(const T &range, const char *label) {
    long count = 0;
    for (const auto &element : range) {
        if (!has_room())
            break;
        see(label, element, count++);
    }
    see("std::distance($.begin(), $.end())", count);
}

template <class T> void look_in_any_order(const T &range) {
    unsigned long long sum = 0;
    for (const auto &element : range) {
        const unsigned begin = begin_unordered();
        see("$", element);
        end_unordered(begin, &sum);
    }
    see("$.size()", range.size());
    see_sum(sum);
}

template <class T> void look_at_map(const T &map, bool is_ordered) {
    unsigned long long sum = 0;
    long index = 0;
    for (const auto &entry : map) {
        const unsigned begin = begin_unordered();
        see("std::next($.begin(), #)->first", entry.first, index);
        see("std::next($.begin(), #)->second", entry.second, index++);
        if (!is_ordered)
            end_unordered(begin, &sum);
    }
    see("$.size()", map.size());
    if (!is_ordered)
        see_sum(sum);
}

template <class T> auto next_out(const T &adaptor, int) -> decltype(adaptor.top()) {
    return adaptor.top();
}
template <class T> auto &next_out(const T &adaptor, long) { return adaptor.front(); }

template <class T> void look_by_popping(T adaptor) {
    see("$.size()", adaptor.size());
    for (long index = 0; !adaptor.empty() && has_room(); adaptor.pop())
        see("element # out of $", next_out(adaptor, 0), index++);
}

// What a constructor is lent, its object may later write to.
template <class T> void lend(T &object) {
    watch(__builtin_addressof(object), [](void *lent) { cg_look(*static_cast<T *>(lent)); }, "$0");
}

// What a call of the set-up returns, which matters when it follows the call under test.
template <class T> void saw(const T &value) {
    if (is_following())
        see("$", value);
}

} // namespace cg

template <class T> void cg_look(const T &value) {
    using namespace cg;
    if constexpr (is_number<T>) {
        see_scalar(scalar_of<T>(), &value);
    } else if constexpr (std::is_pointer_v<T>) {
        look_through(value);
    } else if constexpr (std::is_array_v<T>) {
        for (std::size_t i = 0; i < std::extent_v<T> && has_room(); ++i)
            see("$[#]", value[i], i);
    }
}
