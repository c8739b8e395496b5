// A program whose relations outlive its run, to be read in place and, if it is incremental,
// updated.
//
// A function that takes the leader runs in a job, between phases, and a fault fails that job. The
// others only read, and the host may call them between jobs.
#ifndef HORNPIPE_DATALOG_EVAL_SESSION_H
#define HORNPIPE_DATALOG_EVAL_SESSION_H

#include "core/datalog/eval/query.h"
#include "core/datalog/store/rows.h"

struct session;

// A relation takes changes if it has an .input, has no rules, or has its flag in `takes_rows`,
// which may be NULL. The program and the options must last as long as the session. With no
// `output_directory`, .output and .printsize write nothing; with no `fact_directory`, .input reads
// nothing.
struct session *session_create(struct worker *leader, const struct program *program,
                               const struct evaluate_options *options, const bool *takes_rows,
                               bool is_incremental);

bool session_takes_changes(const struct session *session, uint32_t relation);

// Notes rows to insert or to retract at the next run or commit, and destroys `rows`. Of two changes
// to one tuple the later holds. The facts in the program's own text cannot be retracted.
void session_stage(struct session *session, struct worker *leader, uint32_t relation, bool inserts,
                   struct rows *rows);

// Once: reads the inputs, applies what is staged, computes every relation and writes the outputs.
// After a failure the session is of no further use.
void session_run(struct session *session, struct worker *leader, struct evaluation *evaluation);

// Applies what is staged, and recomputes only its consequences. It writes no file.
void session_commit(struct session *session, struct worker *leader, struct evaluation *evaluation);

// In a job of its own, after a job that staged or committed has failed or been cancelled: brings
// back the state before it, and forgets what was staged. If this job fails too, it may be run
// again.
void session_roll_back(struct session *session, struct worker *leader);

// For query_dictionary, query_add_index and query_open. Relations keep their numbers.
struct engine *session_engine(const struct session *session);

uint64_t session_size(const struct session *session, uint32_t relation);

// After a job ran out of memory: adds the largest relations to the message in `text`.
void session_name_largest(const struct session *session, char *text, size_t size);

// The tuples that the last commit added to a relation, or took from it, in no order. For an
// equivalence relation they are kept only if it has an .output.
struct table_cursor session_changes(const struct session *session, uint32_t relation, bool added);

#endif
