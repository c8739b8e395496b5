#include <sched.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "core/runtime/heap.h"
#include "core/runtime/station.h"
#include "tests/core/runtime/support.h"

#define MEBIBYTE ((size_t)1 << 20)

static struct pool_statistics statistics_of(const struct pool *pool) {
    struct arena arena = arena_private(NULL);
    const struct pool_statistics statistics = pool_statistics(pool, &arena);
    arena_release(&arena);
    return statistics;
}

static void classes_are_ordered_and_waste_little(void **state) {
    (void)state;
    size_t first_of_class = 1;
    for (size_t size = 2; size <= LARGEST_CLASS; size++) {
        if (heap_class_of(size) != heap_class_of(size - 1)) {
            assert_int_equal(heap_class_of(size), heap_class_of(size - 1) + 1);
            assert_int_equal(size % 16, 1);
            first_of_class = size;
        }
        assert_true(size - first_of_class < max_size(16, first_of_class / 4));
    }
    assert_int_equal(heap_class_of(0), 0);
    assert_int_equal(heap_class_of(LARGEST_CLASS), CLASS_COUNT - 1);
}

// ---- Random traffic. Each block is stamped, and any worker may be the one to check and free it.

enum {
    SHELVES = 509,
    EXCHANGES = 6000,
    STAMP_STRIDE = 251, // words
};

struct churn {
    size_t *_Atomic shelves[SHELVES];
};

static size_t random_size(uint64_t *random) {
    const uint32_t top_bit = next_random(random) % 256 ? 17 : 23;
    const size_t power = (size_t)16 << next_random(random) % (top_bit - 4);
    return next_random(random) % 2 ? power : power + next_random(random) % power;
}

static size_t *make_block(struct worker *worker, uint64_t *random) {
    const size_t size = random_size(random);
    const bool zeroed = next_random(random) % 2;
    size_t *block = zeroed ? worker_alloc_zeroed(worker, size) : worker_alloc(worker, size);
    REQUIRE(worker, (uintptr_t)block % (size & (size - 1) ? 16 : min_size(size, CACHE_LINE)) == 0);
    const size_t last = size / sizeof *block - 1;
    for (size_t word = last % STAMP_STRIDE; word <= last; word += STAMP_STRIDE) {
        REQUIRE(worker, !zeroed || block[word] == 0);
        block[word] = (uintptr_t)block + size;
    }
    block[0] = size;
    return block;
}

static void check_and_free(struct worker *worker, size_t *block) {
    if (block) {
        const size_t size = block[0];
        const size_t last = size / sizeof *block - 1;
        for (size_t word = last % STAMP_STRIDE; word <= last; word += STAMP_STRIDE) {
            REQUIRE(worker, word == 0 || block[word] == (uintptr_t)block + size);
        }
        worker_free(worker, block, size);
    }
}

static void churn_start(struct worker *worker, void *context) {
    struct churn *churn = context;
    uint64_t random = worker->id;
    for (int i = 0; i < EXCHANGES; i++) {
        size_t *block = make_block(worker, &random);
        check_and_free(worker,
                       atomic_exchange(&churn->shelves[next_random(&random) % SHELVES], block));
    }
}

static void churn_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = churn_start};
    struct churn *churn = argument;
    worker_run_phase(leader, &phase, churn);
    for (int shelf = 0; shelf < SHELVES; shelf++) {
        check_and_free(leader, churn->shelves[shelf]);
    }
}

static void blocks_never_overlap(void **state) {
    (void)state;
    static const struct pool_options pools[] = {
        {.workers = 1}, {.workers = 2}, {.workers = 3, .threads = true}, {.workers = 9}};
    for (size_t i = 0; i < COUNT_OF(pools); i++) {
        struct pool *pool = open_pool(pools[i]);
        run_job(pool, churn_job, shared_bytes(pool, sizeof(struct churn)));
        pool_close(pool);
    }
}

// ---- Reuse and the limit

struct hoard {
    size_t block_size;
    size_t total;
    uint32_t taker;
    void **blocks; // linked through their first words
};

static void hoard_start(struct worker *worker, void *context) {
    struct hoard *hoard = context;
    for (size_t taken = 0; worker->id == hoard->taker && taken < hoard->total;
         taken += hoard->block_size) {
        void **block = worker_alloc(worker, hoard->block_size);
        *block = hoard->blocks;
        hoard->blocks = block;
    }
}

