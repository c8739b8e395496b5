// The atoms that C code names. They are interned first, so that each is a constant.
#ifndef HORNPIPE_LOGIC_TERM_KNOWN_ATOMS_H
#define HORNPIPE_LOGIC_TERM_KNOWN_ATOMS_H

#include "core/logic/term/cell.h"

#define KNOWN_ATOMS(X)                                                                             \
    X(NIL, "[]")                                                                                   \
    X(DOT, ".")                                                                                    \
    X(CURLY, "{}")                                                                                 \
    X(COMMA, ",")                                                                                  \
    X(BAR, "|")                                                                                    \
    X(SEMICOLON, ";")                                                                              \
    X(ARROW, "->")                                                                                 \
    X(SOFT_ARROW, "*->")                                                                           \
    X(NECK, ":-")                                                                                  \
    X(CUT, "!")                                                                                    \
    X(NOT, "\\+")                                                                                  \
    X(AMPERSAND, "&")                                                                              \
    X(COLON, ":")                                                                                  \
    X(TRUE, "true")                                                                                \
    X(FALSE, "false")                                                                              \
    X(FAIL, "fail")                                                                                \
    X(CALL, "call")                                                                                \
    X(ONCE, "once")                                                                                \
    X(FORALL, "forall")                                                                            \
    X(ERROR, "error")                                                                              \
    X(CONTEXT, "context")                                                                          \
    X(RESOURCE_ERROR, "resource_error")                                                            \
    X(MEMORY, "memory")                                                                            \
    X(STACK, "stack")                                                                              \
    X(END_OF_FILE, "end_of_file")                                                                  \
    X(NUMBERED, "$VAR")                                                                            \
    X(STREAM, "$stream")                                                                           \
    X(NAMED, "$name")                                                                              \
    X(CONTROL, "$control")                                                                         \
    X(START, "$start")                                                                             \
    X(SPAWN, "$spawn")                                                                             \
    X(TASK, "$task")                                                                               \
    X(CURRENT_INPUT, "$input")                                                                     \
    X(CURRENT_OUTPUT, "$output")                                                                   \
    X(FINDALL, "findall")                                                                          \
    X(BAG_OPEN, "$bag_open")                                                                       \
    X(BAG_ADD, "$bag_add")                                                                         \
    X(BAG_CLOSE, "$bag_close")                                                                     \
    X(VECTOR, "$vector")                                                                           \
    X(STRING, "$string")                                                                           \
    X(KL1_START, "$kl1_start")                                                                     \
    X(KL1_LOOP, "$kl1_loop")                                                                       \
    X(KL1_INTERRUPT, "$kl1_interrupt")                                                             \
    X(KL1_ABORT, "$kl1_abort")                                                                     \
    X(GUARD_BEGIN, "$guard_begin")                                                                 \
    X(GUARD_MATCH, "$guard_match")                                                                 \
    X(GUARD_TYPE, "$guard_type")                                                                   \
    X(GUARD_LET, "$guard_let")                                                                     \
    X(GUARD_CALL, "$guard_call")                                                                   \
    X(SESSION, "$session")                                                                         \
    X(CODES, "codes")                                                                              \
    X(CHARS, "chars")                                                                              \
    X(UNIFY, "=")                                                                                  \
    X(NOT_UNIFY, "\\=")                                                                            \
    X(IDENTICAL, "==")                                                                             \
    X(NOT_IDENTICAL, "\\==")                                                                       \
    X(IS, "is")                                                                                    \
    X(LESS, "<")                                                                                   \
    X(GREATER, ">")                                                                                \
    X(LESS_EQUAL, "=<")                                                                            \
    X(GREATER_EQUAL, ">=")                                                                         \
    X(EQUAL, "=:=")                                                                                \
    X(NOT_EQUAL, "=\\=")                                                                           \
    X(VAR, "var")                                                                                  \
    X(NONVAR, "nonvar")                                                                            \
    X(ATOM, "atom")                                                                                \
    X(NUMBER, "number")                                                                            \
    X(ATOMIC, "atomic")                                                                            \
    X(COMPOUND, "compound")                                                                        \
    X(CALLABLE, "callable")                                                                        \
    X(INTEGER, "integer")                                                                          \
    X(FLOAT, "float")                                                                              \
    X(PI, "pi")                                                                                    \
    X(E, "e")                                                                                      \
    X(INF, "inf")                                                                                  \
    X(NAN, "nan")                                                                                  \
    X(EPSILON, "epsilon")                                                                          \
    X(MAX_INTEGER, "max_integer")                                                                  \
    X(MIN_INTEGER, "min_integer")                                                                  \
    X(RANDOM, "random")                                                                            \
    X(RANDOM_FLOAT, "random_float")                                                                \
    X(CPUTIME, "cputime")                                                                          \
    X(PLUS, "+")                                                                                   \
    X(MINUS, "-")                                                                                  \
    X(TIMES, "*")                                                                                  \
    X(SLASH, "/")                                                                                  \
    X(QUOTIENT, "//")                                                                              \
    X(MOD, "mod")                                                                                  \
    X(REM, "rem")                                                                                  \
    X(DIV, "div")                                                                                  \
    X(MIN, "min")                                                                                  \
    X(MAX, "max")                                                                                  \
    X(GCD, "gcd")                                                                                  \
    X(POWER, "**")                                                                                 \
    X(CARET, "^")                                                                                  \
    X(SHIFT_LEFT, "<<")                                                                            \
    X(SHIFT_RIGHT, ">>")                                                                           \
    X(AND, "/\\")                                                                                  \
    X(OR, "\\/")                                                                                   \
    X(XOR, "xor")                                                                                  \
    X(COMPLEMENT, "\\")                                                                            \
    X(ABS, "abs")                                                                                  \
    X(SIGN, "sign")                                                                                \
    X(MSB, "msb")                                                                                  \
    X(SUCC, "succ")                                                                                \
    X(TRUNCATE, "truncate")                                                                        \
    X(ROUND, "round")                                                                              \
    X(CEILING, "ceiling")                                                                          \
    X(FLOOR, "floor")                                                                              \
    X(INTEGER_PART, "float_integer_part")                                                          \
    X(FRACTIONAL_PART, "float_fractional_part")                                                    \
    X(SQRT, "sqrt")                                                                                \
    X(SIN, "sin")                                                                                  \
    X(COS, "cos")                                                                                  \
    X(TAN, "tan")                                                                                  \
    X(ASIN, "asin")                                                                                \
    X(ACOS, "acos")                                                                                \
    X(ATAN, "atan")                                                                                \
    X(ATAN2, "atan2")                                                                              \
    X(SINH, "sinh")                                                                                \
    X(COSH, "cosh")                                                                                \
    X(TANH, "tanh")                                                                                \
    X(ASINH, "asinh")                                                                              \
    X(ACOSH, "acosh")                                                                              \
    X(ATANH, "atanh")                                                                              \
    X(EXP, "exp")                                                                                  \
    X(LOG, "log")                                                                                  \
    X(LOG2, "log2")                                                                                \
    X(LOG10, "log10")                                                                              \
    X(COPYSIGN, "copysign")

#define KNOWN_ATOM_NUMBER(name, text) KNOWN_##name,
enum known_atom {
    KNOWN_ATOMS(KNOWN_ATOM_NUMBER)
};

#define ATOM(name) ATOM_CELL(KNOWN_##name)
#define KNOWN(name, arity) FUNCTOR(ATOM_CELL(KNOWN_##name), arity)

// Of a callable term.
static inline cell functor_of(cell term) {
    if (has_tag(term, TAG_STRUCTURE)) {
        return *untag(term, TAG_STRUCTURE);
    }
    return is_pair(term) ? KNOWN(DOT, 2) : FUNCTOR(term, 0);
}

static inline uint32_t arity_of(cell term) {
    return functor_arity(functor_of(term));
}

#endif
