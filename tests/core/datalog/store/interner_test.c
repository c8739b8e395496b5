#include "core/datalog/store/interner.h"

#include <stdio.h>

#include "tests/core/runtime/support.h"

enum {
    NAME_SIZE = 320,
    BATCH = 100,
};

// Of many lengths, and with a zero byte in some.
static struct span name_of(uint32_t index, char *bytes) {
    const uint32_t length = (uint32_t)snprintf(bytes, NAME_SIZE, "%u.", index);
    const uint32_t padding = index % 50 ? index % 13 : index % 300;
    memset(bytes + length, index % 3 ? 'x' : '\0', padding);
    return (struct span){bytes, length + padding};
}

static bool holds(const struct interner *interner, uint32_t number, struct span span) {
    const struct span found = interner_get(interner, number);
    return found.bytes && found.length == span.length &&
           memcmp(found.bytes, span.bytes, span.length) == 0 && !found.bytes[found.length] &&
           (uintptr_t)found.bytes % 4 == 0;
}

static void intern_alone(struct worker *leader, void *argument) {
    (void)argument;
    const struct name constants[] = {{.bytes = "", .length = 0}, {.bytes = "b", .length = 1}};
    struct interner *interner = interner_create(leader, 1, constants, COUNT_OF(constants));
    REQUIRE(leader, interner_add(interner, leader, (struct span){NULL, 0}) == 1);
    REQUIRE(leader, interner_add(interner, leader, span_of_text("b")) == 2);
    char bytes[NAME_SIZE];
    for (uint32_t round = 0; round < 2; round++) {
        for (uint32_t index = 0; index < 20000; index++) {
            const struct span name = name_of(index, bytes);
            REQUIRE(leader, interner_add(interner, leader, name) == 3 + index);
            REQUIRE(leader, holds(interner, 3 + index, name));
        }
    }
    REQUIRE(leader, interner_limit(interner) >= 20003 && interner_limit(interner) < 21000);
    const uint32_t unused[] = {0, 20003, 1 << 20, UINT32_MAX};
    struct span spans[COUNT_OF(unused)];
    interner_get_many(interner, unused, COUNT_OF(unused), spans);
    for (size_t n = 0; n < COUNT_OF(unused); n++) {
        REQUIRE(leader, !spans[n].bytes && !interner_get(interner, unused[n]).bytes);
    }
    const struct span huge = {worker_alloc_zeroed(leader, 1 << 20), 1 << 20};
    REQUIRE(leader, holds(interner, interner_add(interner, leader, huge), huge));
}

static void one_worker_gets_consecutive_numbers(void **state) {
    (void)state;
    for (uint32_t workers = 1; workers <= 2; workers++) {
        struct pool *pool = open_pool((struct pool_options){.workers = workers});
        run_job(pool, intern_alone, NULL);
        pool_close(pool);
    }
}

struct race {
    struct interner *interner;
    uint32_t name_count;
    uint32_t numbers[]; // per worker, then per name
};

// Half of the workers go in the same order, so that they collide on the same slots.
static void intern_all(struct worker *worker, void *context) {
    struct race *race = context;
    const uint32_t batches = race->name_count / BATCH;
    uint32_t *numbers = race->numbers + (size_t)worker->id * race->name_count;
    for (uint32_t batch = 0; batch < batches; batch++) {
        const uint32_t first = (worker->id % 4 < 2 ? batch : batches - 1 - batch) * BATCH;
        char bytes[BATCH][NAME_SIZE];
        struct span names[BATCH];
        for (uint32_t n = 0; n < BATCH; n++) {
            names[n] = name_of(first + n, bytes[n]);
        }
        interner_add_many(race->interner, worker, names, BATCH, numbers + first);
        for (uint32_t n = 0; n < BATCH; n++) {
            REQUIRE(worker, holds(race->interner, numbers[first + n], names[n]));
        }
    }
}

static void run_race(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = intern_all};
    struct race *race = argument;
    race->interner = interner_create(leader, 0, NULL, 0);
    worker_run_phase(leader, &phase, race);
    for (size_t n = 0; n < (size_t)leader->count * race->name_count; n++) {
        REQUIRE(leader, race->numbers[n] == race->numbers[n % race->name_count]);
    }
    uint32_t listed = 0;
    for (uint32_t number = 0; number < interner_limit(race->interner); number++) {
        listed += interner_get(race->interner, number).bytes != NULL;
    }
    REQUIRE(leader, listed == race->name_count);
}

static void race_in(struct pool_options options, uint32_t name_count) {
    struct pool *pool = open_pool(options);
    struct race *race =
        shared_bytes(pool, sizeof(*race) + sizeof(uint32_t) * options.workers * name_count);
    race->name_count = name_count;
    for (int round = 0; round < 3; round++) {
        run_job(pool, run_race, race);
    }
    pool_close(pool);
}

static void workers_agree_on_every_number(void **state) {
    (void)state;
    race_in((struct pool_options){.workers = 2}, 50000);
    race_in((struct pool_options){.workers = 4, .threads = true}, 20000);
    race_in((struct pool_options){.workers = 33}, 3000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_worker_gets_consecutive_numbers),
        cmocka_unit_test(workers_agree_on_every_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
