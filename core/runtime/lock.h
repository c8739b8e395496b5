// A mutex that works between processes, and costs nothing in a pool of one worker.
#ifndef HORNPIPE_RUNTIME_LOCK_H
#define HORNPIPE_RUNTIME_LOCK_H

#include <pthread.h>
#include <stdbool.h>

struct lock {
    bool needed;
    pthread_mutex_t mutex;
};

static inline void lock_init(struct lock *lock, bool needed) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutex_init(&lock->mutex, &attributes);
    pthread_mutexattr_destroy(&attributes);
    lock->needed = needed;
}

static inline void lock_acquire(struct lock *lock) {
    if (lock->needed) {
        pthread_mutex_lock(&lock->mutex);
    }
}

static inline bool lock_try(struct lock *lock) {
    return !lock->needed || pthread_mutex_trylock(&lock->mutex) == 0;
}

static inline void lock_release(struct lock *lock) {
    if (lock->needed) {
        pthread_mutex_unlock(&lock->mutex);
    }
}

#endif
