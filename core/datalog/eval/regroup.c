#include "core/datalog/eval/regroup.h"

#include "core/datalog/eval/delta.h"

enum {
    MOST_CHUNKS = 2048, // sorted together, which bounds the memory that sorting takes
    OFFSET_BITS = 12,
    DIGIT_BITS = 11,
    SMALL_DIGIT_BITS = 8,
    MOST_RUNS_FOR_SMALL_DIGITS = 2048,
    PREFETCH_DISTANCE = 16,
};

// A run to be sorted. Runs whose keys differ may have one rank; then they are only not joined.
struct entry {
    uint32_t rank;
    uint32_t place; // the chunk's number, and below it the run's offset
};

struct sorter {
    struct worker *worker;
    uint32_t key_width;
    struct entry *entries;
    struct entry *spare;
    size_t count;
    struct chunk **chunks;
    size_t chunk_count;
    struct chunk_queue *sorted;
    uint64_t runs_out;
};

// Near keys get near ranks, since their joins tend to touch the same memory.
static uint32_t rank_of(const uint32_t *key, uint32_t key_width) {
    uint32_t rank = key[0];
    for (uint32_t part = 1; part < key_width; part++) {
        rank = rank * 0x3779BU + key[part];
    }
    return rank + (rank >> 2 * DIGIT_BITS) * 0x3779BU;
}

static void list_runs(struct sorter *sorter, struct chunk *chunk, size_t room) {
    sorter->count = sorter->chunk_count = 0;
    for (; chunk && sorter->chunk_count < MOST_CHUNKS &&
           sorter->count + chunk->size / run_words(sorter->key_width, 1) <= room;
         chunk = chunk->next) {
        const uint32_t *end = chunk->words + chunk->size;
        for (const uint32_t *run = chunk->words; run < end;
             run = run_after(run, sorter->key_width)) {
            sorter->entries[sorter->count++] = (struct entry){
                rank_of(run, sorter->key_width),
                (uint32_t)(sorter->chunk_count << OFFSET_BITS | (size_t)(run - chunk->words))};
        }
        sorter->chunks[sorter->chunk_count++] = chunk;
    }
}

static void sort_by_digit(const struct entry *from, struct entry *into, size_t count,
                          uint32_t shift, uint32_t bits) {
    uint32_t starts[1 << DIGIT_BITS];
    const uint32_t mask = (1U << bits) - 1;
    memset(starts, 0, sizeof *starts << bits);
    for (size_t at = 0; at < count; at++) {
        starts[from[at].rank >> shift & mask]++;
    }
    for (uint32_t digit = 0, total = 0; digit <= mask; digit++) {
        total += starts[digit];
        starts[digit] = total - starts[digit];
    }
    for (size_t at = 0; at < count; at++) {
        into[starts[from[at].rank >> shift & mask]++] = from[at];
    }
}

static const uint32_t *run_at(const struct sorter *sorter, size_t at) {
    const uint32_t place = sorter->entries[at].place;
    return sorter->chunks[place >> OFFSET_BITS]->words + (place & ((1U << OFFSET_BITS) - 1));
}

static bool has_same_key(const uint32_t *run, const uint32_t *other, uint32_t key_width) {
    uint32_t difference = run[0] ^ other[0];
    for (uint32_t part = 1; part < key_width; part++) {
        difference |= run[part] ^ other[part];
    }
    return difference == 0;
}

static void write_joined(struct sorter *sorter) {
    const uint32_t key_width = sorter->key_width;
    struct chunk *chunk = NULL;
    uint32_t *open = NULL; // the run that is being written
    for (size_t at = 0; at < sorter->count; at++) {
        __builtin_prefetch(run_at(sorter, min_size(at + PREFETCH_DISTANCE, sorter->count - 1)));
        const uint32_t *run = run_at(sorter, at);
        const uint32_t count = run[key_width];
        if (!chunk || chunk->room - chunk->size < run_words(key_width, count)) {
            if (chunk) {
                chunk_queue_push(sorter->sorted, chunk);
            }
            chunk = chunk_create(sorter->worker, sorter->chunks[0]->relation,
                                 run_words(key_width, count));
            open = NULL;
        }
        if (!open || !has_same_key(run, open, key_width)) {
            open = chunk->words + chunk->size;
            copy_values(open, run, key_width);
            open[key_width] = 0;
            chunk->size += key_width + 1;
            sorter->runs_out++;
        }
        copy_values(chunk->words + chunk->size, run + key_width + 1, count);
        open[key_width] += count;
        chunk->size += count;
        chunk->tuples += count;
    }
    if (chunk) {
        chunk_queue_push(sorter->sorted, chunk);
    }
}

uint64_t regroup(struct worker *worker, struct chunk_queue *chunks, struct chunk_queue *sorted,
                 uint32_t key_width, uint64_t run_count) {
    const size_t most_per_chunk = ((size_t)1 << OFFSET_BITS) / run_words(key_width, 1);
    const size_t room = min_size(run_count + most_per_chunk, MOST_CHUNKS * most_per_chunk / 2);
    const size_t size = 2 * room * sizeof(struct entry) + MOST_CHUNKS * sizeof(struct chunk *);
    struct sorter sorter = {.worker = worker, .key_width = key_width, .sorted = sorted};
    sorter.entries = worker_alloc_scratch(worker, size);
    sorter.spare = sorter.entries + room;
    sorter.chunks = (struct chunk **)(sorter.spare + room);
    while (chunks->first) {
        list_runs(&sorter, chunks->first, room);
        const uint32_t bits =
            sorter.count > MOST_RUNS_FOR_SMALL_DIGITS ? DIGIT_BITS : SMALL_DIGIT_BITS;
        sort_by_digit(sorter.entries, sorter.spare, sorter.count, 0, bits);
        sort_by_digit(sorter.spare, sorter.entries, sorter.count, bits, bits);
        write_joined(&sorter);
        for (size_t at = 0; at < sorter.chunk_count; at++) {
            struct chunk *chunk = chunk_queue_pop(chunks);
            worker_free(worker, chunk, chunk_bytes(chunk));
        }
    }
    worker_free_scratch(worker, sorter.entries);
    return sorter.runs_out;
}
