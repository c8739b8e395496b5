// Micro-benchmarks of the runtime: runtime [WORKERS [threads] [futex]]
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/runtime/pool.h"
#include "core/runtime/worker.h"

enum {
    REPEATS = 5, // the best one counts
    LIVE_BLOCKS = 4096,
    TABLE_SIZE = 1 << 20,
};

struct benchmark {
    const char *name;
    job_function *job;
    uint32_t operations;
};

static double seconds_now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void empty_job(struct worker *leader, void *argument) {
    (void)leader;
    (void)argument;
}

static bool no_work(struct worker *worker, void *context) {
    (void)worker;
    (void)context;
    return false;
}

static void phases_job(struct worker *leader, void *count) {
    static const struct phase phase = {.step = no_work};
    for (uint32_t i = 0; i < *(const uint32_t *)count; i++) {
        worker_run_phase(leader, &phase, NULL);
    }
}

static void pass_on(struct worker *worker, void *context, struct message message) {
    (void)context;
    if (message.tag-- > 0) {
        worker_send(worker, (worker->id + 1) % worker->count, message);
    }
}

static void relay_job(struct worker *leader, void *count) {
    static const struct phase phase = {.receive = pass_on};
    pass_on(leader, NULL, (struct message){.tag = *(const uint32_t *)count});
    worker_run_phase(leader, &phase, NULL);
}

// Replaces blocks of 16 to 512 bytes in a scattered order.
static void replace_blocks(struct worker *leader, uint32_t count,
                           void (*release)(struct worker *, void *, size_t)) {
    void *blocks[LIVE_BLOCKS] = {0};
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t slot = i * 2654435761U >> 20;
        const size_t size = (size_t)16 << slot % 6;
        release(leader, blocks[slot], size);
        blocks[slot] = worker_alloc(leader, size);
        if (i % LIVE_BLOCKS == 0) {
            worker_reclaim(leader);
        }
    }
}

static void free_job(struct worker *leader, void *count) {
    replace_blocks(leader, *(const uint32_t *)count, worker_free);
}

static void retire_job(struct worker *leader, void *count) {
    replace_blocks(leader, *(const uint32_t *)count, worker_retire);
}

static void grow(struct worker *worker, void *count) {
    for (uint32_t i = worker->id; i < *(const uint32_t *)count; i += worker->count) {
        char *table = worker_alloc_zeroed(worker, TABLE_SIZE);
        for (size_t offset = 0; offset < TABLE_SIZE; offset += 4096) {
            table[offset] = 1;
        }
    }
}

static void growth_job(struct worker *leader, void *count) {
    static const struct phase phase = {.start = grow};
    worker_run_phase(leader, &phase, count);
}

static _Noreturn void give_up(const char *cause) {
    fprintf(stderr, "runtime: error: %s\n", cause);
    exit(EXIT_FAILURE);
}

static struct pool *open_pool(const struct pool_options *options) {
    struct failure failure;
    struct pool *pool = pool_open(options, &failure);
    if (!pool) {
        give_up(failure.text);
    }
    return pool;
}

static double time_job(struct pool *pool, job_function *job, uint32_t operations) {
    jmp_buf exhausted;
    if (setjmp(exhausted)) {
        give_up("out of memory");
    }
    struct arena arena = pool_arena(pool, &exhausted);
    void *argument = arena_copy(&arena, &operations, sizeof operations);
    struct failure failure;
    const double began = seconds_now();
    if (!pool_run(pool, job, argument, &failure)) {
        give_up(failure.text);
    }
    return seconds_now() - began;
}

static double time_lifetime(const struct pool_options *options) {
    const double began = seconds_now();
    struct pool *pool = open_pool(options);
    time_job(pool, empty_job, 0);
    pool_close(pool);
    return seconds_now() - began;
}

static void report(const char *name, const double *seconds, uint32_t operations) {
    double best = seconds[0];
    for (int repeat = 1; repeat < REPEATS; repeat++) {
        best = seconds[repeat] < best ? seconds[repeat] : best;
    }
    printf("%-40s %12.3f us\n", name, best * 1e6 / operations);
}

int main(int argc, char **argv) {
    static const struct benchmark benchmarks[] = {
        {"an empty job", empty_job, 1},
        {"an empty phase", phases_job, 10000},
        {"a message to the next worker", relay_job, 10000},
        {"allocate and free", free_job, 1 << 22},
        {"allocate and retire", retire_job, 1 << 22},
        {"a fresh MiB, all workers at once", growth_job, 256},
    };
    struct pool_options options = {.workers = argc > 1 ? (uint32_t)strtoul(argv[1], NULL, 10) : 0};
    for (int i = 2; i < argc; i++) {
        options.threads |= strcmp(argv[i], "threads") == 0;
        options.io = strcmp(argv[i], "futex") == 0 ? POOL_IO_FUTEX : options.io;
    }
    double seconds[REPEATS];
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        seconds[repeat] = time_lifetime(&options);
    }
    report("open, run an empty job, close", seconds, 1);
    struct pool *pool = open_pool(&options);
    for (const struct benchmark *each = benchmarks; each < benchmarks + COUNT_OF(benchmarks);
         each++) {
        const uint32_t crowd = each->job == phases_job ? (pool_worker_count(pool) + 1) / 2 : 1;
        for (int repeat = 0; repeat < REPEATS; repeat++) {
            seconds[repeat] = time_job(pool, each->job, each->operations / crowd);
            pool_reset(pool);
        }
        report(each->name, seconds, each->operations / crowd);
    }
    pool_close(pool);
    return EXIT_SUCCESS;
}
