// Many short jobs with random delays, the smallest rings and tiny weights.
#include "tests/core/runtime/storm.h"
#include "tests/core/runtime/support.h"

enum {
    JOBS_PER_SHAPE = THREAD_SANITIZER || ADDRESS_SANITIZER ? 400 : 2000,
    CROWDED_JOBS = 200,
};

static void run_short_jobs(enum pool_io io) {
    static const struct pool_options shapes[] = {
        {.workers = 2, .groups = 1},
        {.workers = 2, .groups = 2, .weights = {1, 1, 1}},
        {.workers = 3, .groups = 1, .threads = true},
        {.workers = 3, .groups = 2, .weights = {4, 1, 3}},
        {.workers = 5, .groups = 3, .weights = {2, 2, 9}, .threads = true},
        {.workers = 9, .groups = 2, .weights = {8, 2, 30}},
    };
    for (uint32_t shape = 0; shape < COUNT_OF(shapes); shape++) {
        struct pool_options options = shapes[shape];
        options.io = io;
        options.ring_slots = 1;
        options.delay_seed = shape + 1;
        options.memory_limit = 32 << 20;
        const bool crowded = options.workers > 8; // these take turns, and run longer
        struct pool *pool = crowded ? open_crowded_pool(options) : open_pool(options);
        struct storm_plan *plan = shared_bytes(pool, sizeof *plan);
        for (uint32_t job = 0; job < (crowded ? CROWDED_JOBS : JOBS_PER_SHAPE); job++) {
            *plan = (struct storm_plan){job, 1 + job % 2, 1 + job % 3, 0};
            run_job(pool, storm_job, plan);
        }
        pool_close(pool);
    }
}

static void on_io_uring(void **state) {
    (void)state;
    if (!uring_is_allowed()) {
        skip();
    }
    run_short_jobs(POOL_IO_URING);
}

static void on_futexes(void **state) {
    (void)state;
    run_short_jobs(POOL_IO_FUTEX);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_io_uring),
        cmocka_unit_test(on_futexes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