static void hoard_job(struct worker *leader, void *argument) {
    static const struct phase take = {.start = hoard_start};
    static const struct phase collect = {0};
    struct hoard *hoard = argument;
    worker_run_phase(leader, &take, hoard);
    while (hoard->blocks) {
        void **block = hoard->blocks;
        hoard->blocks = *block;
        worker_free(leader, block, hoard->block_size);
    }
    worker_run_phase(leader, &collect, NULL);
}

static void any_worker_can_use_the_whole_limit_in_any_size(void **state) {
    (void)state;
    static const size_t sizes[] = {256, 4096, 20 * MEBIBYTE, 20480, 1 << 17, 3 * MEBIBYTE, 1024};
    struct pool *pool =
        open_pool((struct pool_options){.workers = 2, .memory_limit = 40 * MEBIBYTE});
    struct hoard *hoard = shared_bytes(pool, sizeof *hoard);
    for (uint32_t i = 0; i < COUNT_OF(sizes); i++) {
        *hoard = (struct hoard){.block_size = sizes[i], .total = 20 * MEBIBYTE, .taker = i % 2};
        run_job(pool, hoard_job, hoard);
    }
    assert_in_range(statistics_of(pool).peak_memory, 20 * MEBIBYTE, 40 * MEBIBYTE);
    pool_close(pool);
}

static void the_limit_fails_the_job_and_reset_recovers(void **state) {
    (void)state;
    static const size_t sizes[] = {1024, MEBIBYTE, 17 * MEBIBYTE, SIZE_MAX};
    for (uint32_t workers = 1; workers <= 3; workers += 2) {
        struct pool *pool =
            open_pool((struct pool_options){.workers = workers, .memory_limit = 16 * MEBIBYTE});
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            struct hoard *hoard = shared_bytes(pool, sizeof *hoard);
            *hoard = (struct hoard){sizes[i], 17 * MEBIBYTE, workers - 1, NULL};
            run_failing_job(pool, hoard_job, hoard, FAILURE_MEMORY, "the limit is 16 MiB");
            assert_true(statistics_of(pool).total.pages > 0);
            pool_reset(pool);
            assert_int_equal(statistics_of(pool).total.pages, 0);
            hoard = shared_bytes(pool, sizeof *hoard);
            *hoard = (struct hoard){4096, 8 * MEBIBYTE, 0, NULL};
            run_job(pool, hoard_job, hoard);
        }
        pool_close(pool);
    }
}

static void the_host_unwinds_at_the_limit(void **state) {
    (void)state;
    struct pool *pool = open_pool((struct pool_options){.workers = 1, .memory_limit = 1});
    jmp_buf exhausted;
    struct arena arena = pool_arena(pool, &exhausted);
    if (setjmp(exhausted) == 0) {
        assert_null(arena_alloc(&arena, 1, 1));
    }
    pool_close(pool);
}

// A pinned block between the tables keeps them from growing in place.
static void doubling_job(struct worker *leader, void *argument) {
    (void)argument;
    for (size_t size = 2 * MEBIBYTE; size <= 32 * MEBIBYTE; size *= 2) {
        void *table = worker_alloc(leader, size);
        worker_alloc(leader, 2 * MEBIBYTE);
        worker_free(leader, table, size);
    }
}

static void freed_tables_do_not_stay_resident_as_memory_grows(void **state) {
    (void)state;
    struct pool *pool = open_pool((struct pool_options){.workers = 2});
    run_job(pool, doubling_job, NULL);
    const struct pool_statistics statistics = statistics_of(pool);
    assert_int_equal(statistics.peak_memory, (32 + 5 * 2) * MEBIBYTE);
    assert_true(statistics.total.pages * (size_t)getpagesize() <= statistics.peak_memory);
    pool_close(pool);
}

static void touch_start(struct worker *worker, void *context) {
    (void)context;
    memset(worker_alloc(worker, 100), 1, 100);
}

static void touch_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = touch_start};
    worker_run_phase(leader, &phase, argument);
}

static void many_workers_share_their_huge_pages(void **state) {
    (void)state;
    struct pool *pool = open_pool((struct pool_options){.workers = 40});
    run_job(pool, touch_job, NULL);
    assert_true(statistics_of(pool).peak_memory <=
                (size_t)sysconf(_SC_NPROCESSORS_ONLN) * CHUNK_SIZE);
    pool_close(pool);
}

