#include "core/logic/database/search.h"

#include "core/logic/term/record.h"

enum {
    SWEEP_INTERVAL = 32,
    CLAUSE_ARITY = 3,
};

// A search keeps this after the arguments in its choice. The collector sees small integers.
struct cursor {
    cell clause; // the next that matches
    cell generation;
    cell mode;
};

enum {
    CURSOR_CELLS = sizeof(struct cursor) / sizeof(cell),
    MODE_BY_KEY = 1,
    MODE_AS_TERMS = 2,
};

static const struct instruction search_again_code = {.opcode = OP_SEARCH_AGAIN};

static struct cursor *cursor_of(struct choice *choice) {
    return (struct cursor *)&choice->arguments[choice->arity - CURSOR_CELLS];
}

// ---- Sweeping.

// Any word of the stack that points into a block keeps it.
static bool code_is_in_use(const struct code_block *block, const cell *words, size_t count) {
    for (size_t at = 0; at < count; at++) {
        if (words[at] - (cell)block <= block->size) {
            return true;
        }
    }
    return false;
}

// One pass over the stack for all the blocks: a table of bits says which 4 KiB spans of memory it
// may point into, and only the blocks in those are searched for.
static void sweep_code(struct machine *machine, const cell *stack, size_t count) {
    enum {
        SPAN_BITS = 12,
        SPANS = 1 << 12,
    };
    bool pointed[SPANS] = {false};
    for (size_t at = 0; at < count; at++) {
        pointed[(stack[at] >> SPAN_BITS) % SPANS] |=
            is_variable(stack[at]) &&
            stack[at] - (cell)machine->stack_limit > 2 * machine->area_size;
    }
    struct shared *shared = machine->shared;
    for (struct code_block **link = &shared->erased_code; *link;) {
        struct code_block *block = *link;
        bool suspect = false;
        for (cell span = (cell)block >> SPAN_BITS; span <= ((cell)block + block->size) >> SPAN_BITS;
             span++) {
            suspect |= pointed[span % SPANS];
        }
        if (suspect && code_is_in_use(block, stack, count)) {
            link = &block->next_erased;
        } else {
            *link = block->next_erased;
            worker_free(machine->worker, block, block->size);
        }
    }
}

static void retire_code(struct machine *machine, struct code_block *block) {
    struct shared *shared = machine->shared;
    block->next_erased = shared->erased_code;
    shared->erased_code = block;
    cell *stack = (cell *)stack_top(machine) - 1;
    const size_t count = (size_t)((cell *)machine->stack_base - stack);
    if (++shared->code_since_sweep > SWEEP_INTERVAL + count / SWEEP_INTERVAL) {
        shared->code_since_sweep = 0;
        *stack = (cell)machine->continuation;
        sweep_code(machine, stack, count);
    }
}

// Returns the number of choices.
static int64_t note_open_searches(struct machine *machine) {
    int64_t count = 0;
    for (struct choice *choice = machine->choice; choice; choice = choice->previous, count++) {
        if (choice->alternative == &search_again_code) {
            const struct cursor *cursor = cursor_of(choice);
            const struct clause *clause = (struct clause *)address_of(cursor->clause);
            clause->predicate->oldest_search = (uint64_t)small_value(cursor->generation);
        }
    }
    return count;
}

// Frees the erased clauses that no open search can see.
static NOINLINE void sweep(struct machine *machine) {
    struct shared *shared = machine->shared;
    for (struct clause *clause = shared->erased_clauses; clause; clause = clause->next_erased) {
        clause->predicate->oldest_search = ALIVE;
    }
    shared->erasures_before_sweep = SWEEP_INTERVAL + note_open_searches(machine) / 8;
    for (struct clause **link = &shared->erased_clauses; *link;) {
        struct clause *clause = *link;
        if (clause->died > clause->predicate->oldest_search) {
            shared->erasures_before_sweep++;
            link = &clause->next_erased;
            continue;
        }
        *link = clause->next_erased;
        if (clause->code && clause->owns_code) {
            retire_code(machine, clause->code);
        }
        clause_destroy(machine, clause);
    }
}

// ---- Searching.

struct search {
    cell key;
    uint64_t generation;
    int64_t mode;
};

static ALWAYS_INLINE struct clause *first_match(struct clause *clause, struct search search) {
    for (; clause; clause = clause_next(clause, search.mode & MODE_BY_KEY)) {
        if ((clause->key == search.key || !clause->key || !search.key) &&
            clause->born <= search.generation &&
            search.generation < atomic_load_explicit(&clause->died, memory_order_relaxed)) {
            break;
        }
    }
    return clause;
}

