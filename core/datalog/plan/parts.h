// Rules that combine a relation's parts, column for column.
#ifndef HORNPIPE_DATALOG_PLAN_PARTS_H
#define HORNPIPE_DATALOG_PLAN_PARTS_H

#include "core/datalog/store/database.h"

struct part_atom {
    enum part part;
    enum literal_kind kind; // ATOM or NEGATION
};

// head(x...) :- each of `atoms`(x...). The first must be positive.
const struct rule *parts_rule(struct arena *arena, const struct program *program, uint32_t relation,
                              enum part head, const struct part_atom *atoms, uint32_t count);

#endif
