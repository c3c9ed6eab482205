// Catches what counting comparisons cannot: waiting for ever, and loops in uninstrumented code.
//
// It is a thread, and signals only to end a call. A timer's signal would cut a wait short, and the
// call would seem to return.
#pragma once

#include <sys/syscall.h>

#include <utility>

#include "effects/threads.hpp"

namespace host {

// One that no project names, and that `sigfillset` leaves out.
const int watchdog_signal = SIGRTMAX - 3;
pthread_t main_thread;
int process_status;
std::atomic<u64> overdue_serial;
std::atomic<bool> is_overdue_waiting;

inline void on_overdue(int) {
    if (overdue_serial != guard_serial || !landing)
        return;
    if (!is_overdue_waiting) {
        steps += 50 * steps_allowed;
        bail(Fault::Hang, nullptr, "does not finish");
    }
    if (current_step && totals->phase == Phase::SetUp && !blocking_steps.is_full())
        blocking_steps.add(current_step);
    else
        ++blocked_count;
    bail(Fault::Resource, nullptr, "waits for something that never comes");
}

// On a busy machine, a process that gets no time may only be waiting for its turn.
inline bool is_main_thread_asleep() {
    char status[128] = "";
    const bool is_read = syscall(SYS_pread64, process_status, status, sizeof status - 1, 0) > 0;
    return !is_read || !std::strstr(status, ") R ");
}

inline void *keep_watch(void *) {
    constexpr timespec tick{0, 50'000'000};
    u64 serial = 0;
    double started = 0, last = 0;
    for (int idle_ticks = 0, slow_ticks = 0;; clock_nanosleep(CLOCK_MONOTONIC, 0, &tick, nullptr)) {
        const double now =
            seconds_on(CLOCK_PROCESS_CPUTIME_ID) - seconds_on(CLOCK_THREAD_CPUTIME_ID);
        const double used = now - std::exchange(last, now);
        const bool is_asleep = used < 0.005 && is_main_thread_asleep();
        // Waits that do end are given up too, once they add up to seconds.
        if (is_asleep && plan.mode == "fuzz" && ++slow_ticks % 20 == 0)
            ++blocked_count;
        const u64 current = __atomic_load_n(&guard_serial, __ATOMIC_RELAXED);
        if (std::exchange(serial, current) != current ||
            !__atomic_load_n(&landing, __ATOMIC_RELAXED)) {
            started = now, idle_ticks = 0;
            continue;
        }
        idle_ticks = is_asleep && used < 0.0005 ? idle_ticks + 1 : 0;
        is_overdue_waiting = idle_ticks >= (is_tracing ? 40 : 4);
        if (is_overdue_waiting || now - started > seconds_allowed)
            overdue_serial = serial, pthread_kill(main_thread, watchdog_signal);
    }
}

inline void start_watchdog() {
    struct sigaction action{};
    action.sa_handler = on_overdue;
    action.sa_flags = SA_NODEFER | SA_RESTART;
    sigaction(watchdog_signal, &action, nullptr);
    main_thread = pthread_self();
    // Out of the way of the descriptors that the code and the host open and close.
    const int status = open("/proc/self/stat", O_RDONLY);
    process_status = fcntl(status, F_DUPFD, 200);
    close(status);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_t thread;
    if (const int error = __interceptor_pthread_create(&thread, nullptr, keep_watch, nullptr))
        fail("cannot start a thread", std::strerror(error));
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

} // namespace host

// Code that blocks every signal must not block those by which a crash or a wait is caught.
extern "C" int __wrap_sigfillset(sigset_t *set) {
    sigfillset(set);
    for (int signal : {host::watchdog_signal, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP})
        sigdelset(set, signal);
    return 0;
}
