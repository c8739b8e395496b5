#include "core/datalog/facts/tasks.h"

#include <stdatomic.h>

struct loop {
    struct tasks tasks;
    _Atomic size_t next;
    bool is_inside[]; // per worker that takes part
};

static void start(struct worker *worker, void *context) {
    struct loop *loop = context;
    const struct tasks *tasks = &loop->tasks;
    if (worker->id < tasks->workers) {
        const bool entered = !tasks->enter || tasks->enter(worker, tasks->context);
        loop->is_inside[worker->id] = entered || worker->id == 0;
    }
}

static bool step(struct worker *worker, void *context) {
    struct loop *loop = context;
    const struct tasks *tasks = &loop->tasks;
    if (worker->id >= tasks->workers || !loop->is_inside[worker->id]) {
        return false;
    }
    const size_t task = atomic_fetch_add_explicit(&loop->next, 1, memory_order_relaxed);
    if (task >= tasks->count) {
        loop->is_inside[worker->id] = false;
        if (tasks->leave) {
            tasks->leave(worker, tasks->context);
        }
    } else if (!tasks->run(worker, tasks->context, task)) {
        atomic_store_explicit(&loop->next, tasks->count, memory_order_relaxed);
    }
    return true;
}

void tasks_run(struct worker *leader, struct tasks tasks) {
    static const struct phase phase = {.start = start, .step = step};
    const size_t size = sizeof(struct loop) + tasks.workers * sizeof(bool);
    struct loop *loop = worker_alloc_zeroed(leader, size);
    loop->tasks = tasks;
    if (tasks.workers > 1) {
        worker_run_phase(leader, &phase, loop);
    } else {
        start(leader, loop);
        while (step(leader, loop)) {
            worker_poll(leader);
        }
    }
    worker_free(leader, loop, size);
}
