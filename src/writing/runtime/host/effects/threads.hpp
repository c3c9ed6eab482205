// Counts the threads that the code starts, so that a call's work is done before it is observed.
#pragma once

#include <pthread.h>

#include <cerrno>
#include <memory>
#include <new>

#include "../guard.hpp"

extern "C" int __interceptor_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *),
                                            void *);

namespace host {

std::atomic<int> threads_running, threads_started;

// Only the main thread's blocks are tracked, so with other threads about no leak is certain.
inline bool may_threads_hold_memory() { return threads_started || threads_running; }

// Some threads are meant to stay, as a pool's are. Once one has, none is waited for.
inline void wait_for_threads(int running_before) {
    static bool do_threads_stay;
    const double deadline =
        threads_running > running_before ? seconds_on(CLOCK_MONOTONIC) + 0.5 : 0;
    while (threads_running > running_before && !do_threads_stay) {
        constexpr timespec pause{0, 50'000};
        clock_nanosleep(CLOCK_MONOTONIC, 0, &pause, nullptr);
        do_threads_stay = seconds_on(CLOCK_MONOTONIC) > deadline;
    }
}

} // namespace host

// The standard library's threads start here too, which no linker's wrapping would catch.
extern "C" int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                              void *(*routine)(void *), void *argument) noexcept {
    struct Start {
        void *(*routine)(void *), *argument;
        ~Start() { --host::threads_running; }
    };
    const auto run = [](void *start) {
        const std::unique_ptr<Start> owned(static_cast<Start *>(start));
        return owned->routine(owned->argument);
    };
    ++host::threads_running, ++host::threads_started;
    // A thread takes as long to start as this many comparisons.
    host::totals->work += 3000;
    auto *start = new (std::nothrow) Start{routine, argument};
    if (!start)
        return --host::threads_running, EAGAIN;
    const int error = __interceptor_pthread_create(thread, attributes, run, start);
    if (error)
        delete start;
    return error;
}
