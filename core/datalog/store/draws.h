// Tuples drawn at random from a relation: about twice the root of its size, and the same ones
// whenever it is stored alike. For the leader, between phases.
#ifndef HORNPIPE_DATALOG_STORE_DRAWS_H
#define HORNPIPE_DATALOG_STORE_DRAWS_H

#include "core/datalog/store/stored.h"

#define NO_SET_COLUMN UINT32_MAX

struct draws {
    uint64_t population; // the size of the relation
    uint32_t width;
    // A table's draws come from some of its keys only, so two from one key say nothing of chance.
    // What a key holds is measured instead.
    uint32_t set_column; // NO_SET_COLUMN if they are from a bag
    double set_size;     // of a typical tuple's set
    size_t count;
    uint32_t *values; // draw after draw
};

struct draws draws_take(struct arena *arena, const struct stored *stored);

#endif
