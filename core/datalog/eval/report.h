// What --explain and --profile show, and the progress of a run. Time is kept in accounts: one for
// each rule and starting point, and one for each other kind of work on a relation.
#ifndef HORNPIPE_DATALOG_EVAL_REPORT_H
#define HORNPIPE_DATALOG_EVAL_REPORT_H

#include "core/base/text.h"
#include "core/datalog/eval/engine.h"

// NULL if the options ask for none.
struct report *report_create(struct engine *engine);

// Each opens a plan's account.
void report_plan(struct engine *engine, struct plan *plan, struct start start);
void report_copy(struct engine *engine, struct plan *plan, const char *activity);

uint64_t report_now(void);
void report_add_time(struct machine *machine, uint32_t account, uint64_t began);

static inline uint64_t report_clock(const struct engine *engine) {
    return UNLIKELY(engine->report) ? report_now() : 0;
}

// `began` is from report_clock.
static inline void report_time(struct machine *machine, const struct plan *plan, uint64_t began) {
    if (UNLIKELY(began)) {
        report_add_time(machine, plan->account, began);
    }
}

// For work that the leader has had every worker do, outside any plan.
void report_span(struct engine *engine, const char *activity, uint32_t relation, uint64_t began);

// Remembers the size of a relation that is about to be freed.
void report_size(struct engine *engine, const struct stored *stored);

static inline void report_progress(struct machine *machine) {
    if (UNLIKELY(machine->added >= 16384) && machine->engine->options->progress) {
        __atomic_fetch_add(&machine->engine->options->progress->tuples, machine->added,
                           __ATOMIC_RELAXED);
        machine->added = 0;
    }
}

// Each returns NULL if it was not asked for.
const char *report_text(struct engine *engine);
const char *report_timeline(struct engine *engine);

// Lists the relations that hold the most tuples now. It allocates nothing, and so can run after
// the memory has run out.
void report_largest(const struct engine *engine, char *text, size_t size);

#endif
