// Predicates and their clauses, shared by every worker.
//
// A clause is kept as a flat term and compiled when it is first needed. It is visible to a call
// whose generation lies between its birth and its death, which gives the logical update view.
// Writers hold LOCK_DATABASE and readers hold nothing: an erased clause stays linked until a sweep,
// and only a machine that is alone in the job sweeps.
//
// The library and the user each have a predicate of any name. The user's runs the library's code
// until the user defines it, and the library never sees that definition.
#ifndef HORNPIPE_LOGIC_DATABASE_DATABASE_H
#define HORNPIPE_LOGIC_DATABASE_DATABASE_H

#include "core/logic/machine/machine.h"

#define ALIVE UINT64_MAX

enum chain_kind {
    CHAIN_ALL,
    CHAIN_KEY, // the clauses with one key
};

struct clause {
    struct {
        _Atomic(struct clause *) next;
        struct clause *previous;
    } links[2];
    cell key; // of the first argument; NO_CELL if it matches any
    uint64_t born;
    _Atomic(uint64_t) died;
    _Atomic(struct code_block *) code;
    struct predicate *predicate;
    struct clause *next_erased;
    bool is_rule;
    bool is_indexed;
    bool owns_code; // no switch leads to its code, which can be freed with it
    size_t size;
    cell cells[]; // flat: Head, or Head :- Body
};

// Erased clauses may lie before `first`.
struct chain {
    _Atomic(cell) key;
    _Atomic(struct clause *) first;
    struct clause *last;
};

struct key_index {
    struct key_index *replaced; // freed by the next sweep of the predicate
    size_t mask;
    size_t count;
    struct chain chains[];
};

// A clause as the library's image has it. The next one follows its cells.
struct packed_clause {
    cell key;
    uint32_t size;
    uint32_t is_rule;
    cell cells[];
};

struct code_block {
    struct code_block *next_erased;
    size_t size; // in bytes, with this header
    struct instruction code[];
};

struct predicate {
    _Atomic(const struct instruction *) code;
    cell functor;
    struct predicate *homonym;
    struct predicate *older;
    struct predicate *library;     // the one that a user's predicate falls back on
    const struct builtin *builtin; // of a library predicate
    bool in_library;
    bool is_protected; // the user may not define it
    bool is_inlined;   // some clause of the user's has it compiled in
    atomic_bool is_defined;
    atomic_bool is_dynamic;
    bool is_kl1;
    bool is_multifile;
    cell file; // that gave it its clauses, or NO_CELL
    cell load; // numbers the loading of that file

    // Those of the library's image, which come first, until the predicate is first used.
    const struct packed_clause *packed;
    size_t packed_count;

    struct chain clauses;
    _Atomic(struct key_index *) index;
    _Atomic(size_t) unkeyed; // linked clauses with no key: the index is of use only without any
    size_t clause_count;     // alive
    uint64_t oldest_search;  // during a sweep

    struct instruction link;
    struct instruction search;
    struct instruction native[2]; // the code of a library predicate that has no clauses
};

static inline const struct instruction *predicate_code(const struct predicate *predicate) {
    return atomic_load_explicit(&predicate->code, memory_order_acquire); // from predicate_link
}

// Returns NULL if nothing has named it yet.
struct predicate *predicate_find(const struct machine *machine, cell functor, bool in_library);

struct predicate *predicate_get(struct machine *machine, cell functor, bool in_library);

// The predicate whose clauses a call by the user runs, or NULL if it is unknown.
struct predicate *predicate_resolve(const struct machine *machine, cell functor);

// The predicate that the user's clauses go to. Raises an error if it is protected.
struct predicate *predicate_to_define(struct machine *machine, cell functor);

void predicate_define(struct machine *machine, struct predicate *predicate, bool dynamic);

// Erases every clause. The predicate is then as if it had never been defined.
void predicate_abolish(struct machine *machine, struct predicate *predicate);

// Compiles what has to be, and returns the code to run. Raises an error if it is unknown.
const struct instruction *predicate_link(struct machine *machine, struct predicate *predicate);

// The index key of a dereferenced term.
static inline cell key_of(cell term) {
    if (is_compound(term)) {
        return functor_of(term);
    }
    return is_atom(term) || is_small(term) ? term : NO_CELL;
}

// A clause, checked, with call/1 around each variable that stands for a goal.
struct clause_parts {
    cell head;
    cell body;
};

struct clause_parts clause_split(struct machine *machine, cell term);
cell body_convert(struct machine *machine, cell body);

void clause_add(struct machine *machine, struct predicate *predicate, struct clause_parts parts,
                bool at_end);

// Makes clauses of the packed ones, as old as the job. The caller holds LOCK_DATABASE.
void clauses_unpack(struct machine *machine, struct predicate *predicate);

// Returns false if it was erased already.
bool clause_erase(struct machine *machine, struct clause *clause);

// The caller holds LOCK_DATABASE.
const struct instruction *clause_code(struct machine *machine, struct clause *clause);

static inline struct clause *clause_next(const struct clause *clause, enum chain_kind kind) {
    return atomic_load_explicit(&clause->links[kind].next, memory_order_acquire); // chain_insert
}

static inline struct clause *chain_first(const struct chain *chain) {
    return atomic_load_explicit(&chain->first, memory_order_acquire); // from chain_insert
}

static inline bool clause_is_alive(const struct clause *clause) {
    return atomic_load_explicit(&clause->died, memory_order_relaxed) == ALIVE;
}

static inline size_t clause_bytes(size_t size) {
    return sizeof(struct clause) + size * sizeof(cell);
}

// The chain with this key, or the empty one where it would go.
struct chain *index_find(struct key_index *index, cell key);

// Takes an erased clause out of its chains, and frees it.
void clause_destroy(struct machine *machine, struct clause *clause);

#endif
