// The memory functions of worker.h: a worker's heap, with failure at the limit.
#ifndef HORNPIPE_RUNTIME_MEMORY_H
#define HORNPIPE_RUNTIME_MEMORY_H

#include "core/runtime/station.h"

_Noreturn void memory_fail_at_limit(struct station *self);

void memory_free_scratch(struct station *self);

#endif
