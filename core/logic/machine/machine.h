// A machine runs one goal. A worker may have many, and runs them in turn.
//
// Its areas are reserved as address space and grow as they are touched, so nothing moves but in
// the collector, which runs only at calls and returns. C code may therefore allocate freely, and
// holds no cell from one instruction to the next.
//
// Errors and waits leave C code by longjmp. After a wait the instruction runs again from its
// start, so a built-in must be safe to repeat up to its last `deref`, or be marked as an effect.
#ifndef HORNPIPE_LOGIC_MACHINE_MACHINE_H
#define HORNPIPE_LOGIC_MACHINE_MACHINE_H

#include <gmp.h>
#include <locale.h>
#include <setjmp.h>

#include "core/logic/machine/code.h"
#include "core/logic/machine/shared.h"
#include "core/runtime/worker.h"

#define DEFAULT_STACK_LIMIT (INT64_C(1) << 30)

// Frames and choices share one stack, which grows downwards.
struct frame {
    struct frame *previous;
    const struct instruction *continuation;
    cell slots[];
};

struct choice {
    struct choice *previous;
    struct frame *frame;
    const struct instruction *continuation;
    const struct instruction *alternative;
    cell *heap_top;
    cell *trail_top;
    uint32_t arity;
    uint32_t catch_mark; // for the choice of a catch/3, the size of the bags plus one; else zero
    cell arguments[];
};

// A growing run of bytes, in private memory.
struct text_buffer {
    char *bytes;
    size_t size;
    size_t capacity;
};

// Where a ball was thrown.
struct origin {
    bool is_child;
    uint32_t worker;
    int64_t number; // of the outermost child that it has left
};

enum wait_kind {
    WAIT_NONE,
    WAIT_FUTURE, // for the value of the future `subject`
    WAIT_TURN,   // for every goal to the left, before an effect
    WAIT_JOIN,   // for the tasks from number `subject` on
    WAIT_ANY,    // for the first of those to succeed
    WAIT_UNWIND, // for the tasks that backtracking to the choice at level `subject` would undo
    WAIT_SLOT,   // for room in the loop
    WAIT_HOST,   // for a session's next request
    WAIT_GOAL,   // for a KL1 node to have one
    WAIT_ERRAND, // for the errand at `subject`
    WAIT_TIME,   // until the clock reads `subject`
};

struct wait {
    enum wait_kind kind;
    uint64_t subject;
};

// A goal that a machine has handed out, and the heap term that stands for it there.
struct child {
    struct task *task;
    cell term;
    struct choice *choice; // where to backtrack to if it fails
    size_t bag_size;
};

// Cells outside the heap that point into it.
struct root_set {
    cell *cells;
    size_t count;
    size_t capacity;
};

// What KL1 keeps beside the heap.
enum root_kind {
    ROOTS_STRONG,
    ROOTS_WEAK,   // futures that nothing else may refer to; the collector then clears the cell
    ROOTS_MISSED, // the variables that the guards of the running goal need
    ROOT_KINDS,
};

struct machine {
    cell registers[REGISTER_COUNT];
    struct frame *frame;
    struct choice *choice;
    struct choice *barrier; // the newest choice when the running predicate was called
    const struct instruction *continuation;
    cell *heap_boundary; // the heap top of the newest choice: older variables are trailed
    cell *heap_trigger;  // collect garbage beyond this
    cell *trail_top;     // an entry is the old content of a variable, which names its address
    int64_t fuel;        // calls until the machine yields
    char *stack_limit;
    struct choice *guard;  // backtracking to this choice or beyond must wait for children
    uint64_t inline_sites; // the sites of `&` whose goals are too cheap to hand out

    // The emulator keeps these three in its own registers while it runs.
    const struct instruction *next;
    cell *heap_top;
    cell *structure; // the next argument to read, or NULL when writing

    cell *heap;
    cell *heap_limit;
    cell *trail;
    char *stack_base;
    cell *scratch; // the work stack of every walk over a term
    cell *scratch_top;
    cell *scratch_limit;
    cell *bags; // the answers of the findall/3 calls under way
    size_t bag_size;
    cell *brief_bindings; // where the bindings of the walk under way start on the trail, or NULL
    size_t area_size;     // bytes reserved for each area

    struct worker *worker;
    struct shared *shared;
    jmp_buf *escape;
    struct wait wait;
    struct record *ball; // the exception in flight, from malloc
    struct origin origin;
    cell goal; // a term that the owner of the machine reads when it stops
    uint32_t held_locks;
    int exit_code;
    uint64_t inferences; // not counting the fuel now in use
    uint64_t collections;
    uint64_t random_state;
    int64_t current_streams[2]; // the numbers of the current input and output
    struct text_buffer text;    // for built-ins
    struct text_buffer token;   // for the reader
    mpz_t large;                // the result of an operation on large integers
    locale_t locale;            // made when a character beyond ASCII is first classified

    bool is_root;                        // no other machine started it
    uint32_t future_size;                // cells: a future of KL1 has more after it
    const struct predicate *interrupted; // the one that it was entering when it yielded
    struct root_set roots[ROOT_KINDS];
    struct runner *runner;
    struct child *children;
    size_t child_count;
};

// Returns NULL if there is no address space for it.
struct machine *machine_create(struct worker *worker, struct shared *shared);
void machine_destroy(struct machine *machine);

// Empties every area. The machine will call the predicate on the first registers.
void machine_reset(struct machine *machine);
void machine_start(struct machine *machine, const struct predicate *predicate);

// Applies FLAG_STACK_LIMIT.
void machine_set_limits(struct machine *machine);

// Gives back the pages that lie well beyond what the areas hold now.
void machine_trim(struct machine *machine);

