// Runs a part of the target and comes back even if it crashes, so that a crash costs a jump and
// not a process. What is found this way counts only once a fresh process has shown it too.
#pragma once

#include <cxxabi.h>
#include <dlfcn.h>
#include <execinfo.h>
#include <sanitizer/asan_interface.h>
#include <ucontext.h>

#include <atomic>
#include <csetjmp>
#include <csignal>
#include <ctime>
#include <new>
#include <stdexcept>
#include <typeinfo>

#include "locks.hpp"

namespace host {

// Why a guarded part did not finish. With no fault, it threw.
struct Trouble {
    Fault fault;
    u64 place;
    char text[300];
    void *frames[24];
    int frame_count;
} trouble;

// True in a replay, where speed matters less than detail.
bool is_tracing;
// The allocations of the host itself are none of the target's.
int host_depth;
struct InHost {
    InHost() { ++host_depth; }
    ~InHost() { --host_depth; }
};

inline void *next_definition(const char *name) {
    host_depth += is_main_thread;
    void *function = dlsym(RTLD_NEXT, name);
    host_depth -= is_main_thread;
    return function;
}

// Time is counted in comparisons, which a busy machine does not change.
u64 steps, step_limit = ~0ULL, steps_allowed = 300'000;
constexpr u64 steps_for_a_failed_part = 4'000;
double seconds_allowed = 1;
u64 guard_serial;
std::atomic<unsigned> blocked_count;
// After so many, a run is given up.
constexpr unsigned most_waits = 6;
// The call of the set-up that is being made, if any, and those that have waited for ever.
u64 current_step;
List<u64, 16> blocking_steps;
std::jmp_buf *landing;
// The allocation that failed was made to, so its exception is one like any other.
bool has_failed_allocation;
// A fault that was noticed where no jump is safe.
volatile bool is_doomed;

inline void note_trouble(Fault fault, const void *place, const char *text, const char *more = "") {
    InHost in_host;
    trouble.fault = fault;
    trouble.place = reinterpret_cast<u64>(place);
    std::snprintf(trouble.text, sizeof trouble.text, "%s%s", text, more);
    trouble.frame_count = is_tracing ? backtrace(trouble.frames, 24) : 0;
}

inline void doom(Fault fault, const void *place, const char *text, const char *more = "") {
    if (!is_doomed)
        note_trouble(fault, place, text, more);
    is_doomed = true;
    step_limit = 0;
}

[[noreturn]] inline void bail(Fault fault, const void *place, const char *text,
                              const char *more = "") {
    doom(fault, place, text, more);
    while (!is_main_thread)
        pause();
    if (!landing) {
        backtrace_symbols_fd(trouble.frames, backtrace(trouble.frames, 12), own_errors);
        fail("outside any call, the code", trouble.text);
    }
    _longjmp(*landing, 1);
}

// The type of the last exception that came from a module's code, and not from a library's.
thread_local const std::type_info *thrown_by_the_module;
// That of the last exception that `guarded` caught.
char exception_message[400];

// What the standard library says of its own exceptions is nobody's to rely on.
inline bool is_message_the_modules() {
    return std::exchange(thrown_by_the_module, nullptr) == abi::__cxa_current_exception_type();
}

inline void note_exception(const char *message = nullptr) {
    InHost in_host;
    std::snprintf(exception_message, sizeof exception_message, "%s",
                  is_message_the_modules() && message ? message : "");
    const char *name = abi::__cxa_current_exception_type()->name();
    char *readable = is_tracing || !totals->obstacle[0] ? abi::__cxa_demangle(name, 0, 0, 0) : 0;
    note_trouble(Fault::None, nullptr, "throws ", readable ? readable : name);
    trouble.place = mix_bytes(0, name, std::strlen(name));
    std::free(readable);
}

// Whether `part(context)` finished. If not, `trouble` says why.
__attribute__((noinline)) inline bool guarded(void (*part)(void *), void *context) {
    std::jmp_buf here;
    std::jmp_buf *const outer = landing;
    const u64 outer_limit = step_limit;
    const int outer_depth = host_depth;
    const u64 first_lock = locks_taken;
    volatile bool finished = false;
    ++guard_serial;
    if (_setjmp(here) == 0) {
        landing = &here;
        step_limit = steps + steps_allowed;
        try {
            part(context);
            finished = true;
        } catch (const std::bad_alloc &) {
            if (!has_failed_allocation)
                doom(Fault::Resource, nullptr, "asks for too much memory");
            else if (!is_doomed)
                note_exception();
        } catch (const std::length_error &error) {
            // The standard library's own, which a project's message does not look like.
            const char *what = error.what();
            if (std::strstr(what, "::") || std::strstr(what, "max_size()"))
                doom(Fault::Resource, nullptr, "asks for too much memory");
            else if (!is_doomed)
                note_exception();
        } catch (const std::exception &error) {
            if (!is_doomed)
                note_exception(error.what());
        } catch (...) {
            if (!is_doomed)
                note_exception();
        }
    } else {
        release_locks_since(first_lock);
    }
    const bool is_clean = finished && !is_doomed;
    // An observation goes on after each part that crashes, and a broken object has thousands.
    if (!is_clean && outer)
        steps += steps_for_a_failed_part;
    is_doomed = false;
    landing = outer;
    step_limit = outer_limit;
    host_depth = outer_depth;
    ++guard_serial;
    return is_clean;
}

template <class Part> bool guarded(Part part) {
    return guarded([](void *context) { (*static_cast<Part *>(context))(); }, &part);
}

// Running out of time or memory says nothing about the code.
inline bool is_inconclusive(Fault fault) {
    return fault == Fault::Hang || fault == Fault::Resource || fault == Fault::Missing;
}

inline double seconds_on(clockid_t clock) {
    timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

// The symbols that nothing defines lie here, in memory that cannot be touched.
struct Gap {
    u64 begin, end;
};
List<Gap, 2> gaps;
constexpr u64 bytes_per_missing_symbol = 1024;

// A jump from the signal's own stack makes the sanitizer read /proc, at the cost of a hundred
// calls. So where it can, the handler returns into the jump, on the stack of the code that crashed.
inline void bail_on_return(mcontext_t &machine, Fault fault, const void *place, const char *text) {
#ifdef __aarch64__
    auto &next = machine.pc, &stack = machine.sp;
    constexpr u64 return_address = 0;
#else
    auto &next = machine.gregs[REG_RIP], &stack = machine.gregs[REG_RSP];
    constexpr u64 return_address = 8;
#endif
    const u64 stack_depth = reinterpret_cast<u64>(landing) - u64(stack);
    if (!is_main_thread || !landing || stack_depth > (1 << 20))
        bail(fault, place, text);
    doom(fault, place, text);
    void (*const jump)() = [] { _longjmp(*landing, 1); };
    next = reinterpret_cast<u64>(jump);
    stack = ((u64(stack) - 256) & ~15ULL) - return_address;
}

// Whether the instruction is illegal on purpose, and not just on this processor.
inline bool is_trap(const unsigned char *code) {
#ifdef __aarch64__
    return code[2] == 0 && code[3] == 0; // udf
#else
    code += code[0] == 0x67;
    return code[0] == 0x0f && (code[1] == 0x0b || code[1] == 0xb9 || code[1] == 0xff); // ud2, 1, 0
#endif
}

inline void on_signal(int signal, siginfo_t *info, void *context) {
    mcontext_t &machine = static_cast<ucontext_t *>(context)->uc_mcontext;
#ifdef __aarch64__
    const u64 place = machine.pc, stack = machine.sp;
#else
    const u64 place = machine.gregs[REG_RIP], stack = machine.gregs[REG_RSP];
#endif
    const void *at = reinterpret_cast<const void *>(place);
    const u64 address = reinterpret_cast<u64>(info->si_addr);
    if (signal == SIGABRT)
        bail(Fault::Assertion, nullptr, "aborts");
    if (signal == SIGFPE)
        bail(Fault::Undefined, at, "divides by zero");
    if (signal == SIGILL && !is_trap(static_cast<const unsigned char *>(at)))
        bail(Fault::Missing, at, "needs an instruction that this processor lacks");
    if (signal == SIGILL || signal == SIGTRAP)
        bail(Fault::Assertion, at, "traps");
    if (signal == SIGXFSZ)
        bail(Fault::Resource, at, "writes too much");
    for (Gap gap : gaps) {
        if (address < gap.begin || address >= gap.end)
            continue;
        char number[24];
        std::snprintf(number, sizeof number, "#%llu#",
                      (address - gap.begin) / bytes_per_missing_symbol);
        bail(Fault::Missing, at, "needs what no source file or library defines: ", number);
    }
    if (address + 65536 > stack && address < stack + 65536)
        bail(Fault::Hang, nullptr, "overflows the stack");
    const bool is_null = address < 4096 && info->si_code != SI_KERNEL;
    bail_on_return(machine, Fault::Memory, at,
                   is_null ? "follows a null pointer" : "follows a wild pointer");
}

inline void install_guards() {
    is_main_thread = true;
    static char spare_stack[1 << 17];
    const stack_t stack{spare_stack, 0, sizeof spare_stack};
    sigaltstack(&stack, nullptr);
    struct sigaction action{};
    action.sa_sigaction = on_signal;
    action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK;
    for (int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGXFSZ})
        sigaction(signal, &action, nullptr);
    std::signal(SIGALRM, SIG_IGN);
    std::signal(SIGPIPE, SIG_IGN);
    // The sanitizer holds a lock while it reports, so the jump has to wait.
    __asan_set_error_report_callback([](const char *) {
        const char *kind = __asan_get_report_description();
        const char *verb = __asan_get_report_access_type() ? "writes" : "reads";
        if (std::strstr(kind, "buffer-") || std::strstr(kind, "poison"))
            doom(Fault::Memory, nullptr, verb, " out of bounds");
        else if (std::strstr(kind, "after-free"))
            doom(Fault::Memory, nullptr, verb, " freed memory");
        else
            doom(Fault::Memory, nullptr, "misuses memory: ", kind);
    });
}

} // namespace host

void cg::invalid_input() { host::bail(host::Fault::Refused, nullptr, "is no valid input"); }
void cg::clause_is_false() { host::bail(host::Fault::Refused, nullptr, "is false"); }
