// A rule, narrowed to the derivations that a change to one relation can make or break.
#ifndef HORNPIPE_DATALOG_PLAN_TRIGGERS_H
#define HORNPIPE_DATALOG_PLAN_TRIGGERS_H

#include "core/datalog/store/database.h"

// A place where a rule reads a relation.
struct trigger {
    const struct literal *read;  // an atom or a negation, perhaps inside an aggregate
    const struct literal *outer; // the literal of the rule's own body that is it, or holds it
};

typedef VECTOR(struct trigger) trigger_vector;

trigger_vector triggers_of(struct arena *arena, const struct rule *rule);

// Whether tuples that the relation gains, or else loses, can give the rule a new derivation. The
// opposite change can take one away.
bool trigger_derives_from(struct trigger trigger, bool gains);

// The rule with an atom over `part` of the relation that the trigger reads, at `*position`. It
// keeps at least the derivations that the part's tuples bear on.
struct rule trigger_narrow(struct arena *arena, const struct program *program,
                           const struct rule *rule, struct trigger trigger, enum part part,
                           uint32_t *position);

// The rule with one more literal at its end: its own head, over `part`.
struct rule rule_with_head_literal(struct arena *arena, const struct program *program,
                                   struct rule rule, enum literal_kind kind, enum part part);

#endif
