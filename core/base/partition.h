// Disjoint sets of the numbers below some count.
#ifndef HORNPIPE_BASE_PARTITION_H
#define HORNPIPE_BASE_PARTITION_H

#include <stdint.h>

#include "core/base/arena.h"

// Each number starts alone.
static inline uint32_t *partition_create(struct arena *arena, size_t count) {
    uint32_t *parents = ARENA_ARRAY(arena, uint32_t, count);
    for (size_t number = 0; number < count; number++) {
        parents[number] = (uint32_t)number;
    }
    return parents;
}

// The same for all numbers of one set.
static inline uint32_t partition_root(uint32_t *parents, uint32_t number) {
    while (parents[number] != number) {
        parents[number] = parents[parents[number]];
        number = parents[number];
    }
    return number;
}

static inline void partition_unite(uint32_t *parents, uint32_t one, uint32_t other) {
    const uint32_t root = partition_root(parents, other);
    parents[partition_root(parents, one)] = root;
}

#endif
