#include "core/logic/builtins/builtin.h"
#include "core/logic/database/database.h"

struct predicate *predicate_find(const struct machine *machine, cell functor, bool in_library) {
    const struct atom *name = atom_entry(machine, functor_name(functor));
    struct predicate *predicate = atomic_load_explicit(&name->predicates, memory_order_acquire);
    while (predicate && (predicate->functor != functor || predicate->in_library != in_library)) {
        predicate = predicate->homonym;
    }
    return predicate;
}

static struct predicate *visible_library(const struct machine *machine, cell functor) {
    struct predicate *library = predicate_find(machine, functor, true);
    const bool hidden = library && library->builtin && library->builtin->name[0] == '$';
    return library && library->is_defined && !hidden ? library : NULL;
}

static struct predicate *create(struct machine *machine, cell functor, bool in_library) {
    struct atom *name = atom_entry(machine, functor_name(functor));
    struct predicate *predicate = worker_alloc_zeroed(machine->worker, sizeof *predicate);
    predicate->functor = functor;
    predicate->in_library = in_library;
    predicate->library = in_library ? NULL : visible_library(machine, functor);
    predicate->link = (struct instruction){.opcode = OP_LINK, .predicate = predicate};
    predicate->search = (struct instruction){.opcode = OP_SEARCH, .predicate = predicate};
    atomic_init(&predicate->code, &predicate->link);
    predicate->homonym = name->predicates;
    predicate->older = machine->shared->predicates;
    machine->shared->predicates = predicate;
    atomic_store_explicit(&name->predicates, predicate, memory_order_release); // predicate_find
    return predicate;
}

struct predicate *predicate_get(struct machine *machine, cell functor, bool in_library) {
    struct predicate *predicate = predicate_find(machine, functor, in_library);
    if (LIKELY(predicate)) {
        return predicate;
    }
    if (functor_arity(functor) > MAX_CALL_ARITY) {
        raise_simple(machine, "representation_error", "max_procedure_arity");
    }
    machine_lock(machine, LOCK_ATOMS);
    predicate = predicate_find(machine, functor, in_library);
    if (!predicate) {
        predicate = create(machine, functor, in_library);
    }
    machine_unlock(machine, LOCK_ATOMS);
    return predicate;
}

struct predicate *predicate_resolve(const struct machine *machine, cell functor) {
    struct predicate *predicate = predicate_find(machine, functor, false);
    return predicate && predicate->is_defined ? predicate : visible_library(machine, functor);
}

struct predicate *predicate_to_define(struct machine *machine, cell functor) {
    struct predicate *predicate = predicate_get(machine, functor, false);
    struct predicate *library = predicate->library;
    if (library && library->is_protected) {
        raise_permission(machine, "modify", "static_procedure", new_indicator(machine, functor));
    }
    return library && library->is_dynamic ? library : predicate;
}

// The old code is left for the calls that are running it.
static void discard_user_code(struct machine *machine) {
    for (struct predicate *each = machine->shared->predicates; each; each = each->older) {
        if (!each->in_library) {
            each->code = &each->link;
            for (struct clause *clause = chain_first(&each->clauses); clause;
                 clause = clause_next(clause, CHAIN_ALL)) {
                clause->code = NULL;
            }
        }
    }
}

void predicate_define(struct machine *machine, struct predicate *predicate, bool dynamic) {
    if (predicate->is_defined && (predicate->is_dynamic || !dynamic)) {
        return;
    }
    machine_lock(machine, LOCK_DATABASE);
    predicate->is_dynamic = dynamic;
    predicate->is_defined = true;
    predicate->code = &predicate->link;
    if (predicate->library && predicate->library->is_inlined) {
        predicate->library->is_inlined = false;
        discard_user_code(machine);
    }
    // Code that a switch may lead to must never be freed, as that of a dynamic clause is.
    for (struct clause *clause = chain_first(&predicate->clauses); clause;
         clause = clause_next(clause, CHAIN_ALL)) {
        clause->code = NULL;
    }
    machine_unlock(machine, LOCK_DATABASE);
}

void predicate_abolish(struct machine *machine, struct predicate *predicate) {
    for (struct clause *clause = chain_first(&predicate->clauses); clause;
         clause = chain_first(&predicate->clauses)) {
        clause_erase(machine, clause);
    }
    machine_lock(machine, LOCK_DATABASE);
    predicate->is_defined = false;
    predicate->is_dynamic = false;
    predicate->code = &predicate->link;
    machine_unlock(machine, LOCK_DATABASE);
}
