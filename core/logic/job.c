#include "core/logic/job.h"

#include <poll.h>
#include <unistd.h>

#include "core/logic/parallel/task.h"
#include "core/logic/stream/stream.h"
#include "core/logic/term/atom.h"

enum {
    SHARED_BYTES = 1024, // a power of two, for which the allocator aligns to a cache line
};

_Static_assert(sizeof(struct shared) <= SHARED_BYTES, "the shared state fits");

cell list_of_atoms(struct machine *machine, const char *const *texts, size_t count) {
    cell *first = machine->scratch_top;
    for (size_t index = 0; index < count; index++) {
        scratch_push(machine, atom_from(machine, texts[index]));
    }
    return list_from_scratch(machine, first, ATOM(NIL));
}

// After a failure another worker may be in the middle of a write. If it has died there, the host
// soon kills this one.
static void close_streams_at_end(void *argument) {
    struct shared *shared = argument;
    if (shared->job->has_ended) {
        while (atomic_exchange(&shared->locks[LOCK_STREAMS].taken, true)) {
            (void)poll(NULL, 0, 1);
        }
        (void)streams_close(shared);
    }
}

static struct task *create_root(struct worker *leader, struct logic_job *job) {
    struct shared *shared = worker_alloc_zeroed(leader, SHARED_BYTES);
    shared->job = job;
    shared->begin_root = job->begin;
    shared->start_time = machine_clock();
    shared->flags[FLAG_DOUBLE_QUOTES] = ATOM(CODES);
    shared->flags[FLAG_UNKNOWN] = ATOM(ERROR);
    shared->flags[FLAG_STACK_LIMIT] = small_cell(DEFAULT_STACK_LIMIT);
    struct task *root = worker_alloc_zeroed(leader, sizeof *root);
    root->shared = shared;
    root->node = worker_alloc_zeroed(leader, sizeof *root->node);
    return root;
}

static _Noreturn void give_up(struct worker *leader, enum failure_kind kind, const char *cause) {
    struct failure failure;
    fail(&failure, kind, "%s", cause);
    worker_fail(leader, &failure);
}

// Returns false if the root is waiting for a session's next request.
static bool run_root(struct worker *leader, struct task *root) {
    struct schedulers *schedulers = schedulers_create(leader);
    root->spark = (struct spark){.run = task_run};
    bool is_done = schedulers_run(leader, schedulers, &root->spark);
    while (!is_done && tasks_run_errands(root->machine->runner->scheduler, root->shared)) {
        is_done = schedulers_run(leader, schedulers, &root->spark);
    }
    if (!is_done) {
        if (root->machine->wait.kind != WAIT_HOST) {
            give_up(leader, FAILURE_INPUT, "every goal is waiting for another");
        }
        task_keep_machine(root);
    }
    schedulers_free(leader, schedulers);
    return is_done;
}

static void run_job(struct worker *leader, void *argument) {
    struct logic_job *job = argument;
    if (!job->root) {
        job->root = create_root(leader, job);
        job->root_process = getpid();
    } else if (job->root_process != getpid()) {
        give_up(leader, FAILURE_WORKER, "the worker that held the program has died");
    }
    worker_at_job_end(leader, close_streams_at_end, job->root->shared);
    job->has_ended = run_root(leader, job->root);
    if (!job->has_ended) {
        return;
    }
    if (job->root->status != RUN_HALTED) { // the library halts after any error that it can report
        give_up(leader, FAILURE_SYSTEM,
                "cannot report an error: out of memory, or standard error failed");
    }
    job->exit_status = job->root->exit_code;
    const int error = streams_close(job->root->shared);
    if (error) {
        struct failure failure;
        fail_system(&failure, error, "cannot write the program's output");
        worker_fail(leader, &failure);
    }
}

bool logic_run_from(struct pool *pool, struct logic_job *job, machine_action *begin,
                    struct failure *failure) {
    job->begin = begin;
    job->has_ended = true; // unless the run says otherwise
    return pool_run(pool, run_job, job, failure);
}
