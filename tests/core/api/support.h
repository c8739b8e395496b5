// What the tests of the public header share.
#ifndef HORNPIPE_TESTS_API_SUPPORT_H
#define HORNPIPE_TESTS_API_SUPPORT_H

#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "core/hornpipe.h"

#include <cmocka.h>

// Under ThreadSanitizer the workers are threads.
hp_pool *new_pool(const char *jobs);
bool has_processes(const char *jobs);

hp_status load(hp_datalog *datalog, const char *text);
hp_datalog *loaded(hp_pool *pool, const char *text);

// A thread that waits, and then cancels the pool's work again and again.
struct canceller {
    hp_pool *pool;
    unsigned microseconds;
    pthread_t thread;
    atomic_bool is_done;
};

void start_cancelling(struct canceller *canceller, hp_pool *pool, unsigned microseconds);
void stop_cancelling(struct canceller *canceller);

#endif
