// The CPUs that this process may run on, and the memory that is nearest to each.
#ifndef HORNPIPE_NUMA_TOPOLOGY_H
#define HORNPIPE_NUMA_TOPOLOGY_H

#include <stdint.h>

#include "core/base/arena.h"

enum {
    ANY_NODE = -1,
    MAX_NODES = 1024,
    MAX_CPUS = 8192,
};

struct processor {
    int cpu;
    int node;
    int memory_node; // `node`, or the nearest one with memory that the cpuset allows
};

struct topology {
    struct processor *processors; // ordered by node
    uint32_t processor_count;     // at least 1
    uint32_t node_limit;          // every node of the machine has a smaller number
};

struct topology topology_discover(struct arena *arena);

#endif
