// Separates what a session may change from what it derives.
//
// Afterward a relation that takes changes has no rules and no facts, and any other that is updated
// piecemeal has rules alone. A relation that had both gets hidden relations for its inputs and for
// its facts, and a rule that copies each.
#ifndef HORNPIPE_DATALOG_PLAN_SOURCES_H
#define HORNPIPE_DATALOG_PLAN_SOURCES_H

#include "core/datalog/program.h"

#define NO_RELATION UINT32_MAX

struct separation {
    const struct program *program; // its first relations are the original's
    // For each original relation:
    const uint32_t *source;   // the one that takes its changes, or NO_RELATION
    const uint32_t *reported; // the one whose changes are its own: for an equivalence, its pairs
};

// `takes_rows` may be NULL.
struct separation separate_sources(struct arena *arena, const struct program *program,
                                   const bool *takes_rows, bool is_incremental);

#endif
