// A table of cases that holds only the row which the slice is for.
#pragma once

#include <new>
#include <vector>

namespace cg_test {

// Below zero, the slice is for no one row.
inline int row = -1;

template <class Array> struct Rows {
    Array rows;
};

// Each table has its own `Make`, and so its own room.
template <class Array, class Make> Array &fill_table(const Make &make) {
    alignas(Rows<Array>) static char room[sizeof(Rows<Array>)];
    static Rows<Array> *made;
    if (Rows<Array> *old = made)
        made = nullptr, old->~Rows();
    made = ::new (static_cast<void *>(room)) Rows<Array>(make());
    return made->rows;
}

struct GlobalTable {
    explicit GlobalTable(void (*fill)()) : fill(fill), next(first) { first = this; }
    void (*fill)();
    GlobalTable *next;
    static inline GlobalTable *first;
};

template <class Array, class Make> Array &global_table(Make make) {
    static const Make kept = make;
    static const GlobalTable entry([] { fill_table<Array>(kept); });
    return fill_table<Array>(kept);
}

inline void choose_row(int chosen) {
    row = chosen;
    for (const GlobalTable *each = GlobalTable::first; each; each = each->next)
        each->fill();
}

} // namespace cg_test

// The rows follow, each as a case of the switch.
// clang-format off
#define CG_ROWS(type, count) () -> cg_test::Rows<type> { switch (cg_test::row % count) { default:
#define CG_LOCAL_TABLE(name, type, count) type &name = cg_test::fill_table<type>([&] CG_ROWS(type, count)
#define CG_GLOBAL_TABLE(name, type, count) static type &name = cg_test::global_table<type>([] CG_ROWS(type, count)
#define CG_TABLE_END } })
// A named text is a table of one row, whose literal follows.
#define CG_GLOBAL_TEXT(name, type) static auto &name = cg_test::global_table<type>([]() -> cg_test::Rows<type> { return {
#define CG_TEXT_END }; })
// clang-format on
