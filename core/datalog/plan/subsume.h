// A relation's subsumption clauses, as ordinary rules over its hidden parts. Each round:
//
//   rejected(a) :- proposed(a), proposed(b), a != b, body.
//   rejected(a) :- proposed(a), main(b), body.
//   accepted(a) :- proposed(a), !rejected(a), !main(a).
//   doomed(a)   :- accepted(b), main(a), body.
#ifndef HORNPIPE_DATALOG_PLAN_SUBSUME_H
#define HORNPIPE_DATALOG_PLAN_SUBSUME_H

#include "core/datalog/program.h"

// Each rule starts from its first literal, and its `relation` is the number of a part.
struct subsumption_rules {
    VECTOR(struct rule) rejecting_by_proposed;
    VECTOR(struct rule) rejecting_by_main;
    const struct rule *accepting;
    VECTOR(struct rule) dooming;
    bool reads_own_stratum; // the body of some clause does
};

struct subsumption_rules subsume_rules(struct arena *arena, const struct program *program,
                                       uint32_t relation);

// A relation whose one clause keeps, of the tuples that agree on all else, the one with the least
// or the greatest value in a column.
struct extremum {
    uint32_t column;
    enum type_kind type;
    bool keeps_least;
};

bool subsume_is_extremum(const struct relation *relation, struct extremum *extremum);

#endif
