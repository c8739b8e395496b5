// The instructions of the register machine.
//
// It is a WAM whose variables all live on the heap, so it has no unsafe values. X is a register
// and Y a slot of the current frame. A jump is a distance in instructions.
#ifndef HORNPIPE_LOGIC_MACHINE_CODE_H
#define HORNPIPE_LOGIC_MACHINE_CODE_H

#include "core/logic/term/cell.h"

enum {
    MAX_CALL_ARITY = 255,
    MAX_BUILTIN_ARITY = 8,
    REGISTER_COUNT = 1024,
    BUILTIN_REGISTERS = REGISTER_COUNT - MAX_BUILTIN_ARITY, // where inline built-ins take arguments
};

#define OPCODES(X)                                                                                 \
    X(MOVE)           /* X[a] = X[b] */                                                            \
    X(LOAD)           /* X[a] = Y[b] */                                                            \
    X(STORE)          /* Y[b] = X[a] */                                                            \
    X(PUT_CONSTANT)   /* X[a] = constant */                                                        \
    X(PUT_FLOAT)      /* X[a] = the float whose bits are constant */                               \
    X(PUT_VARIABLE)   /* X[a] = a new variable */                                                  \
    X(PUT_VARIABLE_Y) /* X[a] = Y[b] = a new variable */                                           \
    X(PUT_POINTER)    /* X[a] = the heap top, with the tag b */                                    \
    X(SET_CONSTANT)   /* each SET pushes one cell on the heap */                                   \
    X(SET_POINTER)    /* its own address plus constant, which holds the tag */                     \
    X(SET_VALUE)      /* X[b] */                                                                   \
    X(SET_VALUE_Y)    /* Y[b] */                                                                   \
    X(SET_VARIABLE)   /* a new variable, also put in X[b] */                                       \
    X(SET_VARIABLE_Y) /* a new variable, also put in Y[b] */                                       \
    X(RESERVE)        /* checks that the heap has room for constant cells */                       \
    X(GET_CONSTANT)   /* unifies X[a] with constant */                                             \
    X(GET_VALUE)      /* unifies X[a] with X[b] */                                                 \
    X(GET_STRUCTURE)  /* X[a] has the functor constant; UNIFYs follow for the arguments */         \
    X(GET_LIST)       /* likewise */                                                               \
    X(SPLIT_LIST)     /* X[a] = [X[b]|X[c]], both new */                                           \
    X(MATCH_LIST)     /* X[a] = [X[b]|X[c]], the tail new */                                       \
    X(UNIFY_CONSTANT) /* each UNIFY reads the next argument, or writes it as its SET does */       \
    X(UNIFY_VALUE)                                                                                 \
    X(UNIFY_VALUE_Y)                                                                               \
    X(UNIFY_VARIABLE)                                                                              \
    X(UNIFY_VARIABLE_Y)                                                                            \
    X(ALLOCATE) /* a frame of b slots */                                                           \
    X(DEALLOCATE)                                                                                  \
    X(CALL)          /* predicate; the list of live slots is b bytes on */                         \
    X(EXECUTE)       /* predicate, as the last call */                                             \
    X(LEAVE_EXECUTE) /* DEALLOCATE, then EXECUTE */                                                \
    X(PROCEED)                                                                                     \
    X(JUMP) /* by b */                                                                             \
    X(FAIL)                                                                                        \
    X(SWITCH) /* on X[0], through table */                                                         \
    X(TRY)    /* code, leaving a choice that saves a registers */                                  \
    X(RETRY)                                                                                       \
    X(TRUST)                                                                                       \
    X(BRANCH)      /* leaves a choice for the RESUME at b */                                       \
    X(RESUME)      /* removes that choice; the list of live slots is b bytes on */                 \
    X(NECK_CUT)    /* before any call */                                                           \
    X(GET_BARRIER) /* X[a] = the level that the clause's cuts go back to */                        \
    X(GET_LEVEL)   /* X[a] = the level of the newest choice */                                     \
    X(CUT)         /* to the level X[a] */                                                         \
    X(SOFT_CUT)    /* disarms the choice at the level X[a] */                                      \
    X(ADD)         /* X[a] = X[b] + X[c] */                                                        \
    X(SUBTRACT)                                                                                    \
    X(MULTIPLY)                                                                                    \
    X(QUOTIENT)                                                                                    \
    X(MODULO)                                                                                      \
    X(ADD_SMALL) /* X[a] = X[b] + constant */                                                      \
    X(APPLY)     /* X[a] = the function constant of X[b & 0xFFFF] and X[b >> 16] */                \
    X(EVALUATE)  /* X[a] = the value of X[b] */                                                    \
    X(LESS)      /* goes on if X[a] < X[c], and jumps by b if not */                               \
    X(LESS_EQUAL)                                                                                  \
    X(EQUAL)                                                                                       \
    X(NOT_EQUAL)                                                                                   \
    X(LESS_SMALL) /* likewise, of X[a] and constant */                                             \
    X(GREATER_SMALL)                                                                               \
    X(LESS_EQUAL_SMALL)                                                                            \
    X(GREATER_EQUAL_SMALL)                                                                         \
    X(EQUAL_SMALL)                                                                                 \
    X(NOT_EQUAL_SMALL)                                                                             \
    X(IDENTICAL)                                                                                   \
    X(NOT_IDENTICAL)                                                                               \
    X(HAS_TYPE)     /* goes on if X[a] is in the set of types c */                                 \
    X(GUARD_BEGIN)  /* forgets the variables that guards have missed */                            \
    X(GUARD_MATCH)  /* tests that X[a] has the key constant; UNIFY_VARIABLEs may follow */         \
    X(GUARD_TYPE)   /* as HAS_TYPE; these two fail on a variable, and note it as missed */         \
    X(GUARD_CALL)   /* BUILTIN, as a test */                                                       \
    X(BUILTIN)      /* builtin, on the registers from a */                                         \
    X(META_CALL)    /* the code of call/a */                                                       \
    X(LINK)         /* the code of a predicate that has changed */                                 \
    X(SEARCH)       /* the code of a dynamic or a large predicate */                               \
    X(CLAUSE)       /* the code of '$clause'/3 */                                                  \
    X(SEARCH_AGAIN) /* the alternative of those two */                                             \
    X(MATCH_FACT)   /* unifies the arguments with those of X[BUILTIN_REGISTERS] */                 \
    X(SPARK)        /* X[a] = a region; goes on if the goal at the site c is worth a task */       \
    X(REGION)       /* X[a] = the level and the count of tasks where a conjunction starts */       \
    X(JOIN)         /* waits for the tasks of the region X[a], and cuts to it */                   \
    X(TAIL_JOIN)    /* has the continuation do that, unless it ends a region already */            \
    X(LEFT_RETURN)  /* JOIN of Y[b], if a choice is left */                                        \
    X(LEFT_EXIT)    /* JOIN of Y[b], unless a LEFT_RETURN is the continuation */                   \
    X(THROW)        /* the machine's ball */                                                       \
    X(STOP)         /* with the run_status a */

