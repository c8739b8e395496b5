#include "core/logic/machine/error.h"

#include <stdlib.h>

#include "core/logic/builtins/builtin.h"
#include "core/logic/term/record.h"

void machine_set_ball(struct machine *machine, const cell *cells, size_t size) {
    free(machine->ball);
    machine->ball = NULL;
    if (size == 0) {
        return;
    }
    machine->ball = malloc(record_bytes(size));
    if (!machine->ball) {
        struct failure failure;
        fail(&failure, FAILURE_MEMORY, "out of memory");
        worker_fail(machine->worker, &failure);
    }
    machine->ball->size = size;
    memcpy(machine->ball->cells, cells, size * sizeof(cell));
}

static _Noreturn void throw_cells(struct machine *machine, const cell *cells, size_t size) {
    machine_set_ball(machine, cells, size);
    machine->origin = (struct origin){.worker = machine->worker->id};
    machine->next = &machine_throw_code;
    machine->wait.kind = WAIT_NONE;
    machine_escape(machine, RUN_YIELDED);
}

// The heap may be full, so this ball is written in its flat form.
void raise_resource(struct machine *machine, cell resource) {
    const cell cells[] = {
        1 * sizeof(cell) + TAG_STRUCTURE, KNOWN(ERROR, 2),
        4 * sizeof(cell) + TAG_STRUCTURE, 3 * sizeof(cell) + TAG_VARIABLE,
        KNOWN(RESOURCE_ERROR, 1),         resource,
    };
    throw_cells(machine, cells, COUNT_OF(cells));
}

void raise_term(struct machine *machine, cell ball) {
    const struct flat_term flat = term_flatten(machine, ball);
    throw_cells(machine, flat.cells, flat.size);
}

static _Noreturn void raise_with(struct machine *machine, cell formal, cell message) {
    cell where = new_variable(machine);
    const struct instruction *next = machine->next;
    if (next && next->opcode == OP_BUILTIN && next->builtin->name[0] != '$') {
        const cell name = atom_from(machine, next->builtin->name);
        where = new_indicator(machine, FUNCTOR(name, next->builtin->arity));
    }
    const cell context = NEW_TERM(machine, ATOM(CONTEXT), where, message);
    raise_term(machine, NEW_TERM(machine, ATOM(ERROR), formal, context));
}

void raise_error(struct machine *machine, cell formal) {
    raise_with(machine, formal, new_variable(machine));
}

void raise_system(struct machine *machine, cell formal, int error) {
    char buffer[128];
    raise_with(machine, formal, atom_from(machine, strerror_r(error, buffer, sizeof buffer)));
}

void raise_instantiation(struct machine *machine) {
    raise_error(machine, atom_from(machine, "instantiation_error"));
}

static _Noreturn void raise_about(struct machine *machine, const char *name, const char *kind,
                                  cell culprit) {
    raise_error(machine,
                NEW_TERM(machine, atom_from(machine, name), atom_from(machine, kind), culprit));
}

void raise_type(struct machine *machine, const char *type, cell culprit) {
    if (is_variable(deref(machine, culprit))) {
        raise_instantiation(machine);
    }
    raise_about(machine, "type_error", type, culprit);
}

void raise_domain(struct machine *machine, const char *domain, cell culprit) {
    raise_about(machine, "domain_error", domain, culprit);
}

void raise_existence(struct machine *machine, const char *kind, cell culprit) {
    raise_about(machine, "existence_error", kind, culprit);
}

void raise_permission(struct machine *machine, const char *action, const char *kind, cell culprit) {
    raise_error(machine, NEW_TERM(machine, atom_from(machine, "permission_error"),
                                  atom_from(machine, action), atom_from(machine, kind), culprit));
}

void raise_simple(struct machine *machine, const char *name, const char *detail) {
    raise_error(machine, NEW_TERM(machine, atom_from(machine, name), atom_from(machine, detail)));
}

static cell expect(struct machine *machine, cell term, bool (*test)(cell), const char *type) {
    term = deref(machine, term);
    if (!test(term)) {
        raise_type(machine, type, term);
    }
    return term;
}

cell expect_atom(struct machine *machine, cell term) {
    return expect(machine, term, is_atom, "atom");
}

cell expect_callable(struct machine *machine, cell term) {
    return expect(machine, term, is_callable, "callable");
}

cell expect_integer(struct machine *machine, cell term) {
    return expect(machine, term, is_integer, "integer");
}

int64_t expect_small(struct machine *machine, cell term) {
    term = expect_integer(machine, term);
    if (!is_small(term)) {
        raise_simple(machine, "representation_error", "max_integer");
    }
    return small_value(term);
}

size_t expect_count(struct machine *machine, cell term) {
    const int64_t count = expect_small(machine, term);
    if (count < 0) {
        raise_domain(machine, "not_less_than_zero", term);
    }
    return (size_t)count;
}

size_t expect_list(struct machine *machine, cell list) {
    size_t length = 0;
    const cell end = list_skip(machine, list, &length);
    if (end != ATOM(NIL)) {
        raise_type(machine, "list", is_variable(end) || is_pair(end) ? end : list);
    }
    return length;
}
