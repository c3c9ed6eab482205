// Sequences, sets, maps and adaptors, for any class of the right shape.
#pragma once

#include "../observe.hpp"

namespace cg {

// `statement` spells one `add`. Without it, the elements are spelled in braces.
template <class T, class E>
T &collection(const char *type, void (*add)(T &, E &), const char *statement) {
    Nest nest(type);
    T &made = keep(::new T());
    if (statement)
        declare(type, "{}", 0);
    Loop loop;
    while (!nest.is_deep() && loop.more()) {
        add(made, cg_make<E>());
        if (statement)
            state(statement, 1);
    }
    if (!statement)
        declare(type, "{$*}", loop.count);
    finish_object(__builtin_addressof(made));
    return made;
}

template <class T, class Key, class Value> T &map(const char *type) {
    Nest nest(type);
    T &made = keep(::new T());
    declare(type, "{}", 0);
    Loop loop;
    while (!nest.is_deep() && loop.more()) {
        Key &key = cg_make<Key>();
        made.emplace(pass(key), pass(cg_make<Value>()));
        state(is_copyable<Value> ? "$..emplace($0, $1);" : "$..emplace($0, std::move($1));", 2);
    }
    finish_object(__builtin_addressof(made));
    return made;
}

template <class T> void see_in_order(const T &range, bool is_indexed) {
    long count = 0;
    for (const auto &element : range) {
        if (!has_room())
            break;
        // A document's plain value may be its own one element.
        if constexpr (std::is_same_v<Bare<decltype(element)>, T>)
            if (address(element) == address(range))
                continue;
        see(is_indexed ? "$[#]" : "(*std::next($.begin(), #))", element, count++);
    }
    see("std::distance($.begin(), $.end())", count);
}

template <class T> void see_in_any_order(const T &range) {
    unsigned long long sum = 0;
    for (const auto &element : range) {
        const unsigned begin = begin_unordered();
        see("$", element);
        end_unordered(begin, &sum);
    }
    see("$.size()", range.size());
    see_sum(sum);
}

template <class T> void see_map(const T &map, bool is_ordered) {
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

template <class T> void see_by_popping(T adaptor) {
    see("$.size()", adaptor.size());
    for (long index = 0; !adaptor.empty() && has_room(); adaptor.pop())
        see("element # out of $", next_out(adaptor, 0), index++);
}

} // namespace cg
