// The atoms of a job, shared by its workers. An atom lasts as long as the job.
#ifndef HORNPIPE_LOGIC_TERM_ATOM_H
#define HORNPIPE_LOGIC_TERM_ATOM_H

#include "core/logic/machine/machine.h"

enum fixity {
    PREFIX,
    INFIX,
    POSTFIX,
    FIXITY_COUNT,
};

// The highest priorities of an operator's term and of its operands. All zeros is no operator.
struct operator_definition {
    _Alignas(8) uint16_t priority;
    uint16_t left;
    uint16_t right;
    uint16_t unused;
};

struct atom {
    _Atomic(struct predicate *) predicates; // those of this name, linked by `homonym`
    _Atomic(struct operator_definition) operators[FIXITY_COUNT];
    uint32_t hash;
    uint32_t size;   // in bytes
    uint32_t length; // in characters
    char text[];     // UTF-8, followed by a NUL
};

void atoms_create(struct machine *machine);
cell atom_intern(struct machine *machine, const char *bytes, size_t size);
cell atom_from(struct machine *machine, const char *text);
cell atom_of_character(struct machine *machine, int32_t code);

static inline struct atom *atom_entry(const struct machine *machine, cell atom) {
    const struct atom_table *table = &machine->shared->atoms;
    return atomic_load_explicit(&table->entries, memory_order_acquire)[atom >> TAG_BITS];
}

static inline const char *atom_text(const struct machine *machine, cell atom) {
    return atom_entry(machine, atom)->text;
}

static inline struct operator_definition atom_operator(const struct machine *machine, cell atom,
                                                       enum fixity fixity) {
    return atomic_load_explicit(&atom_entry(machine, atom)->operators[fixity],
                                memory_order_relaxed);
}

bool atom_is_operator(const struct machine *machine, cell atom);

#endif
