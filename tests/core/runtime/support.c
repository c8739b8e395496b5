#include "tests/core/runtime/support.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

struct pool *open_pool(struct pool_options options) {
    struct failure failure;
    options.threads |= THREAD_SANITIZER;
    struct pool *pool = pool_open(&options, &failure);
    assert_string_equal(pool ? "" : failure.text, "");
    return pool;
}

struct pool *open_crowded_pool(struct pool_options options) {
    cpu_set_t all;
    cpu_set_t one;
    assert_int_equal(sched_getaffinity(0, sizeof all, &all), 0);
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    struct pool *pool = open_pool(options);
    assert_int_equal(sched_setaffinity(0, sizeof all, &all), 0);
    return pool;
}

void *shared_bytes(struct pool *pool, size_t size) {
    jmp_buf exhausted;
    if (setjmp(exhausted)) {
        abort();
    }
    struct arena arena = pool_arena(pool, &exhausted);
    return arena_alloc(&arena, 1, size);
}

void run_job(struct pool *pool, job_function *job, void *argument) {
    struct failure failure;
    assert_string_equal(pool_run(pool, job, argument, &failure) ? "" : failure.text, "");
}

void run_failing_job(struct pool *pool, job_function *job, void *argument, enum failure_kind kind,
                     const char *words) {
    struct failure failure;
    assert_false(pool_run(pool, job, argument, &failure));
    assert_string_equal(strstr(failure.text, words) ? words : failure.text, words);
    assert_int_equal(failure.kind, kind);
}

void require(struct worker *worker, bool holds, const char *condition, int line) {
    if (!holds) {
        struct failure failure;
        fail(&failure, FAILURE_INPUT, "line %d, worker %u: not %s", line, worker->id, condition);
        worker_fail(worker, &failure);
    }
}

uint32_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 33);
}

bool uring_is_allowed(void) {
    struct failure failure;
    struct pool *pool = pool_open(
        &(struct pool_options){.workers = 2, .threads = true, .io = POOL_IO_URING}, &failure);
    const bool allowed = pool != NULL;
    pool_close(pool);
    return allowed;
}
