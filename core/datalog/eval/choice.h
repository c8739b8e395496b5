// Choice domains: a relation takes at most one tuple for each value of each domain. For the leader.
#ifndef HORNPIPE_DATALOG_EVAL_CHOICE_H
#define HORNPIPE_DATALOG_EVAL_CHOICE_H

#include "core/datalog/program.h"
#include "core/datalog/store/rows.h"
#include "core/datalog/store/table.h"

struct choice;

struct choice *choice_create(struct arena *arena, const struct relation *relation);

// Marks the tuple's keys as taken, whether or not they were.
void choice_impose(struct choice *choice, const uint32_t *tuple);

// Appends the tuple to `chosen` if none of its keys is taken, and takes them.
void choice_offer(struct choice *choice, struct worker *leader, const uint32_t *tuple,
                  struct rows *chosen);

// Offers a table's tuples from the least up, so that the choice does not depend on which worker
// derived what.
void choice_among(struct choice *choice, struct worker *leader, const struct table *proposals,
                  struct rows *chosen);

#endif
