#include "core/runtime/pool.h"

#include <stdlib.h>

#include "core/runtime/host.h"
#include "core/runtime/job.h"
#include "io/futex.h"
#include "numa/allowance.h"

enum {
    // With more workers, starting them outweighs clearing a few huge pages, and each process would
    // fault on the small pages of all the others.
    MOST_WORKERS_ON_SMALL_PAGES = 8,

    MALLOC_ARENA_SIZE = 64 << 20,

    MOST_WORKERS_PER_CPU_UNQUEUED = 8,
    TURNS_PER_CPU = 2, // the second keeps the CPU busy while the next is woken

    TURN_MILLISECONDS = 10,       // that the queue of turns may stand still
    FIRST_WATCH_MILLISECONDS = 5, // sooner, to correct the first guess at pinning
    WATCH_MILLISECONDS = 100,     // between looks for a dead worker
    SURVIVOR_MILLISECONDS = 300,  // for the others to clean up after a death
    STUCK_MILLISECONDS = 2000,    // for one more worker to leave a failed job
};

// ---- Opening and closing

// Under `ulimit -v` the stacks need their room, and a quarter of the rest is left for malloc. It
// also reserves an arena for each thread, for as long as it can.
static size_t address_space_for_segment(uint32_t workers, bool threads) {
    const size_t available = allowance_address_space();
    const size_t thread_count = workers == 1 ? 0 : threads ? workers : 1;
    const size_t arenas = min_size(thread_count * MALLOC_ARENA_SIZE, available / 4);
    return (available - min_size(available, thread_count * crew_stack_size() + arenas)) / 4 * 3;
}

static bool open_segment(struct pool *pool, const struct pool_options *options,
                         struct failure *failure) {
    const struct layout *layout = &pool->blueprint.layout;
    const uint32_t workers = layout->worker_count;
    const bool starts_small = workers <= MOST_WORKERS_ON_SMALL_PAGES;
    const struct segment_options wanted = {
        .limit = pool->blueprint.memory_limit,
        .address_space = address_space_for_segment(workers, options->threads),
        .front_size = control_size(layout, options),
        .small_chunks = starts_small ? layout->zone_count : 0,
        .between_processes = workers > 1 && !options->threads,
        .concurrent = workers > 1,
    };
    pool->segment = segment_open(&wanted, failure);
    if (pool->segment && !starts_small && layout->topology.node_limit == 1) {
        segment_make_front_huge(pool->segment);
    }
    return pool->segment != NULL;
}

// Each process builds page tables of its own for what it reads of the segment. With 512 processes
// on two virtual CPUs that took three quarters of a run. So workers that take turns share as many
// processes as there are turns, unless a limit on each one's address space could be in the way.
static uint32_t workers_per_process(const struct control *control,
                                    const struct pool_options *options) {
    const uint32_t turns = control->turns.limit;
    if (!turns || options->keeps_apart || options->hooks || allowance_address_space() != SIZE_MAX) {
        return 1;
    }
    return (control->worker_count + turns - 1) / turns;
}

static bool set_up(struct pool *pool, const struct pool_options *options, struct failure *failure) {
    jmp_buf exhausted;
    pool->arena = arena_private(&exhausted);
    if (setjmp(exhausted)) {
        return fail(failure, FAILURE_MEMORY, "out of memory");
    }
    if (!blueprint_draw(options, &pool->arena, &pool->blueprint, failure) ||
        !open_segment(pool, options, failure)) {
        return false;
    }
    const struct layout *layout = &pool->blueprint.layout;
    pool->control = control_create(pool->segment, layout, options);
    const uint32_t cpus = pool->blueprint.usable_cpus;
    pool->control->hooks = pool->segment->between_processes ? options->hooks : NULL;
    pool->control->spins = layout->worker_count <= cpus;
    for (uint32_t id = 0; id < layout->worker_count; id++) {
        pool->control->stations[id]->worker.takes_turns = layout->worker_count > cpus;
    }
    pool->control->turns.limit =
        layout->worker_count > MOST_WORKERS_PER_CPU_UNQUEUED * cpus ? TURNS_PER_CPU * cpus : 0;
    pool->crew = (struct crew){
        .control = pool->control,
        .layout = layout,
        .hands = ARENA_ARRAY(&pool->arena, struct hand, layout->worker_count),
        .threads = options->threads,
        .workers_per_process = workers_per_process(pool->control, options),
        .may_pin = pool->blueprint.may_pin,
        // When every message is for a sleeper, io_uring's queues cost some 8 % more CPU time.
        .io =
            options->io == POOL_IO_AUTO && pool->control->turns.limit ? POOL_IO_FUTEX : options->io,
    };
    return crew_start(&pool->crew, failure);
}

