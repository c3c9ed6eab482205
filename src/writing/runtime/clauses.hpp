// What lowered clauses see: read-only views of the inputs, and their state on entry.
#pragma once

#include "observe.hpp"

namespace cg {

// Read-only, through one level of pointer.
template <class T> struct Viewed {
    using Type = const T &;
};
template <class T> struct Viewed<T *> {
    using Type = const T *const &;
};
template <class T> using View = typename Viewed<Bare<T>>::Type;

template <class T> View<T> view(T &value) { return const_cast<View<T>>(value); }

// Values that `old` copies before the call. The rest are read from the inputs' untouched twin.
template <class T> constexpr bool is_kept = is_number<Bare<T>> || std::is_pointer_v<Bare<T>>;

template <class T> bool note(const T &value) {
    if constexpr (is_number<T>)
        record(scalar_of<std::remove_cv_t<T>>(), &value);
    else if constexpr (std::is_pointer_v<T>)
        record(scalar_of<unsigned long>(), &value);
    return true;
}

template <class T> const Bare<T> &recall(int index) {
    return *static_cast<const Bare<T> *>(kept(index));
}

template <class T> T *back_from_twin(T *pointer, int) {
    return (T *)from_twin((const void *)pointer);
}
template <class T> const T &back_from_twin(const T &value, long) { return value; }

// A bound variable inside `old`: a position in the inputs becomes the same position in their twin.
template <class T> auto at_entry(const T &bound) {
    if constexpr (std::is_pointer_v<T>)
        return (T)to_twin((const void *)bound);
    else if constexpr (std::is_class_v<T>)
        return (decltype(&*bound))to_twin(&*bound);
    else
        return bound;
}

} // namespace cg

// Inside `decltype`, clang works out `is_kept` only if it is a template argument.
#define CG_OLD(slot, ...)                                                                          \
    __builtin_choose_expr(std::bool_constant<cg::is_kept<__typeof__(__VA_ARGS__)>>::value,         \
                          cg::recall<__typeof__(__VA_ARGS__)>(cg_first_old + slot), (__VA_ARGS__))
#define CG_OLD_BOUND(...) cg::back_from_twin((__VA_ARGS__), 0)
