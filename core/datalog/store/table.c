// Linear probing, with kernels specialised by the key's width. Each first computes the address
// for every row of a batch and starts its fetch, and only then searches.
#include "core/datalog/store/table.h"

#include "core/datalog/program.h"
#include "core/datalog/store/directory.h"
#include "core/datalog/store/owners.h"
#include "core/datalog/store/set_forms.h"

enum {
    LOG_SHIFT = 56,
    SMALLEST_LOG = 2,
    MOST_EIGHTHS_FULL = 5,
    MOST_KEYS_PER_TUPLE = 2, // beyond these, and the next, a shard is worth compacting
    MOST_IDLE_KEYS = 8,
    ANY_WIDTH = 0,
    PREFETCH_DISTANCE = 16,
};

// What an empty shard points to, so that a search needs no test for it: two unused slots.
static const uint64_t no_slots[MAX_ARITY + 4];

static uint64_t shard_word(const void *slots, uint32_t log) {
    return (uint64_t)log << LOG_SHIFT | (uintptr_t)slots;
}

static inline uint64_t load_shard(const struct table *table, uint32_t shard) {
    return __atomic_load_n(&table->shards[shard], __ATOMIC_ACQUIRE); // pairs with grow_shard
}

static inline uint32_t log_of(uint64_t shard) {
    return (uint32_t)(shard >> LOG_SHIFT);
}

static inline struct slot_array slots_of(uint64_t shard) {
    return (struct slot_array){set_block(shard), (size_t)1 << log_of(shard)};
}

struct slot_array table_slots(const struct table *table, uint32_t shard) {
    return slots_of(load_shard(table, shard));
}

static uint32_t slot_size_for(uint32_t key_width) {
    return (uint32_t)align_up(sizeof(struct slot) + key_width * sizeof(uint32_t), sizeof(set_word));
}

static size_t counts_size(uint32_t shard_count) {
    return (size_t)1 << ceiling_log2(shard_count * sizeof(struct shard_counts));
}

static size_t header_size(const struct table_shape *shape, uint32_t shard_count) {
    return sizeof(struct table) + shard_count * sizeof(uint64_t) +
           (shape->key_width + shape->value_width) * sizeof(uint32_t);
}

struct table *table_create(struct worker *worker, const struct table_shape *shape,
                           uint32_t serial) {
    struct table *table = worker_alloc(worker, header_size(shape, worker->count));
    *table = (struct table){
        .shape = *shape,
        .key_shift = shape->columns[0] == shape->columns[shape->key_width] ? UNARY_SHIFT : 0,
        .slot_size = slot_size_for(shape->key_width),
        .shard_count = worker->count,
        .seed = (serial + 1ULL) * 0xD6E8FEB86659FD93U >> 32,
        .shards = (uint64_t *)(table + 1),
        .counts = worker_alloc_zeroed(worker, counts_size(worker->count)),
    };
    table->shape.columns = memcpy(table->shards + worker->count, shape->columns,
                                  (shape->key_width + shape->value_width) * sizeof(uint32_t));
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        table->shards[shard] = shard_word(no_slots, 1);
    }
    return table;
}

void table_clear_shard(struct table *table, struct worker *worker, uint32_t shard) {
    const struct slot_array array = table_slots(table, shard);
    if (slots_are_unused(array)) {
        return;
    }
    for (size_t at = 0; at < array.count; at++) {
        if (at + PREFETCH_DISTANCE < array.count) {
            set_prefetch_block(slot_at(table, array, at + PREFETCH_DISTANCE)->set);
        }
        const set_word set = slot_at(table, array, at)->set;
        if (set > SET_EMPTY) {
            set_destroy(worker, set);
        }
    }
    worker_free(worker, array.slots, array.count * table->slot_size);
    table->shards[shard] = shard_word(no_slots, 1);
    table->counts[shard] = (struct shard_counts){0};
}

void table_destroy(struct table *table, struct worker *worker) {
    if (table->directory) {
        worker_free(worker, table->directory, directory_size(table->directory->count));
    }
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        table_clear_shard(table, worker, shard);
    }
    worker_free(worker, table->counts, counts_size(table->shard_count));
    worker_free(worker, table, header_size(&table->shape, table->shard_count));
}

void table_recount(struct table *table) {
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        const struct slot_array array = table_slots(table, shard);
        table->counts[shard].tuples = 0;
        for (size_t at = 0; at < array.count; at++) {
            table->counts[shard].tuples += set_size(slot_at(table, array, at)->set);
        }
    }
}

