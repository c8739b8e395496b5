#include "core/logic/compiler/compile.h"
#include "core/logic/database/database.h"
#include "core/logic/machine/error.h"
#include "core/logic/term/record.h"

enum {
    FEWEST_INDEXED = 8
};

// ---- From a term to a clause.

static bool is_control(cell term) {
    return has_functor(term, KNOWN(COMMA, 2)) || has_functor(term, KNOWN(SEMICOLON, 2)) ||
           has_functor(term, KNOWN(ARROW, 2)) || has_functor(term, KNOWN(SOFT_ARROW, 2));
}

cell body_convert(struct machine *machine, cell body) {
    const cell *base = machine->scratch_top;
    cell *result = heap_take(machine, 1);
    *result = body;
    scratch_push(machine, tagged(result, TAG_VARIABLE));
    while (machine->scratch_top > base) {
        cell *place = address_of(scratch_pop(machine));
        const cell goal = deref(machine, *place);
        if (is_control(goal)) {
            *place = new_term(machine, functor_name(functor_of(goal)), arguments_of(goal), 2);
            scratch_push(machine, tagged(&arguments_of(*place)[1], TAG_VARIABLE));
            scratch_push(machine, tagged(&arguments_of(*place)[0], TAG_VARIABLE));
        } else if (is_number(goal)) {
            raise_type(machine, "callable", body);
        } else {
            *place = is_variable(goal) ? NEW_TERM(machine, ATOM(CALL), goal) : goal;
        }
    }
    return *result;
}

static cell without_module(struct machine *machine, cell term) {
    term = deref(machine, term);
    if (has_functor(term, KNOWN(COLON, 2)) && is_atom(argument_at(machine, term, 0))) {
        return argument_at(machine, term, 1);
    }
    return term;
}

struct clause_parts clause_split(struct machine *machine, cell term) {
    term = without_module(machine, term);
    if (!has_functor(term, KNOWN(NECK, 2))) {
        return (struct clause_parts){expect_callable(machine, term), ATOM(TRUE)};
    }
    const cell head = expect_callable(machine, without_module(machine, arguments_of(term)[0]));
    return (struct clause_parts){head, body_convert(machine, arguments_of(term)[1])};
}

// ---- Chains.

static void chain_insert(struct chain *chain, enum chain_kind kind, struct clause *clause,
                         bool at_end) {
    struct clause *first = chain_first(chain);
    struct clause *next = at_end ? NULL : first;
    struct clause *previous = next ? next->links[kind].previous : chain->last;
    atomic_store_explicit(&clause->links[kind].next, next, memory_order_relaxed);
    clause->links[kind].previous = previous;
    *(next ? &next->links[kind].previous : &chain->last) = clause;
    if (previous) {
        atomic_store_explicit(&previous->links[kind].next, clause, memory_order_release);
    }
    if (next == first) {
        atomic_store_explicit(&chain->first, clause, memory_order_release);
    }
}

static void chain_skip_erased(struct chain *chain, enum chain_kind kind) {
    struct clause *first = chain_first(chain);
    while (first && !clause_is_alive(first)) {
        first = clause_next(first, kind);
    }
    atomic_store_explicit(&chain->first, first, memory_order_release);
}

static void chain_remove(struct chain *chain, enum chain_kind kind, const struct clause *clause) {
    struct clause *next = clause_next(clause, kind);
    struct clause *previous = clause->links[kind].previous;
    *(next ? &next->links[kind].previous : &chain->last) = previous;
    if (previous) {
        atomic_store_explicit(&previous->links[kind].next, next, memory_order_relaxed);
    }
}

// ---- The index on the first argument.

struct chain *index_find(struct key_index *index, cell key) {
    for (size_t at = hash_cell(key);; at++) {
        struct chain *chain = &index->chains[at & index->mask];
        const cell found = atomic_load_explicit(&chain->key, memory_order_relaxed);
        if (found == key || found == NO_CELL) {
            return chain;
        }
    }
}

static size_t index_bytes(size_t capacity) {
    return sizeof(struct key_index) + capacity * sizeof(struct chain);
}

// Copies the chains that still have clauses.
static struct key_index *index_rebuild(struct machine *machine, struct key_index *old) {
    size_t used = 0;
    for (size_t at = 0; old && at <= old->mask; at++) {
        used += old->chains[at].last != NULL;
    }
    size_t capacity = (size_t)4 * FEWEST_INDEXED;
    while (capacity < 3 * used) {
        capacity *= 2;
    }
    struct key_index *index = worker_alloc_zeroed(machine->worker, index_bytes(capacity));
    *index = (struct key_index){.replaced = old, .mask = capacity - 1, .count = used};
    for (size_t at = 0; old && at <= old->mask; at++) {
        if (old->chains[at].last) {
            memcpy(index_find(index, old->chains[at].key), &old->chains[at], sizeof(struct chain));
        }
    }
    return index;
}

static struct key_index *index_add(struct machine *machine, struct key_index *index,
                                   struct clause *clause, bool at_end) {
    if (clause->key == NO_CELL) {
        return index;
    }
    if (2 * index->count > index->mask) {
        index = index_rebuild(machine, index);
    }
    struct chain *chain = index_find(index, clause->key);
    index->count += chain->key == NO_CELL;
    atomic_store_explicit(&chain->key, clause->key, memory_order_relaxed);
    chain_insert(chain, CHAIN_KEY, clause, at_end);
    clause->is_indexed = true;
    return index;
}

