// What the two halves of lowering share.
#ifndef HORNPIPE_DATALOG_CHECK_LOWER_H
#define HORNPIPE_DATALOG_CHECK_LOWER_H

#include "core/datalog/check/checker.h"

struct lowering {
    struct checker *checker;
    struct arena *result;
    const struct functor *functors;

    uint32_t *symbol_numbers; // for each of the tree's strings, its symbol plus one, or zero
    VECTOR(struct name) symbols;
    struct names records;
    VECTOR(uint32_t) fields; // a stack of those of the constant records that are being built

    struct names text_keys; // the addresses of the lines and file names that have been kept
    VECTOR(const char *) texts;
};

// A place in the result.
const struct place *lower_place(struct lowering *lowering, position at);

// `node` has only constants and constructors in it.
uint32_t lower_constant(struct lowering *lowering, const struct node *node);

struct rule lower_rule(struct lowering *lowering, const struct clause *clause);

#endif