static void hint_job(struct worker *leader, void *argument) {
    (void)argument;
    const char *text = memcpy(worker_alloc(leader, sizeof "kept"), "kept", sizeof "kept");
    const struct segment *segment = station_of(leader)->heap.segment;
    const struct chunk *chunk = &segment->chunks[segment_unit_of(segment, text) / UNITS_PER_CHUNK];
    REQUIRE(leader, !chunk->huge);
    worker_expect_to_fill(leader);
    REQUIRE(leader, chunk->huge && strcmp(text, "kept") == 0);
}

static void a_job_may_ask_for_its_huge_page_early(void **state) {
    (void)state;
    struct pool *pool = open_pool((struct pool_options){.workers = 2});
    run_job(pool, hint_job, NULL);
    pool_close(pool);
}

static void a_limit_of_one_chunk_serves_every_worker(void **state) {
    (void)state;
    struct pool *pool =
        open_pool((struct pool_options){.workers = 4, .memory_limit = 3 * MEBIBYTE});
    shared_bytes(pool, 1);
    run_job(pool, touch_job, NULL);
    assert_int_equal(statistics_of(pool).peak_memory, CHUNK_SIZE);
    pool_close(pool);
}

static void poison_job(struct worker *leader, void *argument) {
    (void)argument;
#if ADDRESS_SANITIZER
    for (size_t size = 24; size < 8 * MEBIBYTE; size *= 8) {
        char *block = worker_alloc(leader, size);
        REQUIRE(leader, !__asan_region_is_poisoned(block, size));
        worker_free(leader, block, size);
        REQUIRE(leader, __asan_address_is_poisoned(block));
        REQUIRE(leader, __asan_address_is_poisoned(block + size - 1));
    }
#else
    (void)leader;
#endif
}

static void freed_blocks_are_poisoned(void **state) {
    (void)state;
    if (!ADDRESS_SANITIZER) {
        skip();
    }
    struct pool *pool = open_pool((struct pool_options){.workers = 1});
    run_job(pool, poison_job, NULL);
    pool_close(pool);
}

// ---- Retiring. Each worker keeps replacing its own block while it reads the others'.

enum {
    RETIRING_WORKERS = 4,
    REPLACEMENTS = 20000,
    BLOCK_WORDS = 128,
};

struct board {
    uint64_t *_Atomic blocks[RETIRING_WORKERS];
    uint32_t replaced[RETIRING_WORKERS];
};

static void replace_block(struct worker *worker, struct board *board) {
    const size_t size = BLOCK_WORDS * sizeof(uint64_t);
    uint64_t *block = worker_alloc(worker, size);
    block[0] = block[BLOCK_WORDS - 1] = ++board->replaced[worker->id];
    worker_retire(worker, atomic_exchange(&board->blocks[worker->id], block), size);
}

static bool retire_step(struct worker *worker, void *context) {
    struct board *board = context;
    const uint32_t turn = board->replaced[worker->id];
    const uint64_t *read = atomic_load(&board->blocks[turn % worker->count]);
    const uint64_t stamp = read ? read[0] : 0;
    replace_block(worker, board);
    worker_send(worker, (worker->id + 1) % worker->count, (struct message){0});
    worker_poll(worker);
    REQUIRE(worker, !read || (read[0] == stamp && read[BLOCK_WORDS - 1] == stamp));
    return turn + 1 < REPLACEMENTS;
}

static bool retire_step_until_done(struct worker *worker, void *context) {
    const struct board *board = context;
    return board->replaced[worker->id] < REPLACEMENTS && retire_step(worker, context);
}

static void retire_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.step = retire_step_until_done};
    worker_run_phase(leader, &phase, argument);
    for (int i = 0; i < REPLACEMENTS; i++) {
        replace_block(leader, argument);
        worker_reclaim(leader);
    }
}

// Each worker retires 20 MB, so the limit is met only if blocks are freed within the phase.
static void retired_blocks_outlive_their_readers_but_not_for_long(void **state) {
    (void)state;
    for (uint32_t workers = 1; workers <= RETIRING_WORKERS; workers *= 2) {
        struct pool *pool = open_pool((struct pool_options){
            .workers = workers, .memory_limit = 14 * MEBIBYTE, .delay_seed = workers});
        run_job(pool, retire_job, shared_bytes(pool, sizeof(struct board)));
        pool_close(pool);
    }
}

enum {
    ORPHANED_RUN = 10 << 20,
    ORPHANED_BLOCKS = 2048,
    ORPHANED_BLOCK = 1024,
};