uint64_t table_tuple_count(const struct table *table) {
    uint64_t count = 0;
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        count += PEEK(table->counts[shard].tuples);
    }
    return count;
}

uint64_t table_key_count(const struct table *table) {
    uint64_t count = 0;
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        count += table->counts[shard].keys;
    }
    return count;
}

bool table_is_empty(const struct table *table) {
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        if (PEEK(table->counts[shard].tuples)) {
            return false;
        }
    }
    return true;
}

// ---- Searching. `fixed` is the key's width as a constant, or ANY_WIDTH.

#define FOR_KEY_WIDTH(kernel, table, ...)                                                          \
    ((table)->shape.key_width == 1   ? kernel(table, 1, __VA_ARGS__)                               \
     : (table)->shape.key_width == 2 ? kernel(table, 2, __VA_ARGS__)                               \
     : (table)->shape.key_width == 3 ? kernel(table, 3, __VA_ARGS__)                               \
                                     : kernel(table, ANY_WIDTH, __VA_ARGS__))

static ALWAYS_INLINE uint32_t width_of(const struct table *table, uint32_t fixed) {
    return fixed == ANY_WIDTH ? table->shape.key_width : fixed;
}

static ALWAYS_INLINE size_t stride_of(const struct table *table, uint32_t fixed) {
    return fixed == ANY_WIDTH ? table->slot_size : slot_size_for(fixed);
}

static ALWAYS_INLINE uint32_t key_part(const struct table *table, uint32_t fixed,
                                       const uint32_t *const *keys, uint32_t part, size_t row) {
    return fixed == 1 ? keys[0][row] >> table->key_shift : keys[part][row];
}

// Fibonacci hashing: a run of consecutive keys spreads with hardly a collision.
static inline uint64_t hash_more(uint64_t hash, uint32_t part) {
    return ((hash << 32 | hash >> 32) ^ part) * 0x9E3779B97F4A7C15U;
}

static ALWAYS_INLINE uint64_t hash_of(const struct table *table, uint32_t fixed,
                                      const uint32_t *const *keys, size_t row) {
    uint64_t hash = table->seed << 32;
    for (uint32_t part = 0; part < width_of(table, fixed); part++) {
        hash = hash_more(hash, key_part(table, fixed, keys, part, row));
    }
    return hash;
}

static ALWAYS_INLINE uint32_t shard_for(const struct table *table, uint32_t fixed,
                                        const uint32_t *const *keys, size_t row) {
    uint32_t value = key_part(table, fixed, keys, 0, row);
    if (fixed != 1 && table->shape.partition != WHOLE_KEY) {
        value = keys[table->shape.partition][row];
    } else {
        for (uint32_t part = 1; part < width_of(table, fixed); part++) {
            value = value * OWNER_FOLD + keys[part][row];
        }
    }
    return owner_of(value, table->shard_count);
}

static ALWAYS_INLINE bool has_key(const struct table *table, uint32_t fixed,
                                  const struct slot *slot, const uint32_t *const *keys,
                                  size_t row) {
    uint32_t difference = 0;
    for (uint32_t part = 0; part < width_of(table, fixed); part++) {
        difference |= PEEK(slot->key[part]) ^ key_part(table, fixed, keys, part, row);
    }
    return difference == 0;
}

static ALWAYS_INLINE struct slot *home_slot(const struct table *table, uint32_t fixed,
                                            uint64_t shard, uint64_t hash) {
    return (struct slot *)(slots_of(shard).slots +
                           (hash >> (64 - log_of(shard))) * stride_of(table, fixed));
}

// Whether a search ends at `slot`, which then has the key or is unused. Which of the two cannot be
// predicted, so they share one answer. `*set` is what the slot held.
static ALWAYS_INLINE bool ends_search(const struct table *table, uint32_t fixed,
                                      const struct slot *slot, const uint32_t *const *keys,
                                      size_t row, set_word *set) {
    *set = set_load(&slot->set);
    return (*set == SET_NONE) | has_key(table, fixed, slot, keys, row);
}

static ALWAYS_INLINE struct slot *slot_after(const struct table *table, uint32_t fixed,
                                             uint64_t shard, struct slot *slot) {
    const struct slot_array array = slots_of(shard);
    char *next = (char *)slot + stride_of(table, fixed);
    const bool wraps = next == array.slots + array.count * stride_of(table, fixed);
    return (struct slot *)(wraps ? array.slots : next);
}

