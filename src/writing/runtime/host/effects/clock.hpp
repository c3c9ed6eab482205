// In a comparison, both revisions are told the same time of day, which only sleeping moves on. What
// they write with a time in it can then be compared. The steady clock is left alone.
#pragma once

#include <sys/time.h>

#include "../decode.hpp"

namespace host {

constexpr u64 nanoseconds_in_a_second = 1'000'000'000;
// In nanoseconds. The first is real, so that a wait until a time of day still ends then.
u64 time_of_the_input, time_slept;
unsigned looks_at_the_clock;

inline u64 real_time() {
    timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * nanoseconds_in_a_second + now.tv_nsec;
}

inline u64 time_of_day() {
    if (!is_comparison() || !is_counting || !is_main_thread)
        return real_time();
    // A loop that watches the clock must come to its end.
    time_slept += ++looks_at_the_clock > 1000 ? nanoseconds_in_a_second / 100 : 0;
    return time_of_the_input + time_slept;
}

inline int sleep_for(u64 nanoseconds) {
    time_slept += is_main_thread ? nanoseconds : 0;
    compared(0, 0, 4);
    return 0;
}

} // namespace host

extern "C" {

int __wrap_sleep(unsigned seconds) {
    return host::sleep_for(seconds * host::nanoseconds_in_a_second);
}
int __wrap_usleep(unsigned microseconds) { return host::sleep_for(microseconds * 1000ULL); }
int __wrap_nanosleep(const timespec *time) {
    return host::sleep_for(time ? time->tv_sec * host::nanoseconds_in_a_second + time->tv_nsec : 0);
}

time_t __wrap_time(time_t *copy) {
    const time_t now = host::time_of_day() / host::nanoseconds_in_a_second;
    return copy ? *copy = now : now;
}

int __wrap_gettimeofday(timeval *to) {
    const host::u64 microseconds = host::time_of_day() / 1000;
    if (to)
        *to = {time_t(microseconds / 1'000'000), suseconds_t(microseconds % 1'000'000)};
    return 0;
}

int __wrap_clock_gettime(clockid_t clock, timespec *to) {
    if (clock != CLOCK_REALTIME && clock != CLOCK_REALTIME_COARSE)
        return clock_gettime(clock, to);
    const host::u64 now = host::time_of_day();
    *to = {time_t(now / host::nanoseconds_in_a_second), long(now % host::nanoseconds_in_a_second)};
    return 0;
}

// std::chrono::system_clock::now, in nanoseconds for libstdc++ and in microseconds for libc++.
long __wrap__ZNSt6chrono3_V212system_clock3nowEv() { return host::time_of_day(); }
long __wrap__ZNSt3__16chrono12system_clock3nowEv() { return host::time_of_day() / 1000; }

} // extern "C"