static bool has_orphans(struct worker *worker) {
    bool found = false;
    for (size_t list = 0; list < ORPHAN_LISTS; list++) {
        found |= atomic_load(&station_of(worker)->control->orphans[list]) != NULL;
    }
    return found;
}

// The leader is reading from before worker 1 retires its blocks until after it has gone idle.
static void orphan_start(struct worker *worker, void *context) {
    atomic_bool *leader_reads = context;
    if (worker->id == 0) {
        atomic_store(leader_reads, true);
        while (!has_orphans(worker)) {
            worker_poll(worker);
        }
        return;
    }
    while (!atomic_exchange(leader_reads, false)) {
        sched_yield();
    }
    worker_retire(worker, worker_alloc(worker, ORPHANED_RUN), ORPHANED_RUN);
    for (int i = 0; i < ORPHANED_BLOCKS; i++) {
        worker_retire(worker, worker_alloc(worker, ORPHANED_BLOCK), ORPHANED_BLOCK);
    }
}

static void orphan_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = orphan_start};
    for (int turn = 0; turn < 20; turn++) {
        worker_run_phase(leader, &phase, argument);
        worker_free(leader, worker_alloc(leader, ORPHANED_RUN), ORPHANED_RUN);
    }
}

// The limit has room for one run, which the leader needs while its owner is idle, and for a few
// turns' worth of small blocks.
static void an_idle_workers_retired_blocks_are_used_again(void **state) {
    (void)state;
    struct pool *pool =
        open_pool((struct pool_options){.workers = 2, .memory_limit = 22 * MEBIBYTE});
    run_job(pool, orphan_job, shared_bytes(pool, sizeof(atomic_bool)));
    pool_close(pool);
}

// ---- What a job leaves behind

static void take_scratch(struct worker *worker, void *context) {
    (void)context;
    struct arena arena = worker_scratch_arena(worker);
    arena_alloc(&arena, 1, MEBIBYTE);
    worker_alloc_scratch(worker, 100);
}

// Worker 0 fails with its messages unread, in the ring and in the backlog.
static void litter(struct worker *worker, void *context) {
    take_scratch(worker, context);
    worker_retire(worker, worker_alloc(worker, MEBIBYTE), MEBIBYTE);
    const uint32_t size = MEBIBYTE / 4;
    for (uint32_t sent = 0; sent < 8; sent++) {
        worker_send(worker, sent % 2 ? 0 : worker->id,
                    (struct message){.body = worker_alloc(worker, size), .capacity = size});
    }
    worker_send(worker, 0, (struct message){.body = context, .size = 16}); // only lent
    atomic_uint *littered = context;
    atomic_fetch_add(littered, 1);
    while (worker->id == 0 && atomic_load(littered) % worker->count) {
        sched_yield();
    }
    REQUIRE(worker, worker->id != 0);
}

static void litter_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = litter};
    worker_run_phase(leader, &phase, argument);
}

static void scratch_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = take_scratch};
    worker_run_phase(leader, &phase, argument);
}

static void a_job_leaves_no_scratch_messages_or_retired_blocks(void **state) {
    (void)state;
    for (uint32_t workers = 1; workers <= 3; workers++) {
        struct pool *pool = open_pool((struct pool_options){
            .workers = workers, .memory_limit = 32 * MEBIBYTE, .ring_slots = 2});
        void *littered = shared_bytes(pool, 16);
        for (int turn = 0; turn < 100; turn++) {
            run_failing_job(pool, litter_job, littered, FAILURE_INPUT, "worker->id != 0");
            run_job(pool, scratch_job, NULL);
        }
        pool_close(pool);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(classes_are_ordered_and_waste_little),
        cmocka_unit_test(blocks_never_overlap),
        cmocka_unit_test(any_worker_can_use_the_whole_limit_in_any_size),
        cmocka_unit_test(the_limit_fails_the_job_and_reset_recovers),
        cmocka_unit_test(the_host_unwinds_at_the_limit),
        cmocka_unit_test(freed_tables_do_not_stay_resident_as_memory_grows),
        cmocka_unit_test(many_workers_share_their_huge_pages),
        cmocka_unit_test(a_job_may_ask_for_its_huge_page_early),
        cmocka_unit_test(a_limit_of_one_chunk_serves_every_worker),
        cmocka_unit_test(freed_blocks_are_poisoned),
        cmocka_unit_test(retired_blocks_outlive_their_readers_but_not_for_long),
        cmocka_unit_test(an_idle_workers_retired_blocks_are_used_again),
        cmocka_unit_test(a_job_leaves_no_scratch_messages_or_retired_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
