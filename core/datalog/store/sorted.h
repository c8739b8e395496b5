// A sorted copy of some columns of a relation, for finding the rows under a key that lie within
// bounds. It does not follow changes to the relation.
//
// Under each key the rows are in the order of the value that may have an upper bound. The value
// that may have a lower bound can be another, as the end of an interval is. So each row also has a
// peak: the greatest such value so far. No row before the first peak that reaches a bound can reach
// it.
#ifndef HORNPIPE_DATALOG_STORE_SORTED_H
#define HORNPIPE_DATALOG_STORE_SORTED_H

#include "core/datalog/program.h"
#include "core/datalog/store/stored.h"

struct sorted_shape {
    struct table_shape table;
    uint32_t ordered;    // the column for upper bounds
    uint32_t peaked;     // the column for lower bounds
    enum type_kind type; // of both
};

struct sorted {
    struct sorted_shape shape;
    size_t count;       // of rows, which are distinct
    uint32_t **columns; // the key's, then the ranks of `ordered`, the peaks, and the values'
};

// For the leader, between phases. The copy is in `arena`.
const struct sorted *sorted_create(struct arena *arena, struct worker *leader,
                                   const struct stored *stored, struct sorted_shape shape);

// Each row of a batch stands for the rows of a copy from `firsts` up to, but without, `ends`.
struct stretches {
    size_t count;
    size_t firsts[BATCH_ROOM];
    size_t ends[BATCH_ROOM];
};

// Finds the rows under each of `found->count` keys.
void sorted_find(const struct sorted *sorted, const uint32_t *const *keys, struct stretches *found);

// Of the rows that were found, keeps those whose value passes the inequality with its bound on the
// right. It may keep more, of floats or for a lower bound on a column other than `ordered`.
void sorted_narrow(const struct sorted *sorted, enum operation inequality, const uint32_t *bounds,
                   struct stretches *found);

static inline const uint32_t *sorted_values(const struct sorted *sorted, uint32_t position) {
    return sorted->columns[sorted->shape.table.key_width + 2 + position];
}

#endif
