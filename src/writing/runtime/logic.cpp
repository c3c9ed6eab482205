// Liveness and footprints. Compiled without instrumentation, since it looks at dead memory.
//
// A clause may be left by `longjmp` at any point, so no state here has a destructor. None of it
// comes from `malloc` either, which would show in the function's heap trace.
#include "logic.hpp"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <tuple>

namespace cg {

// Told of each pointer whose cells a clause asks about.
void (*on_cell_query)(const void *origin);

namespace {

using Address = std::uintptr_t;
constexpr Address kPageSize = 4096;

// The bytes of a cell. `stream` is null for memory; a stream's cells count from 0.
struct Bytes {
    const void *stream;
    Address begin;
    Address end;
    std::size_t part;
};

// Positions in `cells`.
struct Footprint {
    std::size_t first;
    std::size_t current_part;
};

template <class T> struct Stack {
    T *items = nullptr;
    std::size_t size = 0;
    std::size_t capacity = 0;

    void push(const T &item) {
        if (size == capacity)
            grow();
        items[size++] = item;
    }

    void grow() {
        const std::size_t larger = std::max<std::size_t>(2 * capacity, 1024);
        void *block = mmap(nullptr, larger * sizeof(T), PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (block == MAP_FAILED)
            std::abort();
        std::copy_n(items, size, static_cast<T *>(block));
        if (items != nullptr)
            munmap(items, capacity * sizeof(T));
        items = static_cast<T *>(block);
        capacity = larger;
    }
};

Stack<Bytes> cells;
Stack<Footprint> footprints;

// The live bytes found so far around an origin, so that a walk along a buffer takes linear time.
struct Stretch {
    Address origin;
    Address begin;
    Address end;
};
constexpr std::size_t kStretches = 4;
Stretch stretches[kStretches];
std::size_t next_stretch = 0;

// Where the stack ended as the clause began. The sanitizer does not poison the frames that
// returned.
Address stack_end = 0;

bool is_in_a_returned_frame(Address address) {
    constexpr Address kDeepestFrame = 1 << 20;
    return address < stack_end && stack_end - address < kDeepestFrame;
}

// The sanitizer has nothing against memory that is not mapped, so the kernel is asked as well.
bool is_mapped(Address address) {
    constexpr std::size_t kRemembered = 1024;
    static Address known_pages[kRemembered];
    const Address page = address / kPageSize;
    if (page == 0)
        return false;
    if (known_pages[page % kRemembered] == page)
        return true;
    // This call reads the mask before it refuses the operation, and so changes nothing.
    const int saved_errno = errno;
    syscall(SYS_rt_sigprocmask, -1, page * kPageSize, nullptr, sizeof(std::uint64_t));
    const bool is_readable = errno != EFAULT;
    errno = saved_errno;
    if (is_readable)
        known_pages[page % kRemembered] = page;
    return is_readable;
}

bool is_clean(Address begin, Address end) {
    for (Address at = begin; at < end; at += kPageSize) {
        const std::size_t size = std::min(end - at, kPageSize);
        if (!is_mapped(at) || !is_mapped(at + size - 1))
            return false;
        if (__asan_region_is_poisoned(reinterpret_cast<void *>(at), size) != nullptr)
            return false;
    }
    return true;
}

Stretch &stretch_around(Address origin) {
    for (Stretch &stretch : stretches) {
        if (stretch.origin == origin)
            return stretch;
    }
    return stretches[next_stretch++ % kStretches] = {origin, origin, origin};
}

// Everything from the origin to the cell must be live: `p + 1000` may land in another block.
bool is_reachable(Address origin, Address begin, Address end) {
    Stretch &known = stretch_around(origin);
    if (!is_clean(begin, known.begin) || !is_clean(known.end, end))
        return false;
    known.begin = std::min(known.begin, begin);
    known.end = std::max(known.end, end);
    return true;
}

// Cells of one part may overlap, as in `p |-> _ && p |-> 1`.
bool are_parts_apart(Bytes *first, Bytes *last) {
    std::sort(first, last, [](const Bytes &a, const Bytes &b) {
        return std::tie(a.stream, a.begin) < std::tie(b.stream, b.begin);
    });
    const Bytes *furthest = first;
    for (const Bytes *cell = first; cell != last; ++cell) {
        const bool overlaps = cell->stream == furthest->stream && cell->begin < furthest->end;
        if (overlaps && cell->part != furthest->part)
            return false;
        if (!overlaps || cell->end > furthest->end)
            furthest = cell;
    }
    return true;
}

} // namespace

void reset_footprints() {
    stack_end = reinterpret_cast<Address>(__builtin_frame_address(0));
    cells.size = 0;
    footprints.size = 0;
    std::fill_n(stretches, kStretches, Stretch{});
}

void open_footprint() { footprints.push({cells.size, cells.size}); }

bool end_part() {
    std::size_t &part = footprints.items[footprints.size - 1].current_part;
    for (std::size_t index = part; index < cells.size; ++index)
        cells.items[index].part = part;
    part = cells.size;
    return true;
}

bool keep_if(bool held) {
    const std::size_t first = footprints.items[--footprints.size].first;
    if (!held)
        cells.size = first;
    return held;
}

bool are_apart_so_far() {
    const std::size_t first = footprints.items[footprints.size - 1].first;
    return are_parts_apart(cells.items + first, cells.items + cells.size);
}

bool keep_if_apart(bool held, bool keeps) {
    held = held && are_apart_so_far();
    keep_if(held && keeps);
    return held;
}

bool logic::is_live(const volatile void *origin, long index, std::size_t size, bool claims) {
    const Address start = reinterpret_cast<Address>(origin);
    if (on_cell_query != nullptr)
        on_cell_query(const_cast<const void *>(origin));
    long offset = 0;
    Address begin = 0;
    Address end = 0;
    if (start == 0 || __builtin_mul_overflow(index, size, &offset) ||
        __builtin_add_overflow(start, offset, &begin) ||
        __builtin_add_overflow(begin, size, &end) || is_in_a_returned_frame(begin) ||
        !is_reachable(start, begin, end)) {
        return false;
    }
    // A page that was remembered as mapped may be gone. Then this read makes the clause false.
    static_cast<void>(*reinterpret_cast<const volatile char *>(begin));
    if (claims)
        cells.push({nullptr, begin, end, 0});
    return true;
}

int logic::written_at(const std::ios *stream, long index, bool claims) {
    const std::string text = written(*stream);
    const auto position = static_cast<Address>(index);
    if (position >= text.size())
        return -1;
    if (claims)
        cells.push({stream, position, position + 1, 0});
    return static_cast<unsigned char>(text[position]);
}

} // namespace cg
