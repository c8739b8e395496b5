// Columns of numbers that a program uses only as names.
//
// Columns are in one domain if a value can pass from one to the other, or be compared across them.
// If no rule computes with a domain's values, orders them or names one, they can be replaced one to
// one by any others without changing the result.
#ifndef HORNPIPE_DATALOG_PLAN_DOMAINS_H
#define HORNPIPE_DATALOG_PLAN_DOMAINS_H

#include "core/datalog/program.h"

#define NO_DOMAIN UINT32_MAX

struct domains {
    // By relation and column. Only those domains are numbered, from 0, that two columns of some
    // recursive relation share: elsewhere sets seldom grow large enough to gain from being dense.
    const uint32_t *const *of;
    uint32_t count;
};

// For a rewritten program.
struct domains domains_find(struct arena *arena, const struct program *program);

#endif
