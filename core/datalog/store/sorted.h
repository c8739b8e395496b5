// A sorted copy of some columns of a relation, for finding the rows under a key whose value in one
// more column lies between two bounds. It does not follow changes to the relation.
#ifndef HORNPIPE_DATALOG_STORE_SORTED_H
#define HORNPIPE_DATALOG_STORE_SORTED_H

#include "core/datalog/program.h"
#include "core/datalog/store/stored.h"

struct sorted {
    struct table_shape shape; // the first of its values is the one that has bounds
    enum type_kind type;      // of that value
    size_t count;             // of rows, which are distinct
    uint32_t **columns;       // the key's, then that value's ranks, then the values'
};

// For the leader, between phases. The copy is in `arena`.
const struct sorted *sorted_create(struct arena *arena, struct worker *leader,
                                   const struct stored *stored, struct table_shape shape,
                                   enum type_kind type);

// Each row of a batch stands for the rows of a copy from `firsts` up to, but without, `ends`.
struct stretches {
    size_t count;
    size_t firsts[BATCH_ROOM];
    size_t ends[BATCH_ROOM];
};

// Finds the rows under each of `found->count` keys.
void sorted_find(const struct sorted *sorted, const uint32_t *const *keys, struct stretches *found);

// Of the rows that were found, keeps those whose value passes the inequality with its bound on the
// right. Of floats it may keep a few more.
void sorted_narrow(const struct sorted *sorted, enum operation inequality, const uint32_t *bounds,
                   struct stretches *found);

static inline const uint32_t *sorted_values(const struct sorted *sorted, uint32_t position) {
    return sorted->columns[sorted->shape.key_width + 1 + position];
}

#endif
