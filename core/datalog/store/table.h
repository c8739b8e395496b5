// One index of a relation: a hash table from a key of some columns to the set, or the list, of what
// other columns hold under it.
//
// A table has one shard for each worker. The key, or one column of it, chooses the shard: see
// owners.h.
// Only the owner writes a shard. Anyone reads it, with no lock, under the rules in set.h: a slot's
// key is written before its set is published, and a shard grows by publishing a new array of slots.
#ifndef HORNPIPE_DATALOG_STORE_TABLE_H
#define HORNPIPE_DATALOG_STORE_TABLE_H

#include "core/datalog/store/set.h"

enum {
    // Rows that a kernel aims to handle at once, and the most that it can be given.
    BATCH_SIZE = 256,
    BATCH_ROOM = BATCH_SIZE + SET_OVERSHOOT + 16,
    // A table over one column alone is keyed by the value's upper bits, so that it can be spread
    // over the shards and still keep neighbouring values in bitmaps.
    UNARY_SHIFT = 10,
};

#define WHOLE_KEY UINT32_MAX

// Which columns of the relation a table holds.
struct table_shape {
    const uint32_t *columns; // the key's, then the values'
    uint32_t key_width;      // at least 1
    uint32_t value_width;    // 1 for a set, more for a list
    uint32_t partition;      // a position in the key, or WHOLE_KEY
};

// Written by the owner alone, and away from the line that readers need.
struct shard_counts {
    _Alignas(CACHE_LINE) uint64_t keys;
    uint64_t tuples;
};

struct table {
    struct table_shape shape;
    uint32_t key_shift; // UNARY_SHIFT if the one key column is also the value column, else 0
    uint32_t slot_size;
    uint32_t shard_count;
    uint64_t seed;
    uint64_t *shards; // [shard_count]: the slots' address, and above it log2 of their number
    struct shard_counts *counts;
    struct directory *directory; // or NULL
};

struct slot {
    set_word set;
    uint32_t key[];
};

struct slot_array {
    char *slots;
    size_t count;
};

// Tables that feed one another should differ in `serial`.
struct table *table_create(struct worker *worker, const struct table_shape *shape, uint32_t serial);

// Frees what a shard holds. Nobody may be reading it.
void table_clear_shard(struct table *table, struct worker *worker, uint32_t shard);

void table_destroy(struct table *table, struct worker *worker);

// Counts the tuples anew, after a job that stopped between a change and its count.
void table_recount(struct table *table);

uint64_t table_tuple_count(const struct table *table);
uint64_t table_key_count(const struct table *table);
bool table_is_empty(const struct table *table);

struct slot_array table_slots(const struct table *table, uint32_t shard);

// True of a shard that has never had a key.
static inline bool slots_are_unused(struct slot_array array) {
    return array.count <= 2;
}

static inline const struct slot *slot_at(const struct table *table, struct slot_array array,
                                         size_t at) {
    return (const struct slot *)(array.slots + at * table->slot_size);
}

// Finds the set under each row's key, or SET_NONE, and starts to fetch it.
void table_find(const struct table *table, const uint32_t *const *keys, size_t count,
                set_word *sets);

// Finds or makes the slot for each of the listed `rows`, and tells its shard, which the caller must
// own. The `homes` stay valid until the next claim.
void table_claim(struct table *table, struct worker *worker, const uint32_t *const *keys,
                 const uint32_t *rows, size_t count, set_word **homes, uint32_t *shards);

// As table_claim, but makes no slot and so needs no memory. A key that is absent gets a home that
// holds SET_NONE, and must stay so.
void table_locate(const struct table *table, const uint32_t *const *keys, const uint32_t *rows,
                  size_t count, set_word **homes, uint32_t *shards);

// A key keeps its slot when its last tuple goes. This drops such keys, where they have become the
// most. Nobody may be reading the table.
void table_compact(struct table *table, struct worker *worker);

// The owner records what it added to, or took from, the sets of a shard.
static inline void table_count_tuples(struct table *table, uint32_t shard, int64_t change) {
    uint64_t *tuples = &table->counts[shard].tuples;
    __atomic_store_n(tuples, *tuples + (uint64_t)change, __ATOMIC_RELAXED);
}

#endif
