#include "tests/core/api/support.h"

#include <string.h>
#include <unistd.h>

#ifdef __SANITIZE_THREAD__
#define THREADS true
#else
#define THREADS false
#endif

hp_pool *new_pool(const char *jobs) {
    hp_pool *pool = hp_pool_new();
    assert_int_equal(hp_pool_set(pool, "jobs", jobs), HP_OK);
    if (THREADS) {
        assert_int_equal(hp_pool_set(pool, "threads", "true"), HP_OK);
    }
    return pool;
}

bool has_processes(const char *jobs) {
    return !THREADS && strcmp(jobs, "1") != 0;
}

hp_status load(hp_datalog *datalog, const char *text) {
    return hp_datalog_load_text(datalog, "text.dl", text, strlen(text));
}

hp_datalog *loaded(hp_pool *pool, const char *text) {
    hp_datalog *datalog = hp_datalog_new(pool);
    assert_int_equal(load(datalog, text), HP_OK);
    return datalog;
}

static void *keep_cancelling(void *argument) {
    struct canceller *canceller = argument;
    usleep(canceller->microseconds);
    while (!canceller->is_done) {
        hp_pool_cancel(canceller->pool);
        usleep(1);
    }
    return NULL;
}

void start_cancelling(struct canceller *canceller, hp_pool *pool, unsigned microseconds) {
    *canceller = (struct canceller){.pool = pool, .microseconds = microseconds};
    assert_int_equal(pthread_create(&canceller->thread, NULL, keep_cancelling, canceller), 0);
}

void stop_cancelling(struct canceller *canceller) {
    canceller->is_done = true;
    pthread_join(canceller->thread, NULL);
}
