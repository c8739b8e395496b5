// Evaluates a program inside a running job and keeps its relations, to be read in place.
#ifndef HORNPIPE_DATALOG_EVAL_QUERY_H
#define HORNPIPE_DATALOG_EVAL_QUERY_H

#include "core/datalog/eval/evaluate.h"
#include "core/datalog/store/cursor.h"

struct engine;

// For the leader, between phases. Every relation is computed. With no `output_directory` in the
// options, the program's .output and .printsize are ignored. A fault fails the job.
struct engine *query_evaluate(struct worker *leader, const struct program *program,
                              const struct evaluate_options *options);

// What query_evaluate does after the run: gives every relation the indexes that reading needs.
void query_prepare(struct engine *engine);

struct dictionary query_dictionary(const struct engine *engine);

// For the leader, between phases: builds the index that makes query_open fast for this pattern.
// `is_bound` has a flag for each column.
void query_add_index(struct engine *engine, uint32_t relation, const bool *is_bound);

// It holds no resource, and may be copied.
struct query {
    struct table_cursor cursor;
    struct table_cursor members; // of an equivalence relation: the class of the current member
    const struct table *classes; // or NULL
    uint32_t arity;
    uint32_t member;
    bool is_mirrored;
};

// For any worker. Finds the tuples that agree with `tuple` in the bound columns, through the best
// index that exists.
struct query query_open(const struct engine *engine, uint32_t relation, const bool *is_bound,
                        const uint32_t *tuple);

// Fills the unbound columns of `tuple`, whose bound ones must be as they were.
bool query_next(struct query *query, const bool *is_bound, uint32_t *tuple);

#endif
