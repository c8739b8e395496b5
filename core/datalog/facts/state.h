// What the readers and writers of one job share.
#ifndef HORNPIPE_DATALOG_FACTS_STATE_H
#define HORNPIPE_DATALOG_FACTS_STATE_H

#include "core/datalog/facts/facts.h"
#include "core/datalog/store/buffer.h"
#include "io/file_stage.h"

// What one worker holds outside the segment. It is released however the job ends.
struct desk {
    struct file_port port;
    struct file input;
};

struct facts {
    const struct program *program;
    struct dictionary dictionary;
    struct facts_options options;
    struct desk **desks; // per worker, made on first use

    // The rest is the leader's.
    struct arena arena;
    struct channel **channels; // per relation, one for each directive
    struct file_stage stage;
    struct buffer ranks;    // zeros between uses; see order.c
    struct buffer warnings; // with a NUL after them
    VECTOR(struct table_output) tables;
};

struct desk *facts_desk(struct facts *facts, struct worker *worker);

// How many workers `bytes` of work are worth. With 1 the leader works alone, in no phase.
uint32_t facts_workers_for(const struct facts *facts, const struct worker *leader, uint64_t bytes);

void facts_warn(struct facts *facts, struct worker *leader, const struct place *place,
                const char *format, ...) PRINTF_LIKE(4, 5);

// Fails the job with a FAILURE_INPUT. `place` may be NULL.
_Noreturn void facts_refuse(struct worker *worker, const struct place *place, const char *format,
                            ...) PRINTF_LIKE(3, 4);

// Fails the job with "cannot `action` `path`" unless `error`, an errno value, is 0.
void facts_check(struct worker *worker, int error, const char *action, const char *path);

#endif
