// Evaluates one clause or term, with the values kept for `old` and the twin of the inputs.
#pragma once

#include <sanitizer/asan_interface.h>

#include "blocks.hpp"
#include "module.hpp"

namespace host {

enum class Truth : uint8_t { Unknown, False, True };

struct Recorded {
    alignas(16) char bytes[16];
    cg::Scalar type;
    Truth state;
};

Truth truths[max_checks];
Recorded records[max_checks];
int current_check;
const Module *running;
// The mutant that is being tried. A clause that calls the function again must meet it too.
int mutant_in_clauses = -1;
cg::Case *twin_case;

alignas(64) char case_room[2][4096];

inline void switch_mutant(bool is_on) {
    if (mutant_in_clauses >= 0)
        cg_mutants[mutant_in_clauses] = is_on && totals->phase == Phase::After;
}

inline Truth check(cg::Case &subject, int index) {
    bool holds = false;
    current_check = index;
    records[index].state = Truth::Unknown;
    cg::reset_footprints();
    switch_mutant(true);
    const bool finished = guarded([&] { holds = subject.cg_check(index); });
    switch_mutant(false);
    if (!finished)
        records[index].state = is_inconclusive(trouble.fault) ? Truth::Unknown : Truth::False;
    if (!finished && is_inconclusive(trouble.fault))
        return truths[index] = Truth::Unknown;
    return truths[index] = finished && holds ? Truth::True : Truth::False;
}

// One that mostly does not finish would take the whole run, so it is tried only now and then.
inline void check_postcondition(cg::Case &subject, int index) {
    static int too_slow[max_checks];
    if (too_slow[index] > 3 && plan.mode == "fuzz" && totals->runs % 256)
        return;
    const bool hangs = check(subject, index) == Truth::Unknown && trouble.fault == Fault::Hang;
    too_slow[index] += hangs ? 1 : -1;
}

} // namespace host

void *cg::Case::operator new(std::size_t size) {
    if (size > sizeof host::case_room[0])
        invalid_input();
    return host::case_room[host::is_making_twin];
}

cg::Case &cg::twin() {
    using namespace host;
    if (twin_case)
        return *twin_case;
    const unsigned outer_cursor = cursor;
    const bool was_mapping = is_mapping, was_comparing = is_comparing;
    cursor = 0;
    first_own_block = blocks.size;
    first_twin_allocation = allocations.size;
    is_making_twin = true;
    is_mapping = is_comparing = false;
    switch_mutant(false);
    const bool is_made = guarded([] { twin_case = running->make_case(plan.function); });
    switch_mutant(true);
    twin_allocations = allocations.size - first_twin_allocation;
    is_making_twin = false;
    cursor = outer_cursor, depth = 0, is_mapping = was_mapping, is_comparing = was_comparing;
    if (!is_made)
        bail(Fault::Resource, nullptr, "has inputs that cannot be made twice");
    return *twin_case;
}

void cg::record(Scalar type, const void *value) {
    host::Recorded &record = host::records[host::current_check];
    host::check_range(value, type.size, nullptr, false);
    std::memcpy(record.bytes, value, type.size);
    record.type = type;
    record.state = host::Truth::True;
}

void *cg::kept(int index) {
    using namespace host;
    if (records[index].state == Truth::False)
        clause_is_false();
    if (records[index].state == Truth::Unknown)
        bail(Fault::Resource, nullptr, "has no value on entry");
    return records[index].bytes;
}

namespace cg {

void assume_held(int index) {
    using namespace host;
    if (records[index].state != Truth::True || !records[index].bytes[0])
        bail(Fault::Resource, nullptr, "breaks its invariant on entry");
}

void *place_on_entry(const void *pointer) {
    void *const place = to_twin(pointer);
    // An iterator's offsets come this way too, and are small.
    const bool is_unknown = place == pointer && reinterpret_cast<std::uintptr_t>(pointer) >> 32;
    char name[1];
    void *begin;
    std::size_t size;
    if (is_unknown &&
        !std::strcmp(__asan_locate_address(place, name, sizeof name, &begin, &size), "heap"))
        host::bail(host::Fault::Resource, nullptr, "has no value on entry");
    return place;
}

void *place_in_a_copy(const void *pointer) {
    constexpr std::size_t largest = 1 << 20;
    char name[1];
    void *begin = nullptr;
    std::size_t size = 0;
    if (pointer)
        __asan_locate_address(const_cast<void *>(pointer), name, sizeof name, &begin, &size);
    if (size > largest)
        host::bail(host::Fault::Resource, nullptr, "has no value on entry");
    if (size == 0 || !host::is_live(begin, size))
        return const_cast<void *>(pointer);
    char *const copy = static_cast<char *>(std::memcpy(allocate(size), begin, size));
    return copy + (static_cast<const char *>(pointer) - static_cast<char *>(begin));
}

} // namespace cg