struct pool *pool_open(const struct pool_options *options, struct failure *failure) {
    struct pool *pool = calloc(1, sizeof *pool);
    if (!pool) {
        fail(failure, FAILURE_MEMORY, "out of memory");
    } else if (!set_up(pool, options, failure)) {
        pool_close(pool);
        return NULL;
    }
    return pool;
}

void pool_close(struct pool *pool) {
    if (!pool) {
        return;
    }
    if (pool->crew.control) {
        crew_stop(&pool->crew);
    }
    if (pool->segment) {
        segment_close(pool->segment);
    }
    arena_release(&pool->arena);
    free(pool);
}

uint32_t pool_worker_count(const struct pool *pool) {
    return pool->control->worker_count;
}

// ---- The host's memory

static void *acquire_block(void *heap, size_t size) {
    return heap_alloc(heap, size);
}

static void release_block(void *heap, void *block, size_t size) {
    heap_free(heap, block, size);
}

struct arena pool_arena(struct pool *pool, jmp_buf *exhausted) {
    return arena_over(
        (struct block_source){acquire_block, release_block, &pool->control->host_heap, exhausted});
}

void pool_hold_back_memory(struct pool *pool, bool is_on) {
    const uint32_t limit = pool->segment->chunk_limit;
    const size_t wanted = limit / 16 + pool_worker_count(pool) + 1;
    pool->segment->held_back = is_on ? (uint32_t)min_size(wanted, limit / 2) : 0;
}

void pool_reset(struct pool *pool) {
    segment_reset(pool->segment);
    control_forget_memory(pool->control, &pool->blueprint.layout);
    control_forget_job(pool->control);
}

// ---- Running

static uint64_t milliseconds_now(void) {
    return nanoseconds_on(CLOCK_MONOTONIC) / 1000000;
}

// Returns false if any worker is still unparked after `milliseconds`.
static bool await_parking(struct control *control, uint32_t milliseconds) {
    const uint64_t deadline = milliseconds_now() + milliseconds;
    for (;;) {
        const uint32_t bell = atomic_load(&control->host_bell);
        if (atomic_load(&control->unparked) == 0) {
            return true;
        }
        if (atomic_load(&control->outcome) == OUTCOME_CANCELLED) {
            job_wake_workers(control, &control->host_doorbell); // a signal handler cannot
        }
        const uint64_t now = milliseconds_now();
        if (now >= deadline) {
            return false;
        }
        const uint32_t left = (uint32_t)(deadline - now);
        futex_wait(&control->host_bell, bell,
                   control->turns.limit ? (uint32_t)min_size(left, TURN_MILLISECONDS) : left);
        turns_watch(&control->turns, &control->host_doorbell);
    }
}

// Killed workers may have left the allocator half changed. What was allocated stays readable.
static void scrap_crew(struct pool *pool) {
    crew_stop(&pool->crew);
    for (uint32_t id = 0; id < pool_worker_count(pool); id++) {
        struct worker *worker = &pool->control->stations[id]->worker;
        pool->is_torn |= !worker->may_die;
        worker->may_die = true;
    }
    segment_abandon(pool->segment);
    control_forget_memory(pool->control, &pool->blueprint.layout);
}

