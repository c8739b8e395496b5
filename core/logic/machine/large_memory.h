// GMP's memory, from the segment. GMP aborts the process when a malloc fails; this ends only the
// job.
#ifndef HORNPIPE_LOGIC_MACHINE_LARGE_MEMORY_H
#define HORNPIPE_LOGIC_MACHINE_LARGE_MEMORY_H

#include "core/runtime/worker.h"

// Until this thread's next call. With NULL, GMP allocates as the host has arranged. No number may
// be touched again once its job has failed.
void large_memory_use(struct worker *worker);

#endif
