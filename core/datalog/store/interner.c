// No operation takes a lock, so a worker that is preempted, or that unwinds at the memory limit,
// holds nobody up.
//
// An entry is a string with its number. Each worker writes entries one after another into blocks of
// its own, and takes their numbers from a run of its own. Two structures lead to an entry:
//
// - The directory, a tree of three levels over the number. Its nodes are never replaced.
// - A hash table, cut into shards that grow one by one. A slot holds some bits of the hash and the
//   entry's distance from the interner, so a hit costs two cache misses, and growing reads no
//   entry.
//
// A slot changes once, from empty to an entry or to frozen. To add a string, a worker writes the
// entry, lists it in the directory, and swaps it into the first empty slot of its probe sequence.
// If the same string got there first, the entry's place and number are used again.
//
// To grow a shard, a worker freezes its empty slots, copies the others, and swaps the copy in.
// Whoever meets a frozen slot makes a copy too instead of waiting; all copies are equal, and one
// wins.
#include "core/datalog/store/interner.h"

#include <stdatomic.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    SHARD_COUNT = 256,
    TAG_BITS = 22,
    DISTANCE_BITS = 64 - TAG_BITS, // signed, in units of an entry's alignment: 8 TiB either way
    FIRST_SHARD_BITS = 3,          // one cache line
    LEAF_BITS = 12,
    BRANCH_BITS = 10,
    ROOT_BITS = 32 - BRANCH_BITS - LEAF_BITS,
    RUN_LENGTH = 256, // numbers that a worker takes at once; divides a leaf
    SMALLEST_BLOCK = 1024,
    LARGEST_BLOCK = 64 * 1024,
    BATCH = 64,
    STAGE_LAG = 16, // less than half a batch
};

// Neither is an entry's slot: the distances 0 and 1 lie inside the interner itself.
#define EMPTY UINT64_C(0)
#define FROZEN UINT64_C(1)

struct entry {
    uint32_t number;
    uint32_t length;
    char bytes[];
};

typedef _Atomic uint64_t slot;
typedef _Atomic(void *) child;

// Only its worker touches one.
struct writer {
    _Alignas(CACHE_LINE) char *free;
    size_t room;
    size_t block_size;
    child *listing; // the directory's place for `number`
    uint32_t number;
    uint32_t run_end;
};

struct interner {
    _Alignas(CACHE_LINE) slot no_slots; // frozen: the table of a shard that has none yet
    // A table's address, which is aligned to a cache line, plus the logarithm of its size.
    _Atomic(char *) shards[SHARD_COUNT];
    child root[1 << ROOT_BITS];
    _Alignas(CACHE_LINE) _Atomic uint64_t limit;
    struct writer *writers; // one per worker
};

struct table {
    slot *slots;
    uint32_t bits;
};

// ---- Slots and entries.

static inline uint64_t hash_of(struct span span) {
    return XXH3_64bits(span.bytes, span.length);
}

static inline struct table table_at(char *shard) {
    const uint32_t bits = (uintptr_t)shard % CACHE_LINE;
    return (struct table){(slot *)(shard - bits), bits};
}

// Pairs with the exchange in grow_shard.
static inline char *load_shard(const struct interner *interner, uint64_t hash) {
    return atomic_load_explicit(&interner->shards[hash % SHARD_COUNT], memory_order_acquire);
}

static inline size_t slot_count(struct table table) {
    return (size_t)1 << table.bits;
}

// Takes a hash or a slot's value: both begin with the tag.
static inline size_t home_of(struct table table, uint64_t tagged) {
    return ((tagged >> DISTANCE_BITS) << table.bits) >> TAG_BITS;
}

static inline bool same_tag(uint64_t left, uint64_t right) {
    return (left ^ right) >> DISTANCE_BITS == 0;
}

static uint64_t slot_value(const struct interner *interner, const struct entry *entry,
                           uint64_t hash) {
    const uint64_t distance = ((uintptr_t)entry - (uintptr_t)interner) / _Alignof(struct entry);
    const uint64_t mask = (UINT64_C(1) << DISTANCE_BITS) - 1;
    return (hash & ~mask) | (distance & mask);
}

static inline const struct entry *entry_of(const struct interner *interner, uint64_t value) {
    const int64_t distance = (int64_t)(value << TAG_BITS) >> TAG_BITS;
    const int64_t unit = _Alignof(struct entry);
    return (const struct entry *)((const char *)interner + distance * unit);
}

