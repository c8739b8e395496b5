// A job, from the moment that the host starts it until every worker is parked again.
//
// Whoever first changes `outcome` decides how the job ends, and wakes all the workers. Each then
// unwinds, runs its cleanups and parks. The last to park wakes the host.
#ifndef HORNPIPE_RUNTIME_JOB_H
#define HORNPIPE_RUNTIME_JOB_H

#include "core/runtime/station.h"

// ---- For the host.

// Wakes the parked workers, to run `control->job` or, with OUTCOME_DISMISSED, to exit.
void job_release_workers(struct control *control, enum outcome outcome);

// Returns false if the job had an outcome already. Safe in a signal handler.
bool job_decide(struct control *control, enum outcome outcome);

// Makes the workers see the outcome.
void job_wake_workers(struct control *control, struct doorbell *own);

// Safe in a signal handler.
void job_wake_host(struct control *control);

// ---- For the workers.

// Runs this worker's part of the current job.
void job_take_part(struct station *self);

// Takes part in each job after the one numbered `job_number`, until it is dismissed.
void job_serve(struct station *self, uint32_t job_number);

// Once every worker has parked: frees the job's scratch and, if it has loose ends, the messages
// that did not arrive and the blocks that were retired.
void job_tidy(struct control *control, bool has_loose_ends);

#endif
