// Gives scattered ids dense numbers as they are loaded, and their own back as they are written, so
// that their sets can be bitmaps. For the leader.
#ifndef HORNPIPE_DATALOG_EVAL_RENUMBER_H
#define HORNPIPE_DATALOG_EVAL_RENUMBER_H

#include "core/datalog/eval/engine.h"

struct renumbering *renumbering_create(struct engine *engine);

// Each changes the rows in place. They do nothing if the engine has no renumbering.
void renumber_loaded(struct engine *engine, uint32_t relation, struct rows *rows);
void renumber_back(struct engine *engine, uint32_t relation, struct rows *rows);

#endif