static inline size_t entry_size(struct span span) {
    return align_up(sizeof(struct entry) + span.length + 1, _Alignof(struct entry));
}

static inline bool entry_is(const struct entry *entry, struct span span) {
    return span_equal((struct span){entry->bytes, entry->length}, span);
}

// ---- The directory.

static child *directory_node(struct worker *worker, child *parent, uint32_t bits) {
    void *node = atomic_load_explicit(parent, memory_order_acquire);
    if (node) {
        return node;
    }
    void *fresh = worker_alloc_zeroed(worker, sizeof(child) << bits);
    if (atomic_compare_exchange_strong(parent, &node, fresh)) {
        return fresh;
    }
    worker_free(worker, fresh, sizeof(child) << bits);
    return node;
}

static NOINLINE void take_run(struct interner *interner, struct worker *worker) {
    const uint64_t first =
        atomic_fetch_add_explicit(&interner->limit, RUN_LENGTH, memory_order_relaxed);
    if (first + RUN_LENGTH > UINT32_MAX) {
        struct failure failure;
        fail(&failure, FAILURE_MEMORY, "too many distinct symbols or records for 32-bit values");
        worker_fail(worker, &failure);
    }
    child *branch =
        directory_node(worker, &interner->root[first >> (BRANCH_BITS + LEAF_BITS)], BRANCH_BITS);
    child *leaf =
        directory_node(worker, &branch[(first >> LEAF_BITS) % (1 << BRANCH_BITS)], LEAF_BITS);
    struct writer *writer = &interner->writers[worker->id];
    writer->listing = &leaf[first % (1 << LEAF_BITS)];
    writer->number = (uint32_t)first;
    writer->run_end = (uint32_t)first + RUN_LENGTH;
}

// The loads pair with the exchange in directory_node and the store in try_slot.
static inline const struct entry *listed_entry(const struct interner *interner, uint32_t number) {
    const child *branch = atomic_load_explicit(&interner->root[number >> (BRANCH_BITS + LEAF_BITS)],
                                               memory_order_acquire);
    if (UNLIKELY(!branch)) {
        return NULL;
    }
    const child *leaf = atomic_load_explicit(&branch[(number >> LEAF_BITS) % (1 << BRANCH_BITS)],
                                             memory_order_acquire);
    return LIKELY(leaf)
               ? atomic_load_explicit(&leaf[number % (1 << LEAF_BITS)], memory_order_acquire)
               : NULL;
}

static inline struct span span_of(const struct entry *entry) {
    return LIKELY(entry) ? (struct span){entry->bytes, entry->length} : (struct span){0};
}

struct span interner_get(const struct interner *interner, uint32_t number) {
    return span_of(listed_entry(interner, number));
}

// Two passes, so that the cache misses of each overlap.
void interner_get_many(const struct interner *interner, const uint32_t *numbers, size_t count,
                       struct span *spans) {
    for (size_t done = 0; done < count; done += BATCH) {
        const size_t size = min_size(count - done, BATCH);
        const struct entry *entries[BATCH];
        for (size_t n = 0; n < size; n++) {
            entries[n] = listed_entry(interner, numbers[done + n]);
            __builtin_prefetch(entries[n]);
        }
        for (size_t n = 0; n < size; n++) {
            spans[done + n] = span_of(entries[n]);
        }
    }
}

uint32_t interner_find(const struct interner *interner, struct span span) {
    const uint64_t hash = hash_of(span);
    const struct table table = table_at(load_shard(interner, hash));
    const size_t home = home_of(table, hash);
    for (size_t step = 0; step < slot_count(table); step++) {
        const uint64_t value = table.slots[(home + step) & (slot_count(table) - 1)];
        if (value <= FROZEN) {
            break;
        }
        if (same_tag(value, hash) && entry_is(entry_of(interner, value), span)) {
            return entry_of(interner, value)->number;
        }
    }
    return NO_NAME;
}

uint32_t interner_limit(const struct interner *interner) {
    return (uint32_t)min_size(atomic_load_explicit(&interner->limit, memory_order_relaxed),
                              UINT32_MAX);
}

// ---- Growth.

// Shards fill evenly, so the numbers given out tell how full one is, and no count is shared. They
// grow at loads from 7/16 to 11/16, each at its own, so that they do not all grow at once.
static inline bool is_crowded(const struct writer *writer, struct table table, uint64_t hash) {
    const uint64_t load = SHARD_COUNT * 7 / 16 + hash % SHARD_COUNT / 4;
    return writer->number > load << table.bits;
}

