// Puts threads on CPUs and pages on nodes. Placement only affects speed, so where the kernel or a
// container refuses it, these functions do nothing.
#ifndef HORNPIPE_NUMA_PLACEMENT_H
#define HORNPIPE_NUMA_PLACEMENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "numa/topology.h"

// Keeps a thread (0: the caller) on the CPU of `processor` if `pinned`, or else on its node.
void placement_confine(pid_t thread, const struct topology *topology,
                       const struct processor *processor, bool pinned);

// Asks that the pages of a range, which is not yet resident, come from `node` while it has any.
void placement_prefer(void *start, size_t size, int node);

// Adds each resident page of a range to `pages[its node]`. Where the kernel does not tell the node,
// that is taken to be `assumed_node`.
void placement_count_pages(void *start, size_t size, int assumed_node, uint64_t *pages,
                           uint32_t node_limit);

#endif
