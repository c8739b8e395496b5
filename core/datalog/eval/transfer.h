// Between the store and the fact files.
#ifndef HORNPIPE_DATALOG_EVAL_TRANSFER_H
#define HORNPIPE_DATALOG_EVAL_TRANSFER_H

#include "core/datalog/eval/engine.h"

// The rows of the relation's inputs, and perhaps the program's own facts, as they are to be stored.
struct rows *transfer_read(struct engine *engine, uint32_t relation, bool with_facts);

// Returns `rows` or, if they have no column, the same as they are stored: the one tuple as (0).
struct rows *transfer_widen(struct worker *leader, struct rows *rows);

// Applies what a session was given before its run.
void transfer_staged(struct engine *engine, uint32_t relation);

// Carries out a finished relation's .output and .printsize.
void transfer_write(struct engine *engine, uint32_t relation);

#endif
