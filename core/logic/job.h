// Runs a job's root goal on a pool, from start to end.
#ifndef HORNPIPE_LOGIC_JOB_H
#define HORNPIPE_LOGIC_JOB_H

#include "core/logic/logic.h"
#include "core/logic/machine/machine.h"

// As logic_run. `begin` finds no atom and no predicate, and must start the machine on a goal.
bool logic_run_from(struct pool *pool, struct logic_job *job, machine_action *begin,
                    struct failure *failure);

// Bytes that are not UTF-8 are kept, so that any file can be named.
cell list_of_atoms(struct machine *machine, const char *const *texts, size_t count);

#endif
