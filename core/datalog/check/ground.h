// Which variables a body binds.
//
// A positive atom binds the variables that stand in it, also within records, branches and casts.
// An equation binds those of one side once the other has a value. A functor binds nothing.
#ifndef HORNPIPE_DATALOG_CHECK_GROUND_H
#define HORNPIPE_DATALOG_CHECK_GROUND_H

#include "core/datalog/check/checker.h"

struct variable_set {
    bool *has;
    size_t size; // no later variable is in the set
};

// A set in the brief arena with room for all the clause's variables, and those of `start` if any.
struct variable_set variable_set_create(struct checker *checker, const struct clause *clause,
                                        const struct variable_set *start);

static inline bool variable_set_has(const struct variable_set *set, uint32_t variable) {
    return variable < set->size && set->has[variable];
}

// Adds what matching `pattern` against a value binds. Returns whether any of it is new.
bool ground_pattern(struct variable_set *bound, const struct node *pattern);

// Adds all that the literals bind. The aggregate `withheld`, if any, is taken to have no value.
void ground_literals(struct variable_set *bound, const struct node *literals, size_t count,
                     const struct node *withheld);

enum grounding {
    GROUNDING_ASK,       // reports nothing
    GROUNDING_DEMAND,    // reports each variable that is not bound
    GROUNDING_FROM_HEAD, // likewise, taking the head's arguments as given
};

bool clause_is_grounded(struct checker *checker, const struct clause *clause, enum grounding mode);

#endif
