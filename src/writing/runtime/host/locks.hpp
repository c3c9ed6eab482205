// Frees the locks that a crashed call held. The jump out of it runs no destructor, so every later
// call would wait for them.
#pragma once

#include <pthread.h>
#include <unistd.h>

#include "state.hpp"

namespace host {

struct HeldLock {
    pthread_mutex_t *mutex;
    u64 serial;
};
// By the main thread, the oldest first.
List<HeldLock, 32> held_locks;
u64 locks_taken;

inline int note_lock(pthread_mutex_t *mutex, int error) {
    if (is_main_thread && !error) {
        // An object may be destroyed with its lock held, so the oldest gives way.
        if (held_locks.is_full())
            held_locks.remove(0);
        held_locks.add({mutex, locks_taken++});
    }
    return error;
}

// Of those taken since `locks_taken` was `first`.
inline void release_locks_since(u64 first) {
    constexpr u64 stack_size = 8 << 20;
    while (held_locks.size && held_locks[held_locks.size - 1].serial >= first) {
        pthread_mutex_t *mutex = held_locks[--held_locks.size].mutex;
        // One on the stack has gone with its frame, and a wait for a condition gives its lock up.
        const bool is_gone = reinterpret_cast<u64>(__builtin_frame_address(0)) + 4096 -
                                 reinterpret_cast<u64>(mutex) <
                             stack_size;
        if (!is_gone && mutex->__data.__owner == gettid())
            pthread_mutex_unlock(mutex);
    }
}

} // namespace host

extern "C" {

int __wrap_pthread_mutex_lock(pthread_mutex_t *mutex) {
    return host::note_lock(mutex, pthread_mutex_lock(mutex));
}

int __wrap_pthread_mutex_trylock(pthread_mutex_t *mutex) {
    return host::note_lock(mutex, pthread_mutex_trylock(mutex));
}

int __wrap_pthread_mutex_unlock(pthread_mutex_t *mutex) {
    using host::held_locks;
    for (unsigned after = host::is_main_thread ? held_locks.size : 0; after > 0; --after)
        if (held_locks[after - 1].mutex == mutex) {
            held_locks.remove(after - 1);
            break;
        }
    return pthread_mutex_unlock(mutex);
}
}
