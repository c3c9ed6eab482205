// What a module calls in place of the sanitizers' reports, and of the library functions that end or
// stall a process. The linker redirects each name that has a `__wrap_` twin here.
#pragma once

#include <sanitizer/allocator_interface.h>
#include <sched.h>

#include "comparisons.hpp"

namespace host {

constexpr std::size_t largest_allocation = 16 << 20;

inline const uint8_t *shadow_of(const void *address) {
    static std::size_t scale, offset;
    if (!scale)
        __asan_get_shadow_mapping(&scale, &offset);
    return reinterpret_cast<uint8_t *>((reinterpret_cast<u64>(address) >> scale) + offset);
}

[[noreturn]] inline void bad_access(const void *address, const void *place, bool is_write) {
    const uint8_t shadow = *shadow_of(address);
    const char *what = shadow == 0xfd   ? " freed memory"
                       : shadow == 0xf8 ? " a variable that is out of scope"
                                        : " out of bounds";
    bail(Fault::Memory, place, is_write ? "writes" : "reads", what);
}

// Unoptimised code copies each small object through a call, and the sanitizer's own test is slow.
inline bool is_plainly_whole(const char *begin, std::size_t size) {
    constexpr u64 lowest_of_the_heap = 1ULL << 45, end_of_memory = 1ULL << 47;
    if (size > 256 || reinterpret_cast<u64>(begin) - lowest_of_the_heap >=
                          end_of_memory - lowest_of_the_heap - 256)
        return false;
    const char *const last_byte = begin + size - 1;
    const uint8_t *const last = shadow_of(last_byte);
    for (const uint8_t *at = shadow_of(begin); at < last; ++at)
        if (*at)
            return false;
    // A shadow byte below 8 says how many of its 8 bytes are there.
    return !*last || (*last < 8 && (reinterpret_cast<u64>(last_byte) & 7) < *last);
}

inline void check_range(const void *begin, std::size_t size, const void *place, bool is_write) {
    steps += std::min(size, largest_allocation) / 64;
    if (size == 0 || is_plainly_whole(static_cast<const char *>(begin), size))
        return;
    if (!begin)
        bail(Fault::Memory, place, "follows a null pointer");
    // No block is larger than this, so a bad byte is among the first.
    const std::size_t checked = size > 64 * largest_allocation ? 64 * largest_allocation : size;
    if (void *bad = __asan_region_is_poisoned(const_cast<void *>(begin), checked))
        bad_access(bad, place, is_write);
}

// The C library's own, which does not check the ranges again.
inline void *move_checked(void *to, const void *from, std::size_t size) {
    static const auto plain =
        reinterpret_cast<void *(*)(void *, const void *, std::size_t)>(next_definition("memmove"));
    return plain(to, from, size);
}

inline void check_size(std::size_t size) {
    // A static initializer runs once, and a test's may make a large text.
    if (size > largest_allocation && landing && totals->phase != Phase::Idle)
        bail(Fault::Resource, nullptr, "asks for too much memory");
}

// Counts down to the allocation that is made to fail. Below zero, none is.
int allocations_until_failure = -1;
// It is one of `malloc` and its kin, and not of `operator new`.
bool does_malloc_fail;

inline bool is_to_fail(bool is_malloc) {
    if (allocations_until_failure < 0 || is_malloc != does_malloc_fail || !is_main_thread ||
        host_depth)
        return false;
    const bool is_due = allocations_until_failure-- == 0;
    has_failed_allocation |= is_due;
    return is_due;
}

// What the call passed to `exit`, or -1 if it did not call it.
int exit_status;

[[noreturn]] inline void end_process(const void *place, int status) {
    exit_status = status & 255;
    bail(Fault::Exit, place, "ends the process");
}

inline void release(void *block, const void *place) {
    if (block && landing && !__sanitizer_get_ownership(block))
        bail(Fault::Memory, place, "frees memory twice, or memory that was not allocated");
    std::free(block);
}

inline void undefined(const void *place, const char *what) {
    for (const std::string &tolerated : plan.tolerated)
        if (tolerated == what)
            return;
    bail(Fault::Undefined, place, what);
}

} // namespace host