static uint64_t freeze(slot *place, bool alone) {
    uint64_t value = atomic_load_explicit(place, memory_order_acquire);
    if (value == EMPTY && !alone) {
        atomic_compare_exchange_strong(place, &value, FROZEN);
    }
    return value;
}

static void copy_slots(struct table from, struct table to, bool alone) {
    for (size_t source = 0; source < slot_count(from); source++) {
        const uint64_t value = freeze(&from.slots[source], alone);
        if (value <= FROZEN) {
            continue;
        }
        size_t index = home_of(to, value);
        while (atomic_load_explicit(&to.slots[index], memory_order_relaxed) != EMPTY) {
            index = (index + 1) & (slot_count(to) - 1);
        }
        atomic_store_explicit(&to.slots[index], value, memory_order_relaxed);
    }
}

static NOINLINE void grow_shard(struct interner *interner, struct worker *worker, uint64_t hash,
                                char *shard) {
    if (load_shard(interner, hash) != shard) {
        return;
    }
    const struct table old = table_at(shard);
    const uint32_t bits = old.bits ? old.bits + 1 : FIRST_SHARD_BITS;
    const struct table new = {worker_alloc_zeroed(worker, sizeof(slot) << bits), bits};
    copy_slots(old, new, worker->count == 1);
    if (!atomic_compare_exchange_strong(&interner->shards[hash % SHARD_COUNT], &shard,
                                        (char *)new.slots + bits)) {
        worker_free(worker, new.slots, sizeof(slot) << bits);
    } else if (old.bits && worker->count == 1) {
        worker_free(worker, old.slots, sizeof(slot) << old.bits);
    } else if (old.bits) {
        worker_retire(worker, old.slots, sizeof(slot) << old.bits);
    }
}

// ---- Adding.

static NOINLINE void take_block(struct writer *writer, struct worker *worker, size_t needed) {
    writer->block_size = min_size(max_size(writer->block_size * 2, SMALLEST_BLOCK), LARGEST_BLOCK);
    const size_t size = max_size(writer->block_size, needed);
    writer->free = worker_alloc(worker, size);
    writer->room = size;
}

// Writes the entry that this worker would add next.
static struct entry *draft_entry(struct interner *interner, struct worker *worker,
                                 struct span span) {
    struct writer *writer = &interner->writers[worker->id];
    if (UNLIKELY(writer->number == writer->run_end)) {
        take_run(interner, worker);
    }
    if (UNLIKELY(writer->room < entry_size(span))) {
        take_block(writer, worker, entry_size(span));
    }
    struct entry *entry = (struct entry *)writer->free;
    entry->number = writer->number;
    entry->length = span.length;
    if (span.length) {
        memcpy(entry->bytes, span.bytes, span.length);
    }
    entry->bytes[span.length] = '\0';
    return entry;
}

// Offers a new entry to a slot that was empty, and returns what the slot holds afterwards.
static uint64_t try_slot(struct interner *interner, struct worker *worker, slot *place,
                         struct span span, uint64_t hash) {
    struct writer *writer = &interner->writers[worker->id];
    struct entry *entry = draft_entry(interner, worker, span);
    const uint64_t value = slot_value(interner, entry, hash);
    uint64_t found = EMPTY;
    atomic_store_explicit(writer->listing, entry, memory_order_release);
    if (worker->count == 1) {
        atomic_store_explicit(place, value, memory_order_relaxed);
    } else if (!atomic_compare_exchange_strong(place, &found, value)) {
        atomic_store_explicit(writer->listing, NULL, memory_order_relaxed);
        return found;
    }
    writer->free += entry_size(span);
    writer->room -= entry_size(span);
    writer->listing++;
    writer->number++;
    return value;
}

// Returns NULL if the table has to grow first.
static inline const struct entry *add_to_table(struct interner *interner, struct worker *worker,
                                               struct table table, struct span span,
                                               uint64_t hash) {
    const size_t home = home_of(table, hash);
    for (size_t step = 0; step < slot_count(table); step++) {
        slot *place = &table.slots[(home + step) & (slot_count(table) - 1)];
        // Pairs with the exchange in try_slot.
        uint64_t value = atomic_load_explicit(place, memory_order_acquire);
        if (value == EMPTY && !is_crowded(&interner->writers[worker->id], table, hash)) {
            value = try_slot(interner, worker, place, span, hash);
        }
        if (value <= FROZEN) {
            return NULL;
        }
        if (same_tag(value, hash) && entry_is(entry_of(interner, value), span)) {
            return entry_of(interner, value);
        }
    }
    return NULL;
}

