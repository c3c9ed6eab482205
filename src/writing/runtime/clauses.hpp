// What lowered clauses see: read-only views of the inputs, and their state on entry.
#pragma once

#include <iterator>
#include <string>
#include <vector>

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

// The host's part.
// Passes over the input unless this slot holds `true`.
void assume_held(int index);
// The same place in the twin. Passes over the input if that place did not exist on entry.
void *place_on_entry(const void *pointer);
// The same place in a copy of the block around it.
void *place_in_a_copy(const void *pointer);

template <class T> struct Items;
template <class T> constexpr bool is_items = false;
template <class T> constexpr bool is_items<Items<T>> = true;

template <class T, class = void> constexpr bool is_position = false;
template <class T>
constexpr bool is_position<
    T, std::enable_if_t<std::is_class_v<T> &&
                        std::is_base_of_v<std::forward_iterator_tag,
                                          typename std::iterator_traits<T>::iterator_category>>> =
    true;

// Values that `old` copies before the call. The rest are read from the inputs' untouched twin.
template <class T> constexpr bool is_copied = is_items<Bare<T>> || is_position<Bare<T>>;
template <class T>
constexpr bool is_kept = is_number<Bare<T>> || std::is_pointer_v<Bare<T>> || is_copied<T>;
// `*old(it)` is read from the twin, where the element still is.
template <class T> constexpr bool is_kept_as_target = is_kept<T> && !is_position<Bare<T>>;

template <class T> bool note(const T &value) {
    if constexpr (is_number<T>)
        record(scalar_of<std::remove_cv_t<T>>(), &value);
    else if constexpr (std::is_pointer_v<T>)
        record(scalar_of<unsigned long>(), &value);
    else if constexpr (is_copied<T>)
        note(__builtin_addressof(keep(::new T(value))));
    return true;
}

template <class T> const Bare<T> &recall(int index) {
    if constexpr (is_copied<T>)
        return **static_cast<const Bare<T> *const *>(kept(index));
    else
        return *static_cast<const Bare<T> *>(kept(index));
}

// An iterator that is only its pointers and offsets can be moved to the twin and back.
template <class T>
constexpr bool is_plain_position =
    is_position<T> && std::is_trivially_copyable_v<std::conditional_t<is_position<T>, T, int>>;

template <class T> T moved(T position, void *(*move)(const void *)) {
    char *const bytes = reinterpret_cast<char *>(__builtin_addressof(position));
    for (std::size_t at = 0; at + sizeof(void *) <= sizeof position; at += sizeof(void *)) {
        void *word;
        __builtin_memcpy(&word, bytes + at, sizeof word);
        word = move(word);
        __builtin_memcpy(bytes + at, &word, sizeof word);
    }
    return position;
}

template <class T> T *back_from_twin(T *pointer, int) {
    return (T *)from_twin((const void *)pointer);
}
template <class T> decltype(auto) back_from_twin(const T &value, long) {
    if constexpr (is_plain_position<T>)
        return moved(value, from_twin);
    else
        return value;
}

template <class T, class = void> constexpr bool has_target = false;
template <class T> constexpr bool has_target<T, decltype(void(&*std::declval<const T &>()))> = true;

// A bound variable inside `old`: a position in the inputs becomes the same position in their twin.
template <class T> auto at_entry(const T &bound) {
    if constexpr (std::is_pointer_v<T>)
        return (T)place_on_entry((const void *)bound);
    else if constexpr (is_plain_position<T>)
        return moved(bound, place_on_entry);
    else if constexpr (has_target<T>)
        return (decltype(&*bound))place_on_entry(&*bound);
    else
        return bound;
}

// A copy of a global, which lasts until the next one is made at the same `site`. `with_cells`, a
// pointer is to a copy of its block.
template <int site, bool with_cells, class T>
const std::remove_reference_t<T> *copy_of(T &&global) {
    using Plain = std::remove_reference_t<T>;
    if constexpr (with_cells && std::is_pointer_v<Plain>) {
        return &boxed((Bare<T>)place_in_a_copy((const void *)global));
    } else if constexpr (std::is_const_v<Plain> || !is_copyable<std::remove_all_extents_t<Plain>>) {
        return __builtin_addressof(global);
    } else {
        // An array can be copied only as a member.
        struct Box {
            Plain value;
        };
        static Box *box;
        delete box;
        box = nullptr;
        box = new Box(reinterpret_cast<const Box &>(global));
        return __builtin_addressof(box->value);
    }
}

template <class T>
constexpr bool is_constant = !std::is_reference_v<T> || std::is_const_v<std::remove_reference_t<T>>;

// What a call wrote through an output iterator: a string if it is text, else a vector.
template <class Iterator, class End> auto written(Iterator from, End to) {
    using Value = std::remove_cv_t<typename std::iterator_traits<Iterator>::value_type>;
    return std::conditional_t<std::is_same_v<Value, char>, std::string, std::vector<Value>>(
        from, Iterator(to));
}

// The standard's inserters, and those of other libraries that follow them, have a `container`.
template <class Inserter>
auto written(const Inserter &out)
    -> decltype(written(out.container->cbegin(), out.container->cend())) {
    return written(out.container->cbegin(), out.container->cend());
}

} // namespace cg

// Inside `decltype`, clang works out `is_kept` only if it is a template argument.
#define CG_KEPT_IF(test, slot, ...)                                                                \
    __builtin_choose_expr(std::bool_constant<test<__typeof__(__VA_ARGS__)>>::value,                \
                          cg::recall<__typeof__(__VA_ARGS__)>(cg_first_old + slot), (__VA_ARGS__))
#define CG_OLD(slot, ...) CG_KEPT_IF(cg::is_kept, slot, __VA_ARGS__)
#define CG_OLD_TARGET(slot, ...) CG_KEPT_IF(cg::is_kept_as_target, slot, __VA_ARGS__)
#define CG_OLD_BOUND(...) cg::back_from_twin((__VA_ARGS__), 0)
#define CG_HELD(slot) cg::assume_held(cg_first_old + slot)

#define CG_COPY_OF(with_cells, ...) cg::copy_of<__COUNTER__, with_cells>(__VA_ARGS__)
// A constant member may have no definition, and needs no copy.
#define CG_IF_CONSTANT(then, otherwise, ...)                                                       \
    __builtin_choose_expr(std::bool_constant<cg::is_constant<decltype((__VA_ARGS__))>>::value,     \
                          then, otherwise)
#define CG_COPY_OF_STATIC(with_cells, ...)                                                         \
    CG_IF_CONSTANT(0, (CG_COPY_OF(with_cells, __VA_ARGS__)), __VA_ARGS__)
#define CG_OLD_STATIC(slot, ...)                                                                   \
    CG_IF_CONSTANT((__VA_ARGS__),                                                                  \
                   (*cg::recall<const __typeof__(__VA_ARGS__) *>(cg_first_old + slot)),            \
                   __VA_ARGS__)