// Calls `action`, and catches its errors and waits. An error leaves the machine about to throw.
enum run_status machine_attempt(struct machine *machine, machine_action *action);

// The action that runs instructions.
enum run_status machine_run(struct machine *machine);

// From the cells of a flat term. With none, the machine has no ball.
void machine_set_ball(struct machine *machine, const cell *cells, size_t size);

_Noreturn void machine_escape(struct machine *machine, enum run_status status);
_Noreturn void machine_wait(struct machine *machine, enum wait_kind kind, uint64_t subject);

// Only the first `arity` registers are live.
void machine_collect(struct machine *machine, uint32_t arity);

void roots_push(struct machine *machine, enum root_kind kind, cell term);

// An escape releases the locks that the machine holds.
void machine_lock(struct machine *machine, enum lock lock);
void machine_unlock(struct machine *machine, enum lock lock);

uint64_t machine_inferences(const struct machine *machine);
void machine_refuel(struct machine *machine);

// Nanoseconds.
int64_t machine_clock(void);
int64_t machine_cpu_time(void);

extern const struct instruction machine_fail_code;
extern const struct instruction machine_throw_code;
extern const struct instruction *const machine_join_code; // the continuation of a loop

// `resource` is an atom.
_Noreturn void raise_resource(struct machine *machine, cell resource);

// Follows bindings, and waits for a future.
static ALWAYS_INLINE cell deref(struct machine *machine, cell term) {
    term = follow(term);
    if (UNLIKELY(has_tag(term, TAG_FUTURE))) {
        machine_wait(machine, WAIT_FUTURE, term);
    }
    return term;
}

static inline cell argument_at(struct machine *machine, cell compound, size_t index) {
    return deref(machine, arguments_of(compound)[index]);
}

static inline void heap_require(struct machine *machine, size_t count) {
    if (UNLIKELY(machine->heap_limit - machine->heap_top < (ptrdiff_t)count)) {
        raise_resource(machine, ATOM(MEMORY));
    }
}

static inline cell *heap_take(struct machine *machine, size_t count) {
    heap_require(machine, count);
    machine->heap_top += count;
    return machine->heap_top - count;
}

// `variable` is unbound, or a future that is being given its value. No cell is on the trail twice,
// so the trail, which is as large as the heap, needs no check.
static ALWAYS_INLINE void bind(struct machine *machine, cell variable, cell value) {
    cell *address = address_of(variable);
    *address = value;
    if (address < machine->heap_boundary) {
        *machine->trail_top++ = variable;
    }
}

// A binding for the length of a walk, which sets `brief_bindings` first.
static inline void bind_briefly(struct machine *machine, cell variable, cell value) {
    *address_of(variable) = value;
    *machine->trail_top++ = variable;
}

static ALWAYS_INLINE void untrail(struct machine *machine, cell *mark) {
    for (const cell *entry = machine->trail_top; entry > mark;) {
        entry--;
        *address_of(*entry) = *entry;
    }
    machine->trail_top = mark;
}

static inline void undo_brief_bindings(struct machine *machine) {
    untrail(machine, machine->brief_bindings);
    machine->brief_bindings = NULL;
}

static ALWAYS_INLINE void cut_to(struct machine *machine, struct choice *choice) {
    machine->choice = choice;
    machine->heap_boundary = choice->heap_top;
}

// A level names a choice by a small integer. A region is a level with a count of children above it.
enum {
    REGION_SHIFT = 32
};

static inline cell level_of(const struct machine *machine, const struct choice *choice) {
    return (cell)(machine->stack_base - (const char *)choice) + TAG_SMALL;
}

static inline struct choice *choice_at(const struct machine *machine, cell level) {
    return (struct choice *)(machine->stack_base - (uint32_t)(level - TAG_SMALL));
}

static inline cell region_here(const struct machine *machine) {
    return level_of(machine, machine->choice) + ((cell)machine->child_count << REGION_SHIFT);
}

static inline char *stack_top(const struct machine *machine) {
    char *frame = (char *)machine->frame;
    char *choice = (char *)machine->choice;
    return frame < choice ? frame : choice;
}

static ALWAYS_INLINE void *stack_take(struct machine *machine, size_t size) {
    char *top = stack_top(machine) - size;
    if (UNLIKELY(top < machine->stack_limit)) {
        raise_resource(machine, ATOM(STACK));
    }
    return top;
}

static ALWAYS_INLINE void push_choice(struct machine *machine, cell *heap_top,
                                      const struct instruction *alternative, uint32_t arity) {
    machine->heap_top = heap_top;
    struct choice *choice = stack_take(machine, sizeof *choice + arity * sizeof(cell));
    *choice = (struct choice){machine->choice,
                              machine->frame,
                              machine->continuation,
                              alternative,
                              heap_top,
                              machine->trail_top,
                              arity,
                              0};
    copy_cells(choice->arguments, machine->registers, arity);
    machine->choice = choice;
    machine->heap_boundary = heap_top;
}

static inline cell *scratch_take(struct machine *machine, size_t count) {
    if (UNLIKELY((size_t)(machine->scratch_limit - machine->scratch_top) < count)) {
        raise_resource(machine, ATOM(MEMORY));
    }
    machine->scratch_top += count;
    return machine->scratch_top - count;
}

static inline void scratch_push(struct machine *machine, cell value) {
    *scratch_take(machine, 1) = value;
}

static inline cell scratch_pop(struct machine *machine) {
    return *--machine->scratch_top;
}

static inline cell machine_flag(const struct machine *machine, enum flag flag) {
    return atomic_load_explicit(&machine->shared->flags[flag], memory_order_relaxed);
}

#endif