#define CG_PLACE __builtin_return_address(0)

void *operator new(std::size_t size) {
    host::check_size(size);
    void *block = host::is_to_fail(false) ? nullptr : std::malloc(size);
    if (!block)
        throw std::bad_alloc();
    // The sanitizer rounds an empty block up to one byte.
    if (size == 0)
        __asan_poison_memory_region(block, 1);
    return block;
}
void *operator new[](std::size_t size) { return operator new(size); }
// The sanitizer's own would give a block that our `delete` may not free.
void *operator new(std::size_t size, const std::nothrow_t &) noexcept {
    try {
        return operator new(size);
    } catch (const std::bad_alloc &) {
        return nullptr;
    }
}
void *operator new[](std::size_t size, const std::nothrow_t &tag) noexcept {
    return operator new(size, tag);
}
void operator delete(void *block, const std::nothrow_t &) noexcept {
    host::release(block, CG_PLACE);
}
void operator delete[](void *block, const std::nothrow_t &) noexcept {
    host::release(block, CG_PLACE);
}
void operator delete(void *block) noexcept { host::release(block, CG_PLACE); }
void operator delete[](void *block) noexcept { host::release(block, CG_PLACE); }
void operator delete(void *block, std::size_t) noexcept { host::release(block, CG_PLACE); }
void operator delete[](void *block, std::size_t) noexcept { host::release(block, CG_PLACE); }

extern "C" {

bool cg_mutants[host::max_mutants];

#define CG_SIZED(size, type)                                                                       \
    void __wrap___sanitizer_cov_trace_cmp##size(type a, type b) {                                  \
        host::compared(a, b, size, CG_PLACE);                                                      \
    }                                                                                              \
    void __wrap___sanitizer_cov_trace_const_cmp##size(type a, type b) {                            \
        host::compared(b, a, size, CG_PLACE);                                                      \
    }
CG_SIZED(1, uint8_t)
CG_SIZED(2, uint16_t)
CG_SIZED(4, uint32_t)
CG_SIZED(8, uint64_t)

void __wrap___sanitizer_cov_trace_switch(uint64_t value, uint64_t *cases) {
    if (cases[0])
        host::compared(value, cases[2 + host::mix(host::steps, value) % cases[0]], cases[1] / 8,
                       CG_PLACE);
}

#define CG_ACCESS(size)                                                                            \
    void __wrap___asan_report_load##size(char *at) { host::bad_access(at, CG_PLACE, false); }      \
    void __wrap___asan_report_store##size(char *at) { host::bad_access(at, CG_PLACE, true); }
CG_ACCESS(1)
CG_ACCESS(2)
CG_ACCESS(4)
CG_ACCESS(8)
CG_ACCESS(16)
CG_ACCESS(_n)

#define CG_UNDEFINED(name, what)                                                                   \
    void __wrap___ubsan_handle_##name() { host::undefined(CG_PLACE, what); }
CG_UNDEFINED(add_overflow, "overflows a signed addition")
CG_UNDEFINED(sub_overflow, "overflows a signed subtraction")
CG_UNDEFINED(mul_overflow, "overflows a signed multiplication")
CG_UNDEFINED(negate_overflow, "overflows a negation")
CG_UNDEFINED(divrem_overflow_abort, "divides by zero, or overflows a division")
CG_UNDEFINED(divrem_overflow, "divides by zero, or overflows a division")
CG_UNDEFINED(shift_out_of_bounds, "shifts out of range")
CG_UNDEFINED(float_cast_overflow, "converts a float that is out of range")
CG_UNDEFINED(vla_bound_not_positive_abort, "makes an array whose size is not positive")
CG_UNDEFINED(invalid_builtin_abort, "passes zero to a builtin that forbids it")
CG_UNDEFINED(builtin_unreachable, "reaches code that is marked unreachable")
CG_UNDEFINED(missing_return, "ends without returning a value")

void __wrap___ubsan_handle_out_of_bounds_abort() {
    host::bail(host::Fault::Memory, CG_PLACE, "indexes an array out of bounds");
}

