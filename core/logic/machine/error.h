// Throwing from C, and checks of arguments that throw ISO error terms.
#ifndef HORNPIPE_LOGIC_MACHINE_ERROR_H
#define HORNPIPE_LOGIC_MACHINE_ERROR_H

#include "core/logic/machine/machine.h"

_Noreturn void raise_term(struct machine *machine, cell ball);

// Each of these throws error(Formal, Context), where the context names the running built-in.
_Noreturn void raise_error(struct machine *machine, cell formal);
_Noreturn void raise_instantiation(struct machine *machine);
_Noreturn void raise_domain(struct machine *machine, const char *domain, cell culprit);
_Noreturn void raise_existence(struct machine *machine, const char *kind, cell culprit);
_Noreturn void raise_permission(struct machine *machine, const char *action, const char *kind,
                                cell culprit);

// An instantiation error if `culprit` is unbound.
_Noreturn void raise_type(struct machine *machine, const char *type, cell culprit);

// The formal term is name(detail), as in evaluation_error(undefined).
_Noreturn void raise_simple(struct machine *machine, const char *name, const char *detail);

// The context carries the meaning of the errno value `error`.
_Noreturn void raise_system(struct machine *machine, cell formal, int error);

// Each returns its argument, dereferenced.
cell expect_atom(struct machine *machine, cell term);
cell expect_callable(struct machine *machine, cell term);
cell expect_integer(struct machine *machine, cell term);

int64_t expect_small(struct machine *machine, cell term);
size_t expect_count(struct machine *machine, cell term);

// Returns the length of a proper list.
size_t expect_list(struct machine *machine, cell list);

#endif
