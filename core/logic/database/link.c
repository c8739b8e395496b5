// Builds the code that chooses among the clauses of a static predicate.
#include "core/logic/database/database.h"
#include "core/logic/machine/error.h"
#include "core/logic/term/term.h"

enum {
    MOST_SWITCHED = 64 // clauses; a larger predicate is searched as a dynamic one is
};

struct linker {
    struct machine *machine;
    uint16_t arity;
    size_t count;
    size_t keyed;
    cell keys[MOST_SWITCHED];
    const struct instruction *code[MOST_SWITCHED];
};

// Tries, in turn, the clauses that `key` selects, or all of them.
static const struct instruction *try_clauses(const struct linker *linker, cell key, bool all) {
    struct instruction tries[MOST_SWITCHED];
    size_t count = 0;
    for (size_t at = 0; at < linker->count; at++) {
        if (all || linker->keys[at] == NO_CELL || linker->keys[at] == key) {
            tries[count++] =
                (struct instruction){OP_RETRY, linker->arity, .code = linker->code[at]};
        }
    }
    if (count < 2) {
        return count ? tries[0].code : &machine_fail_code;
    }
    tries[0].opcode = OP_TRY;
    tries[count - 1].opcode = OP_TRUST;
    const size_t size = count * sizeof *tries;
    return memcpy(worker_alloc(linker->machine->worker, size), tries, size);
}

static const struct instruction *switch_on_keys(const struct linker *linker) {
    size_t capacity = 2;
    while (capacity < 2 * linker->keyed) {
        capacity *= 2;
    }
    struct instruction *code =
        worker_alloc(linker->machine->worker, sizeof *code + sizeof(struct switch_table) +
                                                  capacity * sizeof(struct switch_case));
    struct switch_table *table = (struct switch_table *)(code + 1);
    *code = (struct instruction){.opcode = OP_SWITCH, .table = table};
    table->on_variable = try_clauses(linker, NO_CELL, true);
    table->on_list = try_clauses(linker, KNOWN(DOT, 2), false);
    table->mask = capacity - 1;
    const struct switch_case otherwise = {NO_CELL, try_clauses(linker, NO_CELL, false)};
    for (size_t at = 0; at < capacity; at++) {
        table->cases[at] = otherwise;
    }
    for (size_t at = 0; at < linker->count; at++) {
        const cell key = linker->keys[at];
        struct switch_case *entry = &table->cases[switch_find(table, key)];
        if (entry->key != key && key != KNOWN(DOT, 2)) {
            *entry = (struct switch_case){key, try_clauses(linker, key, false)};
        }
    }
    return code;
}

static const struct instruction *link_clauses(struct machine *machine,
                                              const struct predicate *predicate) {
    struct linker linker = {machine, .arity = (uint16_t)functor_arity(predicate->functor)};
    for (struct clause *clause = chain_first(&predicate->clauses); clause;
         clause = clause_next(clause, CHAIN_ALL)) {
        if (clause_is_alive(clause)) {
            linker.keyed += clause->key != NO_CELL;
            linker.keys[linker.count] = clause->key;
            linker.code[linker.count++] = clause_code(machine, clause);
        }
    }
    return linker.keyed && linker.count > 1 ? switch_on_keys(&linker)
                                            : try_clauses(&linker, NO_CELL, true);
}

// Returns NULL for an unknown predicate.
static const struct instruction *link_locked(struct machine *machine, struct predicate *named) {
    struct predicate *predicate = named->is_defined ? named : named->library;
    if (!predicate) {
        return NULL;
    }
    const struct instruction *code = predicate_code(predicate);
    if (code == &predicate->link) {
        clauses_unpack(machine, predicate);
        const bool searched = predicate->is_dynamic || predicate->clause_count > MOST_SWITCHED;
        code = searched ? &predicate->search : link_clauses(machine, predicate);
    }
    atomic_store_explicit(&predicate->code, code, memory_order_release);
    atomic_store_explicit(&named->code, code, memory_order_release);
    return code;
}

const struct instruction *predicate_link(struct machine *machine, struct predicate *predicate) {
    machine_lock(machine, LOCK_DATABASE);
    const struct instruction *code = link_locked(machine, predicate);
    machine_unlock(machine, LOCK_DATABASE);
    if (!code && machine_flag(machine, FLAG_UNKNOWN) != ATOM(FAIL)) {
        raise_existence(machine, "procedure", new_indicator(machine, predicate->functor));
    }
    return code ? code : &machine_fail_code;
}
