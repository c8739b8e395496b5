// Changing and inspecting the database.
#include "core/logic/builtins/builtin.h"
#include "core/logic/database/database.h"

static cell head_functor(struct machine *machine, cell head) {
    return functor_of(expect_callable(machine, head));
}

static struct predicate *expect_modifiable(struct machine *machine, cell functor) {
    struct predicate *predicate = predicate_to_define(machine, functor);
    if (predicate->is_defined && !predicate->is_dynamic) {
        raise_permission(machine, "modify", "static_procedure", new_indicator(machine, functor));
    }
    return predicate;
}

static bool assert_clause(struct machine *machine, cell term, bool at_end) {
    const struct clause_parts parts = clause_split(machine, term);
    struct predicate *predicate = expect_modifiable(machine, functor_of(parts.head));
    predicate_define(machine, predicate, true);
    clause_add(machine, predicate, parts, at_end);
    return true;
}

static bool asserta(struct machine *machine, const cell *arguments) {
    return assert_clause(machine, arguments[0], false);
}

static bool assertz(struct machine *machine, const cell *arguments) {
    return assert_clause(machine, arguments[0], true);
}

// A file that is loaded again replaces its predicates, and so does a file that defines another
// file's static one. Returns that other file, or NO_CELL.
static cell claim(struct machine *machine, struct predicate *predicate, cell file, cell load) {
    const bool is_dynamic = predicate->is_dynamic;
    const cell old = predicate->file;
    const bool replaces = old && predicate->load != load && !predicate->is_multifile &&
                          !predicate->in_library && (old == file || !is_dynamic);
    if (replaces) {
        predicate_abolish(machine, predicate);
    }
    predicate_define(machine, predicate, is_dynamic);
    if (!old || replaces) {
        predicate->file = file;
        predicate->load = load;
    }
    return replaces && old != file ? old : NO_CELL;
}

// '$add_clause'(+Clause, +File, +Load, -Replaced): Replaced is [] or Name/Arity-OtherFile.
static bool add_clause(struct machine *machine, const cell *arguments) {
    const struct clause_parts parts = clause_split(machine, arguments[0]);
    struct predicate *predicate = predicate_to_define(machine, functor_of(parts.head));
    const cell other = claim(machine, predicate, expect_atom(machine, arguments[1]),
                             small_cell(expect_small(machine, arguments[2])));
    clause_add(machine, predicate, parts, true);
    return unify(
        machine, arguments[3],
        other ? NEW_TERM(machine, ATOM(MINUS), new_indicator(machine, predicate->functor), other)
              : ATOM(NIL));
}

// '$modifiable'(+Head) fails if there is nothing to retract.
static bool modifiable(struct machine *machine, const cell *arguments) {
    return expect_modifiable(machine, head_functor(machine, arguments[0]))->is_dynamic;
}

// '$erase'(+Reference), straight after the '$clause'/3 that gave it.
static bool erase(struct machine *machine, const cell *arguments) {
    return clause_erase(machine, (struct clause *)address_of(deref(machine, arguments[0])));
}

static bool make_dynamic(struct machine *machine, const cell *arguments) {
    predicate_define(machine, predicate_to_define(machine, head_functor(machine, arguments[0])),
                     true);
    return true;
}

static bool make_multifile(struct machine *machine, const cell *arguments) {
    struct predicate *predicate = predicate_to_define(machine, head_functor(machine, arguments[0]));
    predicate->is_multifile = true;
    predicate_define(machine, predicate, false);
    return true;
}

static bool abolish(struct machine *machine, const cell *arguments) {
    predicate_abolish(machine, expect_modifiable(machine, head_functor(machine, arguments[0])));
    return true;
}

// '$predicate'(+Head, -Kind, -Clauses): Kind is `system`, `library`, `static` or `dynamic`.
static bool describe(struct machine *machine, const cell *arguments) {
    const struct predicate *predicate =
        predicate_resolve(machine, head_functor(machine, arguments[0]));
    if (!predicate) {
        return false;
    }
    const char *kind = predicate->is_dynamic ? "dynamic" : "static";
    if (predicate->in_library) {
        kind = predicate->is_protected || predicate->builtin ? "system" : "library";
    }
    machine_lock(machine, LOCK_DATABASE);
    const size_t count = predicate->clause_count + predicate->packed_count;
    machine_unlock(machine, LOCK_DATABASE);
    return unify(machine, arguments[1], atom_from(machine, kind)) &&
           unify(machine, arguments[2], small_cell((int64_t)count));
}

// '$user_predicates'(-Indicators), oldest first.
static bool user_predicates(struct machine *machine, const cell *arguments) {
    cell list = ATOM(NIL);
    for (const struct predicate *each = machine->shared->predicates; each; each = each->older) {
        if (each->is_defined && !each->in_library) {
            list = NEW_TERM(machine, ATOM(DOT), new_indicator(machine, each->functor), list);
        }
    }
    return unify(machine, arguments[0], list);
}

const struct builtin builtins_for_clauses[] = {
    {"asserta", 1, EFFECT, asserta},
    {"assertz", 1, EFFECT, assertz},
    {"assert", 1, EFFECT, assertz},
    {"$add_clause", 4, EFFECT, add_clause},
    {"$modifiable", 1, EFFECT, modifiable},
    {"$erase", 1, EFFECT, erase},
    {"$dynamic", 1, EFFECT, make_dynamic},
    {"$multifile", 1, EFFECT, make_multifile},
    {"$abolish", 1, EFFECT, abolish},
    {"$predicate", 3, PURE, describe},
    {"$user_predicates", 1, PURE, user_predicates},
    {0},
};
