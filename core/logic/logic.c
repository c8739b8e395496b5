#include "core/logic/logic.h"

#include "core/logic/database/database.h"
#include "core/logic/job.h"
#include "core/logic/library/image.h"
#include "core/logic/library/library.h"
#include "core/logic/stream/stream.h"

static enum run_status begin_root(struct machine *machine) {
    const struct logic_job *job = machine->shared->job;
    if (job->is_kl1) {
        worker_expect_to_fill(machine->worker); // with the translator and its code
    }
    image_load(machine, job->is_kl1 ? &kl1_image : &prolog_image);
    library_add_builtins(machine, job->is_kl1);
    streams_create(machine);
    if (job->is_kl1) {
        machine->shared->flags[FLAG_DOUBLE_QUOTES] = ATOM(STRING);
    }
    if (job->is_session) {
        machine->registers[0] = atom_from(machine, job->is_kl1 ? "kl1" : "prolog");
        machine_start(machine, predicate_find(machine, KNOWN(SESSION, 1), true));
        return RUN_YIELDED;
    }
    machine->registers[0] = list_of_atoms(machine, job->files, job->file_count);
    machine->registers[1] = list_of_atoms(machine, job->goals, job->goal_count);
    machine_start(machine, predicate_find(
                               machine, job->is_kl1 ? KNOWN(KL1_START, 2) : KNOWN(START, 2), true));
    return RUN_YIELDED;
}

bool logic_run(struct pool *pool, struct logic_job *job, struct failure *failure) {
    return logic_run_from(pool, job, begin_root, failure);
}
