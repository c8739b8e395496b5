#include "core/logic/logic.h"

#include "core/logic/database/database.h"
#include "core/logic/library/library.h"
#include "core/logic/parallel/task.h"
#include "core/logic/syntax/reader.h"
#include "core/logic/term/atom.h"

enum {
    EXIT_ERROR = 2,
    SHARED_BYTES = 1024, // a power of two, for which the allocator aligns to a cache line
};

_Static_assert(sizeof(struct shared) <= SHARED_BYTES, "the shared state fits");

// Bytes that are not UTF-8 are kept, so that any file can be named.
static cell list_of_atoms(struct machine *machine, const char *const *texts, size_t count) {
    cell *first = machine->scratch_top;
    for (size_t index = 0; index < count; index++) {
        scratch_push(machine, atom_from(machine, texts[index]));
    }
    return list_from_scratch(machine, first, ATOM(NIL));
}

static enum run_status begin_root(struct machine *machine) {
    const struct logic_job *job = machine->shared->job;
    atoms_create(machine);
    operators_create(machine);
    streams_create(machine);
    library_load(machine);
    if (job->is_kl1) {
        library_add_builtins(machine, builtins_for_kl1);
        library_add_builtins(machine, builtins_for_kl1_data);
        library_add_text(machine, kl1_compiler);
        machine->shared->flags[FLAG_DOUBLE_QUOTES] = ATOM(STRING);
    }
    machine->registers[0] = list_of_atoms(machine, job->files, job->file_count);
    machine->registers[1] = list_of_atoms(machine, job->goals, job->goal_count);
    machine_start(machine, predicate_find(
                               machine, job->is_kl1 ? KNOWN(KL1_START, 2) : KNOWN(START, 2), true));
    return RUN_YIELDED;
}

// After a failure another worker may be in the middle of a write, and then nothing is flushed.
static void close_streams_after_failure(void *argument) {
    struct shared *shared = argument;
    if (!atomic_exchange(&shared->locks[LOCK_STREAMS].taken, true)) {
        (void)streams_close(shared);
    }
}

static void run_job(struct worker *leader, void *argument) {
    struct logic_job *job = argument;
    struct shared *shared = worker_alloc_zeroed(leader, SHARED_BYTES);
    shared->job = job;
    shared->begin_root = begin_root;
    shared->start_time = machine_clock();
    shared->flags[FLAG_DOUBLE_QUOTES] = ATOM(CODES);
    shared->flags[FLAG_UNKNOWN] = ATOM(ERROR);
    shared->flags[FLAG_STACK_LIMIT] = small_cell(DEFAULT_STACK_LIMIT);
    worker_at_job_end(leader, close_streams_after_failure, shared);

    struct task *root = worker_alloc_zeroed(leader, sizeof *root);
    root->spark.run = task_run;
    root->shared = shared;
    root->node = worker_alloc_zeroed(leader, sizeof *root->node);
    struct failure failure;
    struct schedulers *schedulers = schedulers_create(leader);
    while (!schedulers_run(leader, schedulers, &root->spark)) {
        if (!tasks_run_errands(root->machine->runner->scheduler, shared)) {
            fail(&failure, FAILURE_INPUT, "every goal is waiting for another");
            worker_fail(leader, &failure);
        }
    }
    job->exit_status = root->status == RUN_HALTED ? root->exit_code : EXIT_ERROR;
    const int error = streams_close(shared);
    if (error) {
        fail_system(&failure, error, "cannot write the program's output");
        worker_fail(leader, &failure);
    }
}

bool logic_run(struct pool *pool, struct logic_job *job, struct failure *failure) {
    return pool_run(pool, run_job, job, failure);
}
