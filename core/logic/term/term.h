// Building, unifying, comparing and searching terms. No walk here recurses in C.
#ifndef HORNPIPE_LOGIC_TERM_TERM_H
#define HORNPIPE_LOGIC_TERM_TERM_H

#include "core/logic/machine/machine.h"

cell new_variable(struct machine *machine);

// The caller fills in the arguments.
cell new_compound(struct machine *machine, cell name, size_t arity);

cell new_term(struct machine *machine, cell name, const cell *arguments, size_t arity);

#define NEW_TERM(machine, name, ...)                                                               \
    new_term((machine), (name), (const cell[]){__VA_ARGS__},                                       \
             COUNT_OF(((const cell[]){__VA_ARGS__})))

// Name/Arity.
cell new_indicator(struct machine *machine, cell functor);

// Each pops what lies on the scratch stack from `first` on.
cell list_from_scratch(struct machine *machine, cell *first, cell tail);
cell compound_from_scratch(struct machine *machine, cell name, cell *first);

// Returns what ends the list; of a cyclic list, one of its pairs.
cell list_skip(struct machine *machine, cell list, size_t *length);

bool unify(struct machine *machine, cell left, cell right);
bool unify_with_occurs_check(struct machine *machine, cell left, cell right);

// In the standard order: negative, zero or positive.
int term_compare(struct machine *machine, cell left, cell right);

// Visits the variables and futures of a term from left to right, each as often as it occurs.
struct variable_walk {
    struct machine *machine;
    const cell *base;
};

struct variable_walk walk_variables(struct machine *machine, cell term);

// Returns NO_CELL at the end. A walk that is left earlier must be ended.
cell walk_next(struct variable_walk walk);
void walk_end(struct variable_walk walk);

bool term_is_ground(struct machine *machine, cell term);

// The list of the distinct variables of a term. If `futures` is NULL this waits for any future
// in the term; otherwise it is set to the list of them.
cell term_variables(struct machine *machine, cell term, cell *futures);

#endif