void __wrap___assert_fail(const char *condition) {
    host::bail(host::Fault::Assertion, CG_PLACE, "fails the assertion ", condition);
}

// std::__glibcxx_assert_fail
void __wrap__ZSt21__glibcxx_assert_failPKciS0_S0_(const char *, int, const char *,
                                                  const char *condition) {
    host::bail(host::Fault::Memory, CG_PLACE, "breaks the standard library's condition ",
               condition ? condition : "");
}

[[noreturn]] void __wrap___cxa_throw(void *exception, std::type_info *type,
                                     void (*destroy)(void *)) {
    host::thrown_by_the_module = type;
    abi::__cxa_throw(exception, type, destroy);
}

// No process can be started. A test's folder is empty each time, so clearing it needs none.
int __wrap_system(const char *command) {
    const bool clears = host::plan.is_test && command && !std::strncmp(command, "rm ", 3);
    return clears ? 0 : std::system(command);
}

void __wrap_abort() { host::bail(host::Fault::Assertion, CG_PLACE, "aborts"); }
void __wrap_exit(int status) { host::end_process(CG_PLACE, status); }
void __wrap__exit(int status) { host::end_process(CG_PLACE, status); }
void __wrap__Exit(int status) { host::end_process(CG_PLACE, status); }
void __wrap_quick_exit(int status) { host::end_process(CG_PLACE, status); }

// A spin lock that is never released would otherwise make a system call for each comparison.
int __wrap_sched_yield() {
    if (host::is_main_thread)
        host::steps += 200;
    return host::compared(0, 0, 4), sched_yield();
}

void *__wrap_malloc(std::size_t size) {
    host::check_size(size);
    return host::is_to_fail(true) ? nullptr : std::malloc(size);
}
void *__wrap_calloc(std::size_t count, std::size_t size) {
    host::check_size(count), host::check_size(count * size);
    return host::is_to_fail(true) ? nullptr : std::calloc(count, size);
}
void *__wrap_realloc(void *block, std::size_t size) {
    host::check_size(size);
    return size && host::is_to_fail(true) ? nullptr : std::realloc(block, size);
}
void __wrap_free(void *block) { host::release(block, CG_PLACE); }

void *__wrap___asan_memmove(void *to, const void *from, std::size_t size) {
    host::check_range(from, size, CG_PLACE, false);
    host::check_range(to, size, CG_PLACE, true);
    return host::move_checked(to, from, size);
}

void *__wrap___asan_memcpy(char *to, const char *from, std::size_t size) {
    host::check_range(from, size, CG_PLACE, false);
    host::check_range(to, size, CG_PLACE, true);
    if (to != from && to < from + size && from < to + size)
        host::bail(host::Fault::Memory, CG_PLACE, "copies between overlapping ranges");
    return host::move_checked(to, from, size);
}

void *__wrap___asan_memset(void *to, int value, std::size_t size) {
    host::check_range(to, size, CG_PLACE, true);
    return std::memset(to, value, size);
}

int __wrap_memcmp(const void *left, const void *right, std::size_t size) {
    host::check_range(left, size, CG_PLACE, false);
    host::check_range(right, size, CG_PLACE, false);
    host::note_word(left, size), host::note_word(right, size);
    return std::memcmp(left, right, size);
}

std::size_t __wrap_strlen(const char *text) {
    const volatile char *end = text;
    while (*end)
        ++end;
    host::check_range(text, end - text + 1, CG_PLACE, false);
    host::note_word(text, end - text);
    return end - text;
}

const char *__asan_default_options() {
    return "detect_leaks=0:halt_on_error=0:suppress_equal_pcs=0:symbolize=0:print_legend=0:"
           "handle_segv=0:handle_sigbus=0:handle_sigfpe=0:handle_abort=0:use_sigaltstack=0:"
           "allocator_may_return_null=1:max_allocation_size_mb=256:malloc_context_size=0:"
           "quarantine_size_mb=4:detect_odr_violation=0:detect_stack_use_after_return=0:"
           "detect_container_overflow=0:max_malloc_fill_size=65536:hard_rss_limit_mb=2048";
}

} // extern "C"