static struct clause *next_match(const struct clause *clause, struct search search) {
    return first_match(clause_next(clause, search.mode & MODE_BY_KEY), search);
}

// Unification is left to instructions, since it may have to wait for a future.
static const struct instruction *enter(struct machine *machine, struct clause *clause,
                                       int64_t mode) {
    static const struct instruction match_fact = {.opcode = OP_MATCH_FACT};
    static const struct instruction match_terms[] = {
        {OP_GET_VALUE, 0, 3, {0}},
        {OP_GET_VALUE, 1, 4, {0}},
        {OP_GET_VALUE, 2, 5, {0}},
        {.opcode = OP_PROCEED},
    };
    cell *registers = machine->registers;
    if (mode & MODE_AS_TERMS) {
        const cell term = term_unflatten(machine, clause->cells, clause->size);
        registers[3] = clause->is_rule ? arguments_of(term)[0] : term;
        registers[4] = clause->is_rule ? arguments_of(term)[1] : ATOM(TRUE);
        registers[5] = tagged(clause, TAG_SMALL);
        return match_terms;
    }
    if (!clause->is_rule) {
        registers[BUILTIN_REGISTERS] = term_unflatten(machine, clause->cells, clause->size);
        return &match_fact;
    }
    const struct code_block *block = clause->code;
    if (block) {
        return block->code;
    }
    machine_lock(machine, LOCK_DATABASE);
    const struct instruction *code = clause_code(machine, clause);
    machine_unlock(machine, LOCK_DATABASE);
    return code;
}

static cell search_key(struct machine *machine, uint32_t arity, int64_t mode) {
    const cell first = machine->registers[0];
    if (mode & MODE_AS_TERMS) {
        const cell head = deref(machine, first);
        return is_atom(head) ? NO_CELL : key_of(argument_at(machine, head, 0));
    }
    return arity ? key_of(deref(machine, first)) : NO_CELL;
}

static const struct instruction *search_start(struct machine *machine, struct predicate *predicate,
                                              uint32_t arity, int64_t mode) {
    struct shared *shared = machine->shared;
    if (machine->is_root && !machine->child_count && shared->erasures_before_sweep < 0) {
        sweep(machine);
    }
    struct search search = {search_key(machine, arity, mode), shared->generation, mode};
    struct key_index *index = predicate->index;
    const struct chain *chain = &predicate->clauses;
    if (search.key && index && !predicate->unkeyed) {
        search.mode |= MODE_BY_KEY;
        chain = index_find(index, search.key);
    }
    struct clause *clause = first_match(chain_first(chain), search);
    if (!clause) {
        return &machine_fail_code;
    }
    const struct clause *next = next_match(clause, search);
    if (next) {
        *(struct cursor *)&machine->registers[arity] =
            (struct cursor){tagged(next, TAG_SMALL), small_cell((int64_t)search.generation),
                            small_cell(search.mode)};
        push_choice(machine, machine->heap_top, &search_again_code, arity + CURSOR_CELLS);
    }
    return enter(machine, clause, mode);
}

const struct instruction *search_call(struct machine *machine, struct predicate *predicate) {
    return search_start(machine, predicate, functor_arity(predicate->functor), 0);
}

const struct instruction *search_clause(struct machine *machine) {
    const cell head = deref(machine, machine->registers[0]);
    struct predicate *predicate =
        is_callable(head) ? predicate_resolve(machine, functor_of(head)) : NULL;
    return predicate ? search_start(machine, predicate, CLAUSE_ARITY, MODE_AS_TERMS)
                     : &machine_fail_code;
}

const struct instruction *search_again(struct machine *machine) {
    struct choice *choice = machine->choice;
    struct cursor *cursor = cursor_of(choice);
    const int64_t mode = small_value(cursor->mode);
    const struct search search = {search_key(machine, choice->arity - CURSOR_CELLS, mode),
                                  (uint64_t)small_value(cursor->generation), mode};
    struct clause *clause = (struct clause *)address_of(cursor->clause);
    const struct clause *next = next_match(clause, search);
    machine->barrier = choice->previous;
    if (next) {
        cursor->clause = tagged(next, TAG_SMALL);
    } else {
        cut_to(machine, choice->previous);
    }
    return enter(machine, clause, mode);
}