// The dead worker never parks, so once it is the only one left there is nobody to wait for.
static void end_after_death(struct pool *pool) {
    struct control *control = pool->control;
    job_decide(control, OUTCOME_FAILED);
    job_wake_workers(control, &control->host_doorbell);
    const uint64_t deadline = milliseconds_now() + SURVIVOR_MILLISECONDS;
    while (atomic_load(&control->unparked) > 1 && milliseconds_now() < deadline) {
        await_parking(control, 1);
    }
    scrap_crew(pool);
}

// Waits for the job's end. Returns false if a worker died. Processes that do not leave a failed
// job, being blocked or in code that never polls, are killed.
static bool watch(struct pool *pool, struct failure *failure) {
    struct control *control = pool->control;
    uint32_t unparked = control->worker_count;
    uint32_t stuck_for = 0;
    for (uint32_t interval = pool->crew.may_pin ? FIRST_WATCH_MILLISECONDS : WATCH_MILLISECONDS;
         !await_parking(control, interval);
         interval = (uint32_t)min_size(2 * (size_t)interval, WATCH_MILLISECONDS)) {
        if (!crew_is_whole(&pool->crew, failure)) {
            end_after_death(pool);
            return false;
        }
        crew_review_pinning(&pool->crew);
        const enum outcome outcome = atomic_load(&control->outcome);
        const bool failed = outcome == OUTCOME_FAILED || outcome == OUTCOME_CANCELLED;
        const uint32_t before = unparked;
        unparked = atomic_load(&control->unparked);
        stuck_for = failed && unparked == before ? stuck_for + interval : 0;
        if (stuck_for >= STUCK_MILLISECONDS && !pool->crew.threads) {
            scrap_crew(pool);
            break;
        }
    }
    return true;
}

static bool report_outcome(const struct control *control, struct failure *failure) {
    const enum outcome outcome = atomic_load(&control->outcome);
    if (outcome == OUTCOME_FAILED) {
        *failure = control->failure;
    } else if (outcome == OUTCOME_CANCELLED) {
        fail(failure, FAILURE_CANCELLED, "cancelled");
    }
    return outcome == OUTCOME_SUCCEEDED;
}

// A worker that died while parked has harmed nothing, and is replaced in silence.
static bool muster(struct pool *pool, struct failure *failure) {
    struct failure death;
    if (pool->crew.started && crew_is_whole(&pool->crew, &death)) {
        return true;
    }
    crew_stop(&pool->crew);
    return crew_start(&pool->crew, failure);
}

bool pool_run(struct pool *pool, job_function *job, void *argument, struct failure *failure) {
    struct control *control = pool->control;
    const bool alone = control->worker_count == 1;
    pool->is_torn = false;
    if (!alone && !muster(pool, failure)) {
        return false;
    }
    if (control->hooks && !control->hooks->prepare(control->hooks->context, failure)) {
        return false;
    }
    const uint64_t began = nanoseconds_on(CLOCK_MONOTONIC);
    control->job = job;
    control->argument = argument;
    job_release_workers(control, OUTCOME_RUNNING);
    if (alone) {
        job_take_part(control->stations[0]);
    }
    const bool succeeded = (alone || watch(pool, failure)) && report_outcome(control, failure);
    const bool has_loose_ends = !succeeded || control->stations[0]->backlog_length ||
                                !STAILQ_EMPTY(&control->stations[0]->loopback);
    if (alone || pool->crew.started) { // a crew that was scrapped may have left its lists torn
        job_tidy(control, has_loose_ends);
    }
    if (has_loose_ends) {
        control_forget_job(control);
    }
    pool->job_nanoseconds += nanoseconds_on(CLOCK_MONOTONIC) - began;
    return succeeded;
}

bool pool_is_torn(const struct pool *pool) {
    return pool->is_torn;
}

void pool_cancel(struct pool *pool) {
    if (!pool->ignores_cancellation && job_decide(pool->control, OUTCOME_CANCELLED)) {
        job_wake_host(pool->control);
    }
}

void pool_ignore_cancellation(struct pool *pool, bool is_on) {
    pool->ignores_cancellation = is_on;
}
