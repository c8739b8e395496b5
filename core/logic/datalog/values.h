// Between the 32-bit values of Datalog and terms.
#ifndef HORNPIPE_LOGIC_DATALOG_VALUES_H
#define HORNPIPE_LOGIC_DATALOG_VALUES_H

#include "core/datalog/program.h"
#include "core/datalog/store/interner.h"
#include "core/logic/machine/machine.h"

// The term name(values...). A record is a list, `nil` is [], and a branch is a compound or an atom.
cell values_to_term(struct machine *machine, struct dictionary dictionary, cell name,
                    const struct branch *shape, const uint32_t *values);

// Returns false if the term does not narrow a search: it is unbound, or of a type that is compared
// as a term. The caller still unifies what it finds, so a term of the wrong type may give anything.
bool value_of_term(struct machine *machine, struct dictionary dictionary, const struct type *type,
                   cell term, uint32_t *value);

#endif
