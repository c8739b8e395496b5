// New tuples that wait for the recursive rules.
//
// A worker appends them to a log for each relation. When it has run the rules on all that it had,
// it seals the logs into a queue of chunks: that starts its next epoch, whatever the others are at.
#ifndef HORNPIPE_DATALOG_EVAL_DELTA_H
#define HORNPIPE_DATALOG_EVAL_DELTA_H

#include "core/datalog/eval/engine.h"
#include "core/datalog/eval/run.h"

struct chunk {
    struct chunk *next;
    uint32_t relation;
    uint32_t tuples;
    uint32_t size;    // in words
    uint32_t room;    // likewise, RUN_PADDING less than the block has
    uint32_t words[]; // runs
};

struct delta_log {
    struct chunk_queue chunks; // its count leaves out the last chunk, which is still being filled
    uint32_t relation;
    uint32_t key_width;
    uint64_t runs;
    uint32_t groupings_to_skip;
};

void delta_prepare(struct machine *machine);

static inline struct delta_log *delta_log_of(struct machine *machine, const struct stored *stored) {
    struct delta_log *log = &machine->logs[stored->feed->log];
    log->relation = stored->number;
    log->key_width = stored->primary->table->shape.key_width;
    return log;
}

struct chunk *delta_add_chunk(struct machine *machine, struct delta_log *log, size_t words);

// Adds a run with the key of `row`. Returns where its `count` values go.
static inline uint32_t *delta_add_run(struct machine *machine, struct delta_log *log,
                                      const uint32_t *const *keys, size_t row, size_t count) {
    const size_t words = run_words(log->key_width, count);
    struct chunk *chunk = log->chunks.last;
    if (UNLIKELY(!chunk || chunk->room - chunk->size < words)) {
        chunk = delta_add_chunk(machine, log, words);
    }
    uint32_t *run = chunk->words + chunk->size;
    chunk->size += (uint32_t)words;
    chunk->tuples += (uint32_t)count;
    log->runs++;
    return run_begin(run, keys, log->key_width, row, count);
}

// Moves the logs of `from` to the queue of `machine`. They differ only between phases.
void delta_seal(struct machine *machine, struct machine *from);

// The tuples in the machine's logs and in its queue.
uint64_t delta_pending(const struct machine *machine);

// Between phases, for a machine that is to start afresh: frees all its chunks.
void delta_discard(struct machine *machine, struct worker *leader);

struct chunk *chunk_create(struct worker *worker, uint32_t relation, size_t words);
size_t chunk_bytes(const struct chunk *chunk);
void chunk_queue_push(struct chunk_queue *queue, struct chunk *chunk);
struct chunk *chunk_queue_pop(struct chunk_queue *queue);
void chunk_queue_clear(struct chunk_queue *queue, struct worker *worker);

// Empties `from`.
void chunk_queue_append(struct chunk_queue *queue, struct chunk_queue *from);

#endif
