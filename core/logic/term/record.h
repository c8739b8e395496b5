// The flat form of a term, in which it is stored and crosses between workers.
//
// It is a run of cells, the term itself first, laid out as on a heap that starts at address zero.
// It names nothing by address, and one pass that adds a base makes a term of it again.
#ifndef HORNPIPE_LOGIC_TERM_RECORD_H
#define HORNPIPE_LOGIC_TERM_RECORD_H

#include "core/logic/term/term.h"

struct flat_term {
    const cell *cells;
    size_t size;
};

struct record {
    size_t size;
    cell cells[];
};

static inline size_t record_bytes(size_t size) {
    return sizeof(struct record) + size * sizeof(cell);
}

cell term_copy(struct machine *machine, cell term);

// The result lies above the top of the heap, and lasts until the next allocation.
struct flat_term term_flatten(struct machine *machine, cell term);

// Likewise, but a future is taken for a variable instead of being waited for.
struct flat_term term_flatten_now(struct machine *machine, cell term);

cell term_unflatten(struct machine *machine, const cell *cells, size_t size);

// A record in the segment.
struct record *record_create(struct machine *machine, struct flat_term flat);
void record_free(struct worker *worker, struct record *record);

static inline cell record_term(struct machine *machine, const struct record *record) {
    return term_unflatten(machine, record->cells, record->size);
}

#endif
