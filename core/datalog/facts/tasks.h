// A parallel loop: workers claim the numbers below a count, in rising order.
#ifndef HORNPIPE_DATALOG_FACTS_TASKS_H
#define HORNPIPE_DATALOG_FACTS_TASKS_H

#include "core/runtime/worker.h"

struct tasks {
    size_t count;
    uint32_t workers; // those whose id is below this take part
    void *context;    // in the segment

    // Returning false ends the loop: all lower tasks still finish, and some higher ones may.
    bool (*run)(struct worker *worker, void *context, size_t task);

    // These two may be NULL. A worker for which `enter` returns false takes no part; the leader
    // always does.
    bool (*enter)(struct worker *worker, void *context);
    void (*leave)(struct worker *worker, void *context);
};

void tasks_run(struct worker *leader, struct tasks tasks);

#endif
