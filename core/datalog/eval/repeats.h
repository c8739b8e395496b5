// A direct-mapped filter that drops repeated values, at one load and one store for each. It
// forgets, so it is for places where a repeat that gets through costs only time.
#ifndef HORNPIPE_DATALOG_EVAL_REPEATS_H
#define HORNPIPE_DATALOG_EVAL_REPEATS_H

#include <stdint.h>
#include <string.h>

enum {
    REPEATS_LOG = 13
};

// All zeros has seen nothing.
struct repeats {
    uint32_t last_stamp;
    uint64_t entries[1 << REPEATS_LOG]; // a value, and above it the stamp that it came with
};

// Under a new stamp every value is new. When the stamps run out, the old ones lose their meaning.
static inline uint32_t repeats_new_stamp(struct repeats *repeats) {
    if (++repeats->last_stamp == 0) {
        memset(repeats, 0, sizeof *repeats);
        repeats->last_stamp = 1;
    }
    return repeats->last_stamp;
}

static inline uint64_t *repeats_place(struct repeats *repeats, uint32_t stamp, uint32_t value) {
    return &repeats->entries[(value * 0x9E3779B1U + stamp * 0x85EBCA6BU) >> (32 - REPEATS_LOG)];
}

// For a filter that is used too seldom to stay in the cache.
static inline void repeats_prefetch(struct repeats *repeats, uint32_t stamp, const uint32_t *values,
                                    size_t count) {
    for (size_t at = 0; at < count; at++) {
        __builtin_prefetch(repeats_place(repeats, stamp, values[at]), 1);
    }
}

// Keeps, in place, the values that have not come with this stamp before. Returns how many.
static inline size_t repeats_drop(struct repeats *repeats, uint32_t stamp, uint32_t *values,
                                  size_t count) {
    size_t kept = 0;
    for (size_t at = 0; at < count; at++) {
        const uint32_t value = values[at];
        const uint64_t entry = (uint64_t)stamp << 32 | value;
        uint64_t *place = repeats_place(repeats, stamp, value);
        values[kept] = value;
        kept += *place != entry;
        *place = entry;
    }
    return kept;
}

#endif