#define OPCODE_NAME(name) OP_##name,
enum opcode {
    OPCODES(OPCODE_NAME)
};

// Sets of types have a bit for each tag, where TAG_BOX stands for large integers, and this one.
enum {
    FLOAT_TYPE_BIT = 1 << 8
};

struct instruction {
    uint16_t opcode;
    uint16_t a;
    int32_t b;
    union {
        uint64_t c;
        cell constant;
        struct predicate *predicate;
        const struct builtin *builtin;
        const struct instruction *code;
        const struct switch_table *table;
    };
};

struct switch_case {
    cell key; // an atom, a small integer, a functor, or NO_CELL
    const struct instruction *code;
};

// `cases` is a hash table, whose empty entries lead to the clauses that match any key.
struct switch_table {
    const struct instruction *on_variable;
    const struct instruction *on_list;
    size_t mask;
    struct switch_case cases[];
};

static inline size_t switch_find(const struct switch_table *table, cell key) {
    size_t at = hash_cell(key) & table->mask;
    while (table->cases[at].key != key && table->cases[at].key != NO_CELL) {
        at = (at + 1) & table->mask;
    }
    return at;
}

// The slots of a frame that hold a term that is still needed.
struct live_slots {
    uint32_t count;
    uint32_t slots[];
};

// The instruction before a continuation is a CALL or a RESUME.
static inline const struct live_slots *live_slots_at(const struct instruction *continuation) {
    const struct instruction *before = continuation - 1;
    return (const struct live_slots *)((const char *)before + before->b);
}

// How the goal of a `&` is placed, as the second argument of '$spawn'/2 has it.
enum spawn_flags {
    SITE_COUNT = 64,       // the low bits number the site, for the measuring of its goals
    SPAWN_RIGHT_LOOP = 64, // the conjunction is the last goal of its clause
    SPAWN_LEFT_LOOP = 128,
    SPAWN_IN_FRAME = 256, // the clause has a frame
};

#endif
