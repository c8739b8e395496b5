#include "core/datalog/eval/delta.h"

#include "core/datalog/eval/regroup.h"

enum {
    CHUNK_BYTES = 8192,
    // Grouping costs about as much as a few steps, so it is for many short runs. Where it merged
    // few of them and the rules are cheap, it is not tried again at once.
    LEAST_RUNS_TO_GROUP = 32,
    LONG_RUN_AS_SET = 128,
    LONG_RUN_AS_ROWS = 8,
    SKIPS_AFTER_LITTLE_GAIN = 3,
    MOST_WORK_OF_CHEAP_RUN = 4,
};

struct chunk *chunk_create(struct worker *worker, uint32_t relation, size_t words) {
    const size_t overhead = sizeof(struct chunk) + RUN_PADDING * sizeof(uint32_t);
    const size_t bytes = max_size(CHUNK_BYTES, overhead + words * sizeof(uint32_t));
    struct chunk *chunk = worker_alloc(worker, bytes);
    *chunk = (struct chunk){.relation = relation,
                            .room = (uint32_t)((bytes - overhead) / sizeof(uint32_t))};
    return chunk;
}

size_t chunk_bytes(const struct chunk *chunk) {
    return sizeof *chunk + (chunk->room + RUN_PADDING) * sizeof(uint32_t);
}

void chunk_queue_append(struct chunk_queue *queue, struct chunk_queue *from) {
    if (!from->first) {
        return;
    }
    *(queue->last ? &queue->last->next : &queue->first) = from->first;
    queue->last = from->last;
    queue->tuples += from->tuples;
    *from = (struct chunk_queue){0};
}

void chunk_queue_push(struct chunk_queue *queue, struct chunk *chunk) {
    chunk->next = NULL;
    chunk_queue_append(queue, &(struct chunk_queue){chunk, chunk, chunk->tuples});
}

struct chunk *chunk_queue_pop(struct chunk_queue *queue) {
    struct chunk *chunk = queue->first;
    queue->first = chunk->next;
    queue->last = queue->first ? queue->last : NULL;
    queue->tuples -= chunk->tuples;
    return chunk;
}

void chunk_queue_clear(struct chunk_queue *queue, struct worker *worker) {
    while (queue->first) {
        struct chunk *chunk = chunk_queue_pop(queue);
        worker_free(worker, chunk, chunk_bytes(chunk));
    }
}

void delta_prepare(struct machine *machine) {
    machine->logs = ARENA_ARRAY(&machine->arena, struct delta_log, machine->engine->most_logs);
    machine->active_logs = ARENA_ARRAY(&machine->arena, uint32_t, machine->engine->most_logs);
}

// The leader reads the list only after the phase.
static NOINLINE void request_plans(struct engine *engine, struct feed *feed) {
    if (!__atomic_exchange_n(&feed->is_outgrown, true, __ATOMIC_RELAXED)) {
        feed->next_outgrown = __atomic_exchange_n(&engine->outgrown, feed, __ATOMIC_RELAXED);
    }
    engine_request_pause(engine);
}

// Counts the log's last chunk, and asks for new plans if the relation has outgrown its old ones.
static void close_chunk(struct engine *engine, struct delta_log *log) {
    const uint32_t tuples = log->chunks.last->tuples;
    log->chunks.tuples += tuples;
    struct feed *feed = engine->database.parts[log->relation]->feed;
    const uint64_t arrivals = engine->is_parallel
                                  ? __atomic_add_fetch(&feed->arrivals, tuples, __ATOMIC_RELAXED)
                                  : (feed->arrivals += tuples);
    if (UNLIKELY(arrivals > feed->most_arrivals)) {
        request_plans(engine, feed);
    }
}

struct chunk *delta_add_chunk(struct machine *machine, struct delta_log *log, size_t words) {
    if (log->chunks.last) {
        close_chunk(machine->engine, log);
    } else {
        machine->active_logs[machine->active_log_count++] = (uint32_t)(log - machine->logs);
    }
    struct chunk *chunk = chunk_create(machine->worker, log->relation, words);
    chunk_queue_push(&log->chunks, chunk);
    return chunk;
}

static NOINLINE void consider_grouping(struct machine *machine, struct delta_log *log) {
    const struct stored *stored = machine->engine->database.parts[log->relation];
    const uint64_t long_enough = stored->feed->keeps_sets ? LONG_RUN_AS_SET : LONG_RUN_AS_ROWS;
    if (stored->width < 2 || log->chunks.tuples > log->runs * long_enough) {
        return;
    }
    if (log->groupings_to_skip && machine->last_epoch_work < log->runs * MOST_WORK_OF_CHEAP_RUN) {
        log->groupings_to_skip--;
        return;
    }
    const uint64_t runs =
        regroup(machine->worker, &log->chunks, &machine->regrouped, log->key_width, log->runs);
    chunk_queue_append(&log->chunks, &machine->regrouped);
    log->groupings_to_skip = runs * 5 > log->runs * 4 ? SKIPS_AFTER_LITTLE_GAIN : 0;
}

void delta_seal(struct machine *machine, struct machine *from) {
    for (uint32_t at = 0; at < from->active_log_count; at++) {
        struct delta_log *log = &from->logs[from->active_logs[at]];
        close_chunk(machine->engine, log);
        if (log->runs >= LEAST_RUNS_TO_GROUP) {
            consider_grouping(machine, log);
        }
        chunk_queue_append(&machine->deltas, &log->chunks);
        log->runs = 0;
    }
    from->active_log_count = 0;
}

uint64_t delta_pending(const struct machine *machine) {
    uint64_t tuples = machine->deltas.tuples;
    for (uint32_t at = 0; at < machine->active_log_count; at++) {
        const struct chunk_queue *chunks = &machine->logs[machine->active_logs[at]].chunks;
        tuples += chunks->tuples + chunks->last->tuples;
    }
    return tuples;
}

void delta_discard(struct machine *machine, struct worker *leader) {
    while (machine->active_log_count) {
        const uint32_t log = machine->active_logs[--machine->active_log_count];
        chunk_queue_clear(&machine->logs[log].chunks, leader);
    }
    chunk_queue_clear(&machine->deltas, leader);
    chunk_queue_clear(&machine->regrouped, leader);
    if (machine->running) {
        worker_free(leader, machine->running, chunk_bytes(machine->running));
    }
}
