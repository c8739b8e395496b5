// What the workers of a job have in common. All of it is in the segment.
#ifndef HORNPIPE_LOGIC_MACHINE_SHARED_H
#define HORNPIPE_LOGIC_MACHINE_SHARED_H

#include <stdatomic.h>

#include "core/logic/term/known_atoms.h"

struct machine;

enum run_status {
    RUN_SUCCEEDED,
    RUN_FAILED,
    RUN_THREW, // nobody caught the ball
    RUN_HALTED,
    RUN_YIELDED, // its fuel is spent, or it has something new to do
    RUN_BLOCKED, // `wait` says on what
};

typedef enum run_status machine_action(struct machine *machine);

// In the order in which they may be taken.
enum lock {
    LOCK_STREAMS,
    LOCK_DATABASE,
    LOCK_ATOMS,
    LOCK_COUNT,
};

// Flags that C code reads. The library keeps the others.
enum flag {
    FLAG_DOUBLE_QUOTES, // an atom
    FLAG_UNKNOWN,       // an atom
    FLAG_STACK_LIMIT,   // bytes
    FLAG_COUNT,
};

struct atom_table {
    _Atomic(struct atom **) entries;
    _Alignas(CACHE_LINE) uint32_t *slots; // an atom's number plus one, or zero
    uint32_t count;
    uint32_t capacity;
};

struct shared {
    struct atom_table atoms;
    _Alignas(CACHE_LINE) _Atomic(cell) flags[FLAG_COUNT];
    struct logic_job *job;
    machine_action *begin_root;
    int64_t start_time;

    _Alignas(CACHE_LINE) _Atomic(uint64_t) generation; // counts changes to the clauses
    _Atomic(struct predicate *) predicates;            // linked by `older`

    // What was erased and may still be in use; under LOCK_DATABASE.
    struct clause *erased_clauses;
    struct code_block *erased_code;
    int64_t erasures_before_sweep;
    size_t code_since_sweep;

    _Atomic(struct loaded_program *) datalog; // the newest
    struct errand *errands;                   // under LOCK_DATABASE

    struct cluster *cluster; // of a KL1 job

    struct stream *streams; // under LOCK_STREAMS; those that are open, linked by `next`
    int64_t stream_count;

    struct {
        _Alignas(CACHE_LINE) atomic_bool taken;
    } locks[LOCK_COUNT];
};

#endif
