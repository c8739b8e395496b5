// A worker's main loop.
#ifndef HORNPIPE_RUNTIME_PHASE_H
#define HORNPIPE_RUNTIME_PHASE_H

#include "core/runtime/station.h"

// Takes part in every phase that the leader runs, and unwinds when the job is over.
_Noreturn void phase_follow(struct station *self);

#endif
