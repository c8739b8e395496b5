#include "core/runtime/future.h"
#include "core/runtime/pool.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

enum {
    ITERATIONS = 500,
    SLOTS = 6,
    LISTENERS = 20,
};

struct iteration {
    struct spark spark;
    struct future *before;
    struct future after; // its value points to `digest`
    uint64_t number;
    uint64_t digest;
};

struct master {
    struct spark spark;
    struct loop loop;
    struct future start;
    uint64_t first_digest;
    size_t next;
    size_t most_outstanding;
    bool has_ended;
    struct iteration iterations[ITERATIONS];
};

static uint64_t mix(uint64_t digest, uint64_t number) {
    return digest * 31 + number;
}

static enum spark_status iterate(struct scheduler *scheduler, struct spark *spark) {
    struct iteration *iteration = (struct iteration *)spark;
    if (!future_wait(scheduler, iteration->before)) {
        return SPARK_WAITING;
    }
    iteration->digest = mix(*(const uint64_t *)future_value(iteration->before), iteration->number);
    future_signal(scheduler, &iteration->after, &iteration->digest);
    return SPARK_DONE;
}

static struct spark *prepare(struct master *master, struct future *before) {
    struct iteration *iteration = &master->iterations[master->next];
    *iteration = (struct iteration){{.run = iterate}, before, .number = master->next};
    master->next++;
    return &iteration->spark;
}

// Each iteration needs the one before it.
static enum spark_status fold(struct scheduler *scheduler, struct spark *spark) {
    struct master *master = (struct master *)spark;
    if (master->next == 0) {
        loop_create(scheduler, &master->loop, SLOTS);
        future_signal(scheduler, &master->start, &master->first_digest);
    }
    while (master->next < ITERATIONS) {
        if (!loop_has_room(&master->loop)) {
            return SPARK_WAITING;
        }
        struct future *before =
            master->next ? &master->iterations[master->next - 1].after : &master->start;
        loop_spawn(&master->loop, prepare(master, before));
        master->most_outstanding = max_size(master->most_outstanding, master->loop.outstanding);
    }
    return loop_finish(&master->loop) ? SPARK_DONE : SPARK_WAITING;
}

// Sparks on every worker wait for a future that only the leader signals, between phases.
static enum spark_status listen(struct scheduler *scheduler, struct spark *spark) {
    struct master *master = (struct master *)spark;
    if (master->next == 0) {
        loop_create(scheduler, &master->loop, 0);
    }
    while (master->next < LISTENERS) {
        const uint32_t worker = (uint32_t)master->next % scheduler->worker->count;
        loop_spawn_on(&master->loop, prepare(master, &master->start), worker);
    }
    return loop_finish(&master->loop) ? SPARK_DONE : SPARK_WAITING;
}

static void run_master(struct worker *leader, void *argument) {
    struct master *master = argument;
    struct schedulers *schedulers = schedulers_create(leader);
    master->has_ended = schedulers_run(leader, schedulers, &master->spark);
    if (!master->has_ended) {
        master->most_outstanding = master->loop.outstanding;
        future_signal(master->loop.scheduler, &master->start, &master->first_digest);
        master->has_ended = schedulers_run(leader, schedulers, &master->spark);
    }
}

static void on_each_pool(spark_function *run, void (*verify)(const struct master *master)) {
    static const struct pool_options layouts[] = {
        {.workers = 1},
        {.workers = 3, .threads = true, .delay_seed = 1},
        {.workers = 5, .groups = 2, .threads = true, .ring_slots = 2},
    };
    for (size_t index = 0; index < COUNT_OF(layouts); index++) {
        struct failure failure;
        jmp_buf exhausted;
        struct pool *pool = pool_open(&layouts[index], &failure);
        assert_non_null(pool);
        struct arena arena = pool_arena(pool, &exhausted);
        struct master *master = ARENA_NEW(&arena, struct master);
        master->spark.run = run;
        master->first_digest = 7;
        assert_true(pool_run(pool, run_master, master, &failure));
        assert_true(master->has_ended);
        verify(master);
        pool_close(pool);
    }
}

static void verify_fold(const struct master *master) {
    uint64_t digest = master->first_digest;
    for (uint64_t number = 0; number < ITERATIONS; number++) {
        digest = mix(digest, number);
    }
    assert_int_equal(master->iterations[ITERATIONS - 1].digest, digest);
    assert_int_equal(master->most_outstanding, SLOTS);
}

static void a_dependent_loop_folds_in_order_within_its_slots(void **state) {
    (void)state;
    on_each_pool(fold, verify_fold);
}

static void verify_listeners(const struct master *master) {
    assert_int_equal(master->most_outstanding, LISTENERS);
    for (uint64_t number = 0; number < LISTENERS; number++) {
        assert_int_equal(master->iterations[number].digest, mix(master->first_digest, number));
    }
}

static void a_stuck_phase_ends_and_a_signal_wakes_every_waiter(void **state) {
    (void)state;
    on_each_pool(listen, verify_listeners);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dependent_loop_folds_in_order_within_its_slots),
        cmocka_unit_test(a_stuck_phase_ends_and_a_signal_wakes_every_waiter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