static uint32_t add_hashed(struct interner *interner, struct worker *worker, struct span span,
                           uint64_t hash) {
    for (;;) {
        char *shard = load_shard(interner, hash);
        const struct entry *entry = add_to_table(interner, worker, table_at(shard), span, hash);
        if (LIKELY(entry)) {
            return entry->number;
        }
        grow_shard(interner, worker, hash, shard);
    }
}

uint32_t interner_add(struct interner *interner, struct worker *worker, struct span span) {
    return add_hashed(interner, worker, span, hash_of(span));
}

// The first entry near its home that has this hash's tag, or NULL.
static inline const struct entry *likely_entry(const struct interner *interner, uint64_t hash) {
    const struct table table = table_at(load_shard(interner, hash));
    for (size_t index = home_of(table, hash); index < slot_count(table); index++) {
        const uint64_t value = atomic_load_explicit(&table.slots[index], memory_order_acquire);
        if (value <= FROZEN) {
            break;
        }
        if (same_tag(value, hash)) {
            return entry_of(interner, value);
        }
    }
    return NULL;
}

// A probe often goes a slot or two past its home, and so into the next cache line.
static inline uint64_t fetch_slots(const struct interner *interner, struct span span) {
    const uint64_t hash = hash_of(span);
    const struct table table = table_at(load_shard(interner, hash));
    const size_t home = home_of(table, hash);
    __builtin_prefetch(&table.slots[home]);
    __builtin_prefetch(&table.slots[(home + 2) & (slot_count(table) - 1)]);
    return hash;
}

static inline const struct entry *fetch_entry(const struct interner *interner, struct span span,
                                              uint64_t hash) {
    const struct entry *entry = likely_entry(interner, hash);
    if (entry) {
        __builtin_prefetch(entry);
        __builtin_prefetch(entry->bytes + span.length - 1);
    }
    return entry;
}

// A pipeline of three stages, each some strings behind the one before, so that the cache misses on
// slots and entries overlap each other and the hashing. Lags of 8 and 32 measured 10 % slower.
void interner_add_many(struct interner *interner, struct worker *worker, const struct span *spans,
                       size_t count, uint32_t *numbers) {
    uint64_t hashes[BATCH] = {0};
    const struct entry *entries[BATCH] = {0};
    for (size_t lead = 0; lead < count + 2 * STAGE_LAG; lead++) {
        if (lead < count) {
            hashes[lead % BATCH] = fetch_slots(interner, spans[lead]);
        }
        size_t n = lead - STAGE_LAG; // wraps around while the pipeline fills
        if (n < count) {
            entries[n % BATCH] = fetch_entry(interner, spans[n], hashes[n % BATCH]);
        }
        n -= STAGE_LAG;
        if (n < count) {
            const struct entry *entry = entries[n % BATCH];
            numbers[n] = entry && entry_is(entry, spans[n])
                             ? entry->number
                             : add_hashed(interner, worker, spans[n], hashes[n % BATCH]);
        }
    }
}

static void *alloc_lines(struct worker *worker, size_t size) {
    char *block = worker_alloc_zeroed(worker, size + CACHE_LINE);
    return block + (align_up((uintptr_t)block, CACHE_LINE) - (uintptr_t)block);
}

struct interner *interner_create(struct worker *leader, uint32_t first,
                                 const struct name *constants, uint32_t constant_count) {
    struct interner *interner = alloc_lines(leader, sizeof(struct interner));
    interner->writers = alloc_lines(leader, leader->count * sizeof(struct writer));
    atomic_init(&interner->no_slots, FROZEN);
    for (size_t shard = 0; shard < SHARD_COUNT; shard++) {
        atomic_init(&interner->shards[shard], (char *)&interner->no_slots);
    }
    atomic_init(&interner->limit, first - first % RUN_LENGTH);
    take_run(interner, leader);
    interner->writers[leader->id].number = first;
    interner->writers[leader->id].listing += first % RUN_LENGTH;
    for (uint32_t n = 0; n < constant_count; n++) {
        interner_add(interner, leader, (struct span){constants[n].bytes, constants[n].length});
    }
    return interner;
}
