// What lowered clauses call: ranges, aggregates, cells and footprints.
//
// Scalars are passed by value throughout. A reference to a `static const` member would need a
// definition that many projects never write.
#pragma once

#include <cstddef>
#include <iosfwd>
#include <string>
#include <type_traits>
#include <vector>

#define CG_LOGIC_API __attribute__((visibility("default")))
#define CG_LOGIC_TEXT(...) #__VA_ARGS__

// A macro taken for a binder would match any value, and the clause would check nothing.
#define CG_BINDER(name)                                                                            \
    static_assert(__builtin_strcmp(#name, CG_LOGIC_TEXT(name)) == 0,                               \
                  #name " is a macro; to compare with it, write (" #name ")")

#define CG_WITHOUT_FOOTPRINT(...)                                                                  \
    ({                                                                                             \
        cg::open_footprint();                                                                      \
        auto cg_value = __VA_ARGS__;                                                               \
        cg::keep_if(false);                                                                        \
        cg_value;                                                                                  \
    })

#define CG_TOO_MANY_BINDERS                                                                        \
    ({                                                                                             \
        static_assert(false, "the clause is too large once its binders are replaced; split it");   \
        false;                                                                                     \
    })

namespace cg {

// The harness's runtime defines these two.
CG_LOGIC_API std::string written(const std::ios &stream);
[[noreturn]] CG_LOGIC_API void clause_is_false();

// Footprints form a stack. A formula opens one, its cells are added, and one of the `keep_if`
// functions closes it: the cells then join the enclosing footprint or are forgotten.
CG_LOGIC_API void reset_footprints();
CG_LOGIC_API void open_footprint();
// Ends one operand of `&*&`. Always true.
CG_LOGIC_API bool end_part();
CG_LOGIC_API bool keep_if(bool held);
// Whether no two of the parts so far share a byte.
CG_LOGIC_API bool are_apart_so_far();
// True if `held` and no two parts share a byte.
CG_LOGIC_API bool keep_if_apart(bool held, bool keeps);

namespace logic {

CG_LOGIC_API bool is_live(const volatile void *origin, long index, std::size_t size, bool claims);
// The character at `index` of what the call wrote, or -1.
CG_LOGIC_API int written_at(const std::ios *stream, long index, bool claims);

template <bool condition> using If = std::enable_if_t<condition, int>;
template <class T> constexpr bool is_stream = std::is_convertible_v<const T *, const std::ios *>;
template <class T>
constexpr bool is_wide = std::is_same_v<T, __int128> || std::is_same_v<T, __uint128_t>;
template <class T>
constexpr bool is_whole = std::is_integral_v<T> || std::is_enum_v<T> || is_wide<T>;

template <class T, class = void> constexpr std::size_t size_of = 1;
template <class T>
constexpr std::size_t size_of<T, std::enable_if_t<!std::is_void_v<T> && sizeof(T) != 0>> =
    sizeof(T);

template <class A, class B, class = void> constexpr bool has_less = false;
template <class A, class B>
constexpr bool has_less<A, B, decltype(void(std::declval<A &>() < std::declval<B &>()))> = true;

template <class T, class = void> constexpr bool has_get = false;
template <class T>
constexpr bool
    has_get<T, std::enable_if_t<std::is_pointer_v<decltype(std::declval<T &>().get())>>> = true;

template <class A, class B, class = void> constexpr bool declares_equal = false;
template <class A, class B>
constexpr bool
    declares_equal<A, B, decltype(void(std::declval<const A &>() == std::declval<const B &>()))> =
        true;

// Containers declare `==` whether or not their elements have one.
template <class T, class = void> constexpr bool elements_have_equal = true;
template <class T>
constexpr bool
    elements_have_equal<T, std::void_t<typename T::allocator_type, typename T::value_type>> =
        declares_equal<typename T::value_type, typename T::value_type>;

template <class A, class B>
constexpr bool has_equal = declares_equal<A, B> && elements_have_equal<A>;

template <class T> constexpr auto number(T value) {
    if constexpr (std::is_enum_v<T>) {
        return +static_cast<std::underlying_type_t<T>>(value);
    } else {
        return +value;
    }
}

// An address, kept as an origin and a count of cells, so that computing it never overflows.
template <class T> struct Cell {
    T *origin;
    long index;

    template <class N, If<is_whole<N>> = 0> Cell operator+(N count) const {
        return {origin,
                long(static_cast<unsigned long>(index) + static_cast<unsigned long>(count))};
    }
    template <class N, If<is_whole<N>> = 0> Cell operator-(N count) const {
        return *this + (0 - static_cast<unsigned long>(count));
    }
    long operator-(const T *other) const { return origin + index - other; }
};

// Stands for the characters written to a stream, which have no address.
struct Text {
    char character;
};

inline const std::ios *stream_of(Cell<const Text> cell) {
    return reinterpret_cast<const std::ios *>(cell.origin);
}

template <class T> bool is_live(Cell<T> cell, bool claims) {
    return is_live(cell.origin, cell.index, size_of<T>, claims);
}
inline bool is_live(Cell<const Text> cell, bool claims) {
    return written_at(stream_of(cell), cell.index, claims) >= 0;
}

template <class T, If<!std::is_void_v<T>> = 0> const T &read(Cell<T> cell) {
    return cell.origin[cell.index];
}
template <class T, If<std::is_void_v<T>> = 0> unsigned char read(Cell<T> cell) {
    return static_cast<const volatile unsigned char *>(cell.origin)[cell.index];
}
inline char read(Cell<const Text> cell) {
    return static_cast<char>(written_at(stream_of(cell), cell.index, false));
}

} // namespace logic

// Ranges.

// The first value of a quantified variable, in a type that holds the whole range.
template <class From, class To> auto start(From from, To) {
    if constexpr (!logic::is_whole<From>) {
        return from;
    } else {
        using First = decltype(logic::number(from));
        using Last = decltype(logic::number(To()));
        if constexpr (std::is_same_v<First, Last>) {
            return logic::number(from);
        } else {
            return static_cast<std::conditional_t<std::is_unsigned_v<First>, unsigned long, long>>(
                from);
        }
    }
}

template <class At, class To> bool is_before(At at, To to) {
    if constexpr (logic::is_whole<At> && logic::is_whole<To>) {
        return static_cast<__int128>(at) < static_cast<__int128>(to);
    } else if constexpr (logic::has_less<At, To>) {
        return at < to;
    } else {
        return at != to;
    }
}

// An operand of a difference that must not wrap around.
template <class T> auto exact(T value) {
    if constexpr (std::is_unsigned_v<T> && sizeof(T) >= sizeof(int)) {
        return static_cast<__int128>(value);
    } else {
        return value;
    }
}

// Its result is the type of a `SUM` of such terms.
template <class T>
std::conditional_t<logic::is_whole<T> && sizeof(T) < sizeof(long), long, T> summand(T term);

// Against an `unsigned` a sum wraps around, as one written with `+` would.
template <class Sum, class Other> bool sum_equals(Sum sum, Other other) {
    if constexpr (std::is_same_v<Sum, long> && std::is_same_v<Other, unsigned>) {
        return static_cast<unsigned>(sum) == other;
    } else {
        return sum == other;
    }
}

// An argument of a recursive `let`.
template <class T, logic::If<std::is_scalar_v<T>> = 0> T given(T value) { return value; }
template <class T, logic::If<!std::is_scalar_v<std::decay_t<T>>> = 0>
const T &given(const T &value) {
    return value;
}

// Cells.

template <class T> logic::Cell<T> origin(T *pointer) { return {pointer, 0}; }
template <class T, logic::If<logic::is_whole<T>> = 0> T origin(T offset) { return offset; }
template <class T, logic::If<std::is_class_v<T>> = 0> decltype(auto) origin(const T &object) {
    if constexpr (logic::is_stream<T>) {
        const std::ios *stream = __builtin_addressof(object);
        return logic::Cell<const logic::Text>{reinterpret_cast<const logic::Text *>(stream), 0};
    } else if constexpr (logic::has_get<const T>) {
        return cg::origin(object.get());
    } else {
        return object;
    }
}

template <class T> logic::Cell<T> cell(logic::Cell<T> cell) { return cell; }
template <class T> logic::Cell<T> cell(T *pointer) { return {pointer, 0}; }
template <class Iterator> auto cell(const Iterator &iterator) {
    static_assert(std::is_class_v<Iterator>,
                  "the left of |-> is an address: for a variable x, write &x");
    return cg::cell(__builtin_addressof(*iterator));
}

template <class T> bool is_live(logic::Cell<T> cell) { return logic::is_live(cell, false); }
// Also adds the cell to the open footprint.
template <class T> bool claim(logic::Cell<T> cell) { return logic::is_live(cell, true); }

// The value of a binder.
template <class T> decltype(auto) content(logic::Cell<T> cell) {
    if (!logic::is_live(cell, false))
        clause_is_false();
    return logic::read(cell);
}

template <class T, class Value, logic::If<!std::is_class_v<Value> && !std::is_union_v<Value>> = 0>
bool holds(logic::Cell<T> cell, Value value) {
    if constexpr (std::is_pointer_v<T> && std::is_integral_v<Value>) {
        return value == 0 && logic::read(cell) == nullptr;
    } else if constexpr (std::is_void_v<T> && sizeof(Value) == 1) {
        return logic::read(cell) == static_cast<unsigned char>(value);
    } else if constexpr (std::is_floating_point_v<T>) {
        // A cell that was given a NaN holds it, though `==` says otherwise.
        const T held = logic::read(cell);
        return held == value || (held != held && value != value);
    } else {
        return logic::read(cell) == value;
    }
}

template <class T, class Value, logic::If<std::is_class_v<Value> || std::is_union_v<Value>> = 0>
bool holds(logic::Cell<T> cell, const Value &value) {
    if constexpr (!logic::has_equal<T, Value> && std::is_same_v<const T, const Value> &&
                  __has_unique_object_representations(Value)) {
        return __builtin_memcmp(&logic::read(cell), &value, sizeof value) == 0;
    } else {
        return logic::read(cell) == value;
    }
}

// Lists and trees. A link or a value is a data member, or a const method that takes nothing.

template <class T> const T *node(const T *pointer) { return pointer; }
template <class T, logic::If<logic::has_get<const T>> = 0> auto node(const T &owner) {
    return cg::node(owner.get());
}
template <class Pointer> using Node = std::remove_const_t<std::remove_pointer_t<Pointer>>;

template <class T, class Member> decltype(auto) member_of(const T *object, Member member) {
    if constexpr (std::is_member_function_pointer_v<Member>)
        return (object->*member)();
    else
        return (object->*member);
}

template <class T, class... Links> bool is_linked(const T *first, bool claims, Links... links) {
    std::vector<const T *> pending{first};
    bool holds = true;
    open_footprint();
    for (std::size_t count = 0; holds && !pending.empty();) {
        const T *at = pending.back();
        pending.pop_back();
        if (at == nullptr)
            continue;
        // A cycle shows as a node that is met twice. Looking each time the count doubles is enough.
        ++count;
        holds = claim(cell(at)) && end_part() && ((count & (count - 1)) != 0 || are_apart_so_far());
        if (holds)
            (pending.push_back(static_cast<const T *>(cg::node(member_of(at, links)))), ...);
    }
    return keep_if_apart(holds, claims);
}

// A type of its own, so that `old` knows to copy it on entry.
template <class T> struct Items : std::vector<T> {};

template <class T, class Link, class Value> auto items(const T *at, Link next, Value value) {
    if (!is_linked(at, false, next))
        clause_is_false();
    Items<std::decay_t<decltype(member_of(at, value))>> all;
    for (; at != nullptr; at = static_cast<const T *>(cg::node(member_of(at, next))))
        all.push_back(member_of(at, value));
    return all;
}

template <class T, class Left, class Right, class Value>
auto items(const T *at, Left left, Right right, Value value) {
    if (!is_linked(at, false, left, right))
        clause_is_false();
    Items<std::decay_t<decltype(member_of(at, value))>> all;
    for (std::vector<const T *> above; at != nullptr || !above.empty();) {
        for (; at != nullptr; at = static_cast<const T *>(cg::node(member_of(at, left))))
            above.push_back(at);
        all.push_back(member_of(above.back(), value));
        at = static_cast<const T *>(cg::node(member_of(above.back(), right)));
        above.pop_back();
    }
    return all;
}

// `__out == x`, for a returned reference.

template <class A, class B, logic::If<std::is_scalar_v<A> && std::is_scalar_v<B>> = 0>
bool equal_or_same(A a, B b) {
    return a == b;
}

template <class A, class B, class PlainA = std::decay_t<A>, class PlainB = std::decay_t<B>,
          logic::If<!std::is_scalar_v<PlainA> || !std::is_scalar_v<PlainB>> = 0>
bool equal_or_same(A &&a, B &&b) {
    if constexpr (logic::has_equal<PlainA, PlainB> || !std::is_lvalue_reference_v<A> ||
                  !std::is_lvalue_reference_v<B>) {
        return a == b;
    } else {
        return __builtin_addressof(a) == __builtin_addressof(b);
    }
}

} // namespace cg