static void update_index(struct machine *machine, struct clause *clause, bool at_end) {
    struct predicate *predicate = clause->predicate;
    struct key_index *index = predicate->index;
    if (index) {
        index = index_add(machine, index, clause, at_end);
    } else if (predicate->clause_count >= FEWEST_INDEXED) {
        index = index_rebuild(machine, NULL);
        for (clause = chain_first(&predicate->clauses); clause;
             clause = clause_next(clause, CHAIN_ALL)) {
            index = clause_is_alive(clause) ? index_add(machine, index, clause, true) : index;
        }
    }
    atomic_store_explicit(&predicate->index, index, memory_order_release); // to search_start
}

// ---- Changes.

static uint64_t next_generation(const struct machine *machine) {
    return atomic_load_explicit(&machine->shared->generation, memory_order_relaxed) + 1;
}

static void end_change(struct machine *machine, struct predicate *predicate) {
    if (!predicate->is_dynamic) {
        atomic_store_explicit(&predicate->code, &predicate->link, memory_order_release);
    }
    atomic_store_explicit(&machine->shared->generation, next_generation(machine),
                          memory_order_release); // to search_start
    machine_unlock(machine, LOCK_DATABASE);
}

static struct clause *create(struct machine *machine, struct predicate *predicate, cell key,
                             struct flat_term flat, bool is_rule) {
    struct clause *clause = worker_alloc(machine->worker, clause_bytes(flat.size));
    *clause = (struct clause){
        .key = key, .died = ALIVE, .predicate = predicate, .is_rule = is_rule, .size = flat.size};
    memcpy(clause->cells, flat.cells, flat.size * sizeof(cell));
    return clause;
}

static void insert(struct machine *machine, struct clause *clause, bool at_end) {
    struct predicate *predicate = clause->predicate;
    if (clause->key == NO_CELL) {
        predicate->unkeyed++;
    }
    predicate->clause_count++;
    chain_insert(&predicate->clauses, CHAIN_ALL, clause, at_end);
    update_index(machine, clause, at_end);
}

void clauses_unpack(struct machine *machine, struct predicate *predicate) {
    for (; predicate->packed_count; predicate->packed_count--) {
        const struct packed_clause *packed = predicate->packed;
        const struct flat_term flat = {packed->cells, packed->size};
        insert(machine, create(machine, predicate, packed->key, flat, packed->is_rule), true);
        predicate->packed = (const struct packed_clause *)&packed->cells[packed->size];
    }
}

void clause_add(struct machine *machine, struct predicate *predicate, struct clause_parts parts,
                bool at_end) {
    const bool is_rule = parts.body != ATOM(TRUE);
    const cell key = is_atom(parts.head) ? NO_CELL : key_of(argument_at(machine, parts.head, 0));
    const struct flat_term flat = term_flatten(
        machine, is_rule ? NEW_TERM(machine, ATOM(NECK), parts.head, parts.body) : parts.head);
    struct clause *clause = create(machine, predicate, key, flat, is_rule);

    machine_lock(machine, LOCK_DATABASE);
    clauses_unpack(machine, predicate);
    clause->born = next_generation(machine);
    insert(machine, clause, at_end);
    end_change(machine, predicate);
}

bool clause_erase(struct machine *machine, struct clause *clause) {
    struct predicate *predicate = clause->predicate;
    struct shared *shared = machine->shared;
    machine_lock(machine, LOCK_DATABASE);
    const bool was_alive = clause_is_alive(clause);
    if (was_alive) {
        atomic_store_explicit(&clause->died, next_generation(machine), memory_order_relaxed);
        predicate->clause_count--;
        chain_skip_erased(&predicate->clauses, CHAIN_ALL);
        if (clause->is_indexed) {
            chain_skip_erased(index_find(predicate->index, clause->key), CHAIN_KEY);
        }
        clause->owns_code = predicate->is_dynamic;
        clause->next_erased = shared->erased_clauses;
        shared->erased_clauses = clause;
        shared->erasures_before_sweep--;
    }
    end_change(machine, predicate);
    return was_alive;
}

void clause_destroy(struct machine *machine, struct clause *clause) {
    struct predicate *predicate = clause->predicate;
    struct key_index *index = predicate->index;
    chain_remove(&predicate->clauses, CHAIN_ALL, clause);
    if (clause->is_indexed) {
        chain_remove(index_find(index, clause->key), CHAIN_KEY, clause);
    }
    if (clause->key == NO_CELL) {
        predicate->unkeyed--;
    }
    while (index && index->replaced) {
        struct key_index *old = index->replaced;
        index->replaced = old->replaced;
        worker_free(machine->worker, old, index_bytes(old->mask + 1));
    }
    worker_free(machine->worker, clause, clause_bytes(clause->size));
}

const struct instruction *clause_code(struct machine *machine, struct clause *clause) {
    if (!clause->code) {
        cell *top = machine->heap_top;
        const cell term = term_unflatten(machine, clause->cells, clause->size);
        clause->code = clause_compile(
            machine, clause->is_rule ? argument_at(machine, term, 0) : term,
            clause->is_rule ? arguments_of(term)[1] : ATOM(TRUE), clause->predicate->in_library);
        machine->heap_top = top;
    }
    return clause->code->code;
}