// From `slot` on, the one that ends the search.
static ALWAYS_INLINE struct slot *search(const struct table *table, uint32_t fixed, uint64_t shard,
                                         struct slot *slot, const uint32_t *const *keys, size_t row,
                                         set_word *set) {
    while (UNLIKELY(!ends_search(table, fixed, slot, keys, row, set))) {
        slot = slot_after(table, fixed, shard, slot);
    }
    return slot;
}

// Tries one slot for a row, with no branch. Returns whether its search must go on.
static ALWAYS_INLINE bool probe(const struct table *table, uint32_t fixed, const struct slot *slot,
                                const uint32_t *const *keys, size_t row, set_word *sets) {
    const bool ends = ends_search(table, fixed, slot, keys, row, &sets[row]);
    set_prefetch_block(sets[row] & -(set_word)ends);
    return !ends;
}

// The searches that meet another key go on side by side, a slot at a time. One that ran on alone
// would wait for the next cache line, which another CPU may have to give up.
static ALWAYS_INLINE void find_batch(const struct table *shared, uint32_t fixed,
                                     const uint32_t *const *keys, size_t count, set_word *sets) {
    const struct table table = *shared; // in registers, whatever the stores below may alias
    uint64_t shards[BATCH_ROOM];
    struct slot *slots[BATCH_ROOM];
    for (size_t row = 0; row < count; row++) {
        shards[row] = load_shard(&table, shard_for(&table, fixed, keys, row));
        slots[row] = home_slot(&table, fixed, shards[row], hash_of(&table, fixed, keys, row));
        __builtin_prefetch(slots[row]);
    }
    uint32_t searching[BATCH_ROOM];
    size_t left = 0;
    for (size_t row = 0; row < count; row++) {
        searching[left] = (uint32_t)row;
        left += probe(&table, fixed, slots[row], keys, row, sets);
    }
    while (left) {
        const size_t before = left;
        for (size_t at = 0; at < before; at++) {
            const size_t row = searching[at];
            slots[row] = slot_after(&table, fixed, shards[row], slots[row]);
            __builtin_prefetch(slots[row]);
        }
        left = 0;
        for (size_t at = 0; at < before; at++) {
            const size_t row = searching[left] = searching[at];
            left += probe(&table, fixed, slots[row], keys, row, sets);
        }
    }
}

void table_find(const struct table *table, const uint32_t *const *keys, size_t count,
                set_word *sets) {
    if (!table->directory || !table->directory->count) {
        FOR_KEY_WIDTH(find_batch, table, keys, count, sets);
        return;
    }
    const struct directory *directory = table->directory;
    const uint32_t base = directory->base;
    const size_t end = directory->count;
    for (size_t row = 0; row < count; row++) {
        sets[row] = directory->sets[min_size(keys[0][row] - base, end)];
        set_prefetch_block(sets[row]);
    }
}

// ---- Adding keys.

static ALWAYS_INLINE void move_slots(const struct table *table, uint32_t fixed,
                                     struct slot_array from, uint64_t into) {
    const size_t stride = stride_of(table, fixed);
    const struct slot_array array = slots_of(into);
    for (size_t at = 0; at < from.count; at++) {
        const struct slot *slot = (const struct slot *)(from.slots + at * stride);
        if (slot->set == SET_NONE) {
            continue;
        }
        uint64_t hash = table->seed << 32;
        for (uint32_t part = 0; part < width_of(table, fixed); part++) {
            hash = hash_more(hash, slot->key[part]);
        }
        size_t place = hash >> (64 - log_of(into));
        while (((const struct slot *)(array.slots + place * stride))->set != SET_NONE) {
            place = (place + 1) & (array.count - 1);
        }
        memcpy(array.slots + place * stride, slot, stride);
    }
}

static NOINLINE void grow_shard(struct table *table, struct worker *worker, uint32_t shard) {
    const struct slot_array old = table_slots(table, shard);
    const uint32_t log = (uint32_t)max_size(log_of(table->shards[shard]) + 1, SMALLEST_LOG);
    const uint64_t grown =
        shard_word(worker_alloc_zeroed(worker, (size_t)table->slot_size << log), log);
    FOR_KEY_WIDTH(move_slots, table, old, grown);
    __atomic_store_n(&table->shards[shard], grown, __ATOMIC_RELEASE); // pairs with load_shard
    if (!slots_are_unused(old)) {
        worker_retire(worker, old.slots, old.count * table->slot_size);
    }
}

