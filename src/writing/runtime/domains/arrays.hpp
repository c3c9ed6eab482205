// Built-in arrays, `std::array` and `std::initializer_list`.
#pragma once

#include <iterator>

#include "../observe.hpp"

extern "C" void __asan_poison_memory_region(const volatile void *, std::size_t);

namespace cg {

template <class T> T &initializer_list(const char *type) {
    using E = typename T::value_type;
    Nest nest(type);
    struct Layout {
        const E *data;
        std::size_t size;
    };
    constexpr unsigned most = 16;
    E *data = static_cast<E *>(allocate(most * sizeof(E)));
    Loop loop;
    while (!nest.is_deep() && loop.more(most))
        ::new (static_cast<void *>(data + loop.count - 1)) E(pass(cg_make<E>()));
    __asan_poison_memory_region(data + loop.count, (most - loop.count) * sizeof(E));
    declare(type, "{$*}", loop.count);
    return boxed(__builtin_bit_cast(T, Layout{data, loop.count}));
}

// Gives the first elements of an array values of their own.
template <class Array> void fill(Array &array, unsigned size, const char *statement) {
    Loop loop;
    while (loop.more(size)) {
        array[loop.count - 1] = pass(cg_make<Bare<decltype(array[0])>>());
        say_number(loop.count - 1);
        state(statement, 2);
    }
}

template <class T> T &fixed_array(const char *type) {
    struct Holder {
        T array;
    };
    T &array = keep(::new Holder()).array;
    declare(type, "{}", 0);
    fill(array, std::size(array), "$.[$1] = $0;");
    return array;
}

template <class T, std::size_t size> struct Observer<T[size]> {
    static void observe(const T (&array)[size]) {
        for (std::size_t i = 0; i < size && has_room(); ++i)
            see("$[#]", array[i], i);
    }
};

} // namespace cg
