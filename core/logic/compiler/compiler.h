// What the passes of the compiler share.
//
// `goals.c` turns a body into a tree of goals, `analyse.c` finds which variables need a slot in a
// frame, `emit.c` writes the control flow, and `operands.c` and `expression.c` what handles terms.
//
// A chunk is a stretch of a clause that no call and no backtracking interrupts. A variable that
// occurs in one chunk lives in a register, and any other in a slot. Either way it has one home for
// the whole clause, so branches need no moves where they meet. The passes recurse, but only to
// MAX_NESTING levels: what lies deeper is built as a term and left to the library.
#ifndef HORNPIPE_LOGIC_COMPILER_COMPILER_H
#define HORNPIPE_LOGIC_COMPILER_COMPILER_H

#include "core/logic/builtins/builtin.h"
#include "core/logic/database/database.h"

enum {
    MAX_NESTING = 128,
    MAX_CHAIN = 2048, // else-branches within each other, which count apart
    NO_HOME = -1,
    VOID_REGISTER = BUILTIN_REGISTERS - 1,  // takes what nobody will read
    LEVEL_REGISTER = BUILTIN_REGISTERS - 2, // takes a level on its way to or from a slot
};

struct variable {
    uint32_t remaining;      // occurrences not yet emitted
    uint32_t uses_in_call;   // those among the arguments being placed
    uint32_t first_position; // of the goals that mention it, in the order of the text
    uint32_t last_position;
    uint32_t chunk;
    int32_t home; // a register or a slot
    int32_t hint; // the register that a call will want it in
    bool in_frame;
    bool is_void; // it occurs once
    bool seen;    // it has a value on the path being emitted
};

enum goal_kind {
    GOAL_CALL,
    GOAL_BUILTIN,
    GOAL_UNIFY,
    GOAL_IS,
    GOAL_TEST,
    GOAL_FAIL,
    GOAL_SPARK,     // a test
    GOAL_SET_LEVEL, // `opcode` gives `level` its value
    GOAL_USE_LEVEL, // `opcode` reads it
    GOAL_CUT,       // to the clause's barrier
    GOAL_IF,        // `tests`, which bind nothing, choose between `first` and `second`
    GOAL_OR,
    GOAL_REGION, // `first` holds a `&`, and ends with the join of `level`
};

// How a run of goals ends.
struct ending {
    bool leaves_clause;
    struct variable *region; // to join on leaving, or NULL
};

struct goal {
    enum goal_kind kind;
    enum opcode opcode;
    cell term;
    struct predicate *predicate;
    struct variable *level;
    struct goal *tests;
    struct goal *first;
    struct goal *second;
    struct goal *next;
    struct ending ending;
    uint32_t flags;         // of a spark or of its spawn
    uint32_t last_position; // of a construct
};

typedef VECTOR(size_t) jump_list;

struct compiler {
    struct machine *machine;
    struct arena arena;
    bool in_library;
    cell head;
    VECTOR(struct variable *) variables;
    struct variable *barrier;
    uint32_t site_count;

    uint32_t position;
    uint32_t chunk_count;
    uint32_t first_temporary; // the registers below it carry arguments
    uint32_t slot_count;
    bool has_frame;

    VECTOR(struct instruction) code;
    VECTOR(uint32_t) live_lists;
    jump_list to_failure;
    bool placing_arguments;
    struct variable *owners[VOID_REGISTER];
    struct variable temporary; // owns the registers that hold no variable
};

// Each variable of the clause is bound to a pointer to its description, under this tag.
static inline struct variable *as_variable(cell term) {
    return has_tag(term, TAG_FUTURE) ? (struct variable *)address_of(term) : NULL;
}

static inline cell part(cell compound, size_t index) {
    return follow(arguments_of(compound)[index]);
}

struct variable *compiler_new_variable(struct compiler *compiler);
struct goal *goals_of_body(struct compiler *compiler, cell body);
void clause_analyse(struct compiler *compiler, struct goal *goals);
struct code_block *emit_clause(struct compiler *compiler, const struct goal *goals);

static inline struct ending ending_of_region(const struct goal *region, struct ending ending) {
    if (ending.leaves_clause && !ending.region) {
        ending.region = region->level;
    }
    return ending;
}

// ---- operands.c

// Returns the instruction's index.
size_t emit_code(struct compiler *compiler, enum opcode opcode, int32_t a, int32_t b,
                 cell constant);

int32_t take_register(struct compiler *compiler);
void drop_register(struct compiler *compiler, int32_t number); // if it holds no variable

// Gives a variable its first value: `begin` returns the register to compute it in.
int32_t define_begin(struct compiler *compiler, struct variable *variable);
void define_end(struct compiler *compiler, struct variable *variable, int32_t number);

// Makes it a new variable, at no occurrence of it.
void initialise_variable(struct compiler *compiler, struct variable *variable);

// Counts an occurrence as emitted. After the last, its register is free.
void use_variable(struct compiler *compiler, struct variable *variable);

// An operand is held in a register until it is released.
struct operand {
    int32_t number;
    struct variable *variable;
};

struct operand load_operand(struct compiler *compiler, cell term);
void release_operand(struct compiler *compiler, struct operand operand);

void emit_put(struct compiler *compiler, cell term, int32_t target);
void emit_builtin_arguments(struct compiler *compiler, cell goal);
void emit_argument_match(struct compiler *compiler, struct variable *variable);
void emit_head(struct compiler *compiler);
void emit_arguments(struct compiler *compiler, cell goal);
void emit_unify(struct compiler *compiler, cell left, cell right);
void emit_match(struct compiler *compiler, cell term, struct operand source); // and releases it

// ---- expression.c

bool is_inline_test(const struct compiler *compiler, cell functor);
void emit_is(struct compiler *compiler, cell result, cell expression);

// Adds the instruction that jumps if the test fails to `jumps`.
void emit_test(struct compiler *compiler, cell goal, jump_list *jumps);

#endif