// Finds where the search for each row starts, and starts to fetch it.
static ALWAYS_INLINE void aim_batch(const struct table *table, uint32_t fixed,
                                    const uint32_t *const *keys, const uint32_t *rows, size_t count,
                                    set_word **homes, uint32_t *shards) {
    for (size_t at = 0; at < count; at++) {
        shards[at] = shard_for(table, fixed, keys, rows[at]);
        const uint64_t hash = hash_of(table, fixed, keys, rows[at]);
        homes[at] = &home_slot(table, fixed, table->shards[shards[at]], hash)->set;
        __builtin_prefetch(homes[at], 1);
    }
}

static size_t most_keys(size_t slot_count) {
    return slot_count * MOST_EIGHTHS_FULL / 8 & ~(size_t)1;
}

// Returns false if a shard had to grow, which moves the slots that were found so far.
static ALWAYS_INLINE bool claim_batch(struct table *shared, uint32_t fixed, struct worker *worker,
                                      const uint32_t *const *keys, const uint32_t *rows,
                                      size_t count, set_word **homes, uint32_t *shards) {
    const struct table table = *shared;
    aim_batch(&table, fixed, keys, rows, count, homes, shards);
    for (size_t at = 0; at < count; at++) {
        const uint64_t shard = table.shards[shards[at]];
        set_word set = SET_NONE;
        struct slot *slot =
            search(&table, fixed, shard, (struct slot *)homes[at], keys, rows[at], &set);
        homes[at] = &slot->set;
        if (set != SET_NONE) {
            continue;
        }
        uint64_t *key_count = &table.counts[shards[at]].keys;
        if (*key_count >= most_keys(slots_of(shard).count)) {
            grow_shard(shared, worker, shards[at]);
            return false;
        }
        ++*key_count;
        for (uint32_t part = 0; part < width_of(&table, fixed); part++) {
            POKE(slot->key[part], key_part(&table, fixed, keys, part, rows[at]));
        }
        set_publish(&slot->set, SET_EMPTY);
    }
    return true;
}

void table_claim(struct table *table, struct worker *worker, const uint32_t *const *keys,
                 const uint32_t *rows, size_t count, set_word **homes, uint32_t *shards) {
    while (!FOR_KEY_WIDTH(claim_batch, table, worker, keys, rows, count, homes, shards)) {
    }
}

// ---- Removing keys.

static ALWAYS_INLINE void locate_batch(const struct table *table, uint32_t fixed,
                                       const uint32_t *const *keys, const uint32_t *rows,
                                       size_t count, set_word **homes, uint32_t *shards) {
    aim_batch(table, fixed, keys, rows, count, homes, shards);
    for (size_t at = 0; at < count; at++) {
        set_word set = SET_NONE;
        homes[at] = &search(table, fixed, table->shards[shards[at]], (struct slot *)homes[at], keys,
                            rows[at], &set)
                         ->set;
    }
}

void table_locate(const struct table *table, const uint32_t *const *keys, const uint32_t *rows,
                  size_t count, set_word **homes, uint32_t *shards) {
    FOR_KEY_WIDTH(locate_batch, table, keys, rows, count, homes, shards);
}

// Nothing can fail after the allocation.
static void compact_shard(struct table *table, struct worker *worker, uint32_t shard) {
    const struct slot_array old = table_slots(table, shard);
    struct shard_counts *counts = &table->counts[shard];
    uint32_t log = SMALLEST_LOG;
    while (most_keys((size_t)1 << log) < counts->tuples) {
        log++;
    }
    const uint64_t compact =
        shard_word(worker_alloc_zeroed(worker, (size_t)table->slot_size << log), log);
    for (size_t at = 0; at < old.count; at++) {
        struct slot *slot = (struct slot *)(old.slots + at * table->slot_size);
        if (slot->set == SET_EMPTY) {
            slot->set = SET_NONE;
            counts->keys--;
        }
    }
    move_slots(table, ANY_WIDTH, old, compact);
    table->shards[shard] = compact;
    worker_free(worker, old.slots, old.count * table->slot_size);
}

void table_compact(struct table *table, struct worker *worker) {
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        const struct shard_counts *counts = &table->counts[shard];
        if (counts->keys > MOST_KEYS_PER_TUPLE * counts->tuples + MOST_IDLE_KEYS) {
            compact_shard(table, worker, shard);
        }
    }
}
