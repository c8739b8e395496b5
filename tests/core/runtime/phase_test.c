#include <stdatomic.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/core/runtime/storm.h"
#include "tests/core/runtime/support.h"

// The result's arrays are gone.
static struct pool_statistics weather(struct pool_options options, struct storm_plan plan) {
    struct pool *pool = open_pool(options);
    struct storm_plan *shared = shared_bytes(pool, sizeof plan);
    *shared = plan;
    run_job(pool, storm_job, shared);
    struct arena arena = arena_private(NULL);
    const struct pool_statistics statistics = pool_statistics(pool, &arena);
    arena_release(&arena);
    pool_close(pool);
    assert_int_equal(statistics.phases, plan.phases);
    assert_int_equal(statistics.total.tuples,
                     options.workers * plan.phases * ((1 << plan.generations) - 1));
    return statistics;
}

static void every_shape_of_pool_delivers_in_order(void **state) {
    (void)state;
    static const uint32_t shapes[][2] = {{1, 0}, {2, 0},  {2, 2},   {3, 2}, {5, 0},
                                         {7, 3}, {17, 0}, {23, 11}, {70, 1}};
    for (uint32_t i = 0; i < 2 * COUNT_OF(shapes); i++) {
        weather((struct pool_options){.workers = shapes[i / 2][0],
                                      .groups = shapes[i / 2][1],
                                      .threads = i % 2,
                                      .ring_slots = i % 3},
                (struct storm_plan){i, 3, 6, 0});
    }
}

static void one_group_needs_no_weight(void **state) {
    (void)state;
    const struct worker_statistics total =
        weather((struct pool_options){.workers = 4, .groups = 1}, (struct storm_plan){1, 2, 10, 0})
            .total;
    assert_true(total.within_group.messages > 0);
    assert_int_equal(total.within_group.bytes, 12 * total.within_group.messages);
    assert_int_equal(total.across_groups.messages, 0);
    assert_int_equal(total.terminated_messages + total.request_messages, 0);
}

static void weights_cost_fewer_messages_than_acknowledgements(void **state) {
    (void)state;
    const struct worker_statistics total =
        weather((struct pool_options){.workers = 4, .groups = 2}, (struct storm_plan){1, 1, 13, 0})
            .total;
    assert_true(total.terminated_messages >= 2);
    assert_true(total.terminated_messages + total.request_messages + total.supply_messages <
                total.across_groups.messages);
}

static void exhausted_weight_is_requested_and_supplied(void **state) {
    (void)state;
    const struct worker_statistics total =
        weather((struct pool_options){.workers = 6, .groups = 3, .weights = {2, 1, 1}},
                (struct storm_plan){2, 2, 7, 0})
            .total;
    assert_true(total.request_messages > 0);
    assert_int_equal(total.supply_messages, total.request_messages);
}

static void many_workers_start_under_few_open_files(void **state) {
    (void)state;
    if (THREAD_SANITIZER || ADDRESS_SANITIZER) {
        skip(); // each worker would cost megabytes of shadow memory
    }
    static const uint32_t cases[][2] = {{512, 1024}, {1024, 1024}, {32, 64}, {100, 64}};
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &before), 0);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){cases[i][1], before.rlim_max}),
                         0);
        weather((struct pool_options){.workers = cases[i][0]}, (struct storm_plan){i, 2, 2, 0});
    }
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &before), 0);
}

// ---- One group only sends, and the other only receives.

enum {
    FLOOD = 5000 // messages of the largest weight: more than a group's word can hold
};

struct flood {
    uint32_t sent;
    uint32_t received;
};

static bool flood_step(struct worker *worker, void *context) {
    struct flood *flood = context;
    if (worker->id == 1) {
        return flood->received < FLOOD; // stays active, and so keeps its weight
    }
    if (flood->sent < FLOOD) {
        worker_send(worker, 1, (struct message){.tag = flood->sent++});
    }
    return flood->sent < FLOOD;
}

static void flood_receive(struct worker *worker, void *context, struct message message) {
    struct flood *flood = context;
    REQUIRE(worker, !message.body && message.tag == flood->received++);
}

static void flood_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.step = flood_step, .receive = flood_receive};
    worker_run_phase(leader, &phase, argument);
}

