// Smart pointers.
#pragma once

#include "../observe.hpp"

namespace cg {

// A shared pointer to a block that stays the runtime's.
template <class T, class E> T &shared(E *data, const char *type) {
    declare(type, "($0, [](auto*) {})", 1);
    return keep(::new T(data, [](E *) {}));
}

template <class T, class E> T &smart_pointer(const char *type, const char *element_type) {
    const bool is_null = is_null_argument();
    Nest nest(type);
    if (is_null || nest.is_deep()) {
        declare(type, "{}", 0);
        return keep(::new T());
    }
    E *object = __builtin_addressof(cg_make<E>());
    if (disown(object)) {
        on_heap(element_type);
    } else {
        variable(element_type);
        // A factory's own pointer may hold it, and would destroy it a second time.
        if constexpr (std::is_same_v<T, std::shared_ptr<E>> ||
                      std::is_same_v<T, std::shared_ptr<const E>>) {
            declare(type, "(&$0, [](auto*) {})", 1);
            return keep(::new T(object, [](const E *) {}));
        }
    }
    declare(type, "(&$0)", 1);
    return keep(::new T(object));
}

template <class T> void see_owned(const T &pointer) { see("$.get()", pointer.get()); }

} // namespace cg
