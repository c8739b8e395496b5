// Which relations a run needs, for how long, and which of their columns.
#ifndef HORNPIPE_DATALOG_PLAN_USAGE_H
#define HORNPIPE_DATALOG_PLAN_USAGE_H

#include "core/datalog/program.h"

struct usage {
    bool is_needed;        // a result depends on it
    uint32_t last_stratum; // the last that reads it, or its own
    bool *is_read;         // for each column: whether its values make any difference
};

// One for each relation of a rewritten program. With `keeps_all`, every relation is a result and
// outlives the last stratum.
const struct usage *usage_analyse(struct arena *arena, const struct program *program,
                                  bool keeps_all);

bool usage_has_directive(const struct relation *relation, enum directive_kind kind);

// Subsumption, choice and equivalence decide which of the derived tuples a relation lets in.
bool relation_is_selective(const struct relation *relation);

bool relation_applies(const struct relation *relation, enum operation operation);

// Whether the result depends on the round in which each tuple is derived.
bool stratum_depends_on_order(const struct program *program, uint32_t number);

#endif
