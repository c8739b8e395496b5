// Which shard, and so which worker, a key belongs to.
//
// The function is the same in every table, so that tables partitioned on equal values share their
// owners.
#ifndef HORNPIPE_DATALOG_STORE_OWNERS_H
#define HORNPIPE_DATALOG_STORE_OWNERS_H

#include "core/datalog/store/table.h"

#define OWNER_FOLD 0x01000193U // joins the parts of a key into one value
#define OWNER_MIX 0x2C1B3C6DU

// Sixteen bits of the hash share out evenly among the most workers that a pool can have.
static inline uint32_t owner_of(uint32_t value, uint32_t shard_count) {
    return ((value ^ value >> 15) * OWNER_MIX >> 16) * shard_count >> 16;
}

// Rows on their way to other workers.
struct departures {
    size_t count;
    uint32_t rows[BATCH_ROOM];
    uint32_t owners[BATCH_ROOM];
};

// Leaves in `rows` those whose keys belong to `self`, and returns how many. Lists the others in
// `away`. Both keep their order.
typedef size_t split_function(const struct table *table, const uint32_t *const *keys, uint32_t self,
                              uint32_t *rows, size_t count, struct departures *away);

enum split_kernel {
    SPLIT_PORTABLE,
    SPLIT_AVX2,
    SPLIT_KERNEL_COUNT,
};

// NULL if this CPU or this build lacks it.
split_function *owners_kernel(enum split_kernel kernel);

split_function owners_split;

#endif