static void a_group_hands_back_weight_that_it_cannot_hold(void **state) {
    (void)state;
    struct pool *pool = open_pool(
        (struct pool_options){.workers = 2, .groups = 2, .weights.large = POOL_MAX_WEIGHT});
    struct flood *flood = shared_bytes(pool, sizeof *flood);
    run_job(pool, flood_job, flood);
    assert_int_equal(flood->received, FLOOD);
    pool_close(pool);
}

// ---- Claiming idle workers

static void claim_start(struct worker *worker, void *context) {
    uint32_t *claims = context;
    if (worker->id != 0) {
        return;
    }
    for (uint32_t lane = 0; lane < worker->lane_count; lane++) {
        REQUIRE(worker, worker_claim_idle(worker) == lane);
    }
    REQUIRE(worker, worker_claim_idle(worker) == NO_LANE);
    for (uint32_t lane = 0; lane < worker->lane_count; lane++) {
        ++*claims;
        worker_send(worker, worker->neighbour[lane], (struct message){0});
    }
}

static void ignore(struct worker *worker, void *context, struct message message) {
    (void)worker;
    (void)context;
    (void)message;
}

static void claim_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = claim_start, .receive = ignore};
    worker_run_phase(leader, &phase, argument);
}

static void idle_neighbours_are_claimed_once_and_nearest_first(void **state) {
    (void)state;
    struct pool *pool = open_pool((struct pool_options){.workers = 9, .groups = 3});
    uint32_t *claims = shared_bytes(pool, sizeof *claims);
    run_job(pool, claim_job, claims);
    run_job(pool, claim_job, claims);
    assert_int_equal(*claims, 8);
    pool_close(pool);
}

// ---- Taking turns. Each worker, once woken, keeps its CPU until all the others have run.

static void rendezvous(struct worker *worker, void *arrived) {
    atomic_fetch_add((_Atomic uint32_t *)arrived, 1);
    while (atomic_load((_Atomic uint32_t *)arrived) % worker->count != 0) {
        worker_poll(worker);
        usleep(1000);
    }
}

static void rendezvous_job(struct worker *leader, void *arrived) {
    static const struct phase phase = {.start = rendezvous};
    for (int i = 0; i < 3; i++) {
        worker_run_phase(leader, &phase, arrived);
    }
}

static void workers_that_never_sleep_starve_nobody(void **state) {
    (void)state;
    struct pool *pool = open_crowded_pool((struct pool_options){.workers = 20});
    _Atomic uint32_t *arrived = shared_bytes(pool, sizeof *arrived);
    run_job(pool, rendezvous_job, arrived);
    assert_int_equal(*arrived, 60);
    pool_close(pool);
}

// ---- Sending between phases

static void count_tags(struct worker *worker, void *context, struct message message) {
    (void)worker;
    atomic_fetch_add((_Atomic uint32_t *)context, message.tag);
}

static void early_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.receive = count_tags};
    for (uint32_t id = 0; id < leader->count; id++) {
        worker_send(leader, id, (struct message){.tag = 1});
    }
    worker_run_phase(leader, &phase, argument);
    worker_send(leader, leader->count - 1, (struct message){.tag = 100});
}

static void messages_sent_between_phases_arrive_in_the_next_of_that_job(void **state) {
    (void)state;
    for (uint32_t workers = 1; workers <= 5; workers += 4) {
        struct pool *pool = open_pool((struct pool_options){.workers = workers, .groups = 2});
        _Atomic uint32_t *sum = shared_bytes(pool, sizeof *sum);
        run_job(pool, early_job, sum);
        run_job(pool, early_job, sum);
        assert_int_equal(*sum, 2 * workers);
        pool_close(pool);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_shape_of_pool_delivers_in_order),
        cmocka_unit_test(one_group_needs_no_weight),
        cmocka_unit_test(weights_cost_fewer_messages_than_acknowledgements),
        cmocka_unit_test(exhausted_weight_is_requested_and_supplied),
        cmocka_unit_test(many_workers_start_under_few_open_files),
        cmocka_unit_test(a_group_hands_back_weight_that_it_cannot_hold),
        cmocka_unit_test(idle_neighbours_are_claimed_once_and_nearest_first),
        cmocka_unit_test(workers_that_never_sleep_starve_nobody),
        cmocka_unit_test(messages_sent_between_phases_arrive_in_the_next_of_that_job),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
