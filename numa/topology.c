#include "numa/topology.h"

#include <limits.h>
#include <numa.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

// libnuma reads the allowed nodes from /proc, so this holds even where get_mempolicy is refused.
static int nearest_memory(int node) {
    if (numa_bitmask_isbitset(numa_all_nodes_ptr, (unsigned)node)) {
        return node;
    }
    int nearest = node;
    int shortest = INT_MAX;
    for (int other = 0; other <= numa_max_node(); other++) {
        if (numa_bitmask_isbitset(numa_all_nodes_ptr, (unsigned)other) &&
            numa_distance(node, other) < shortest) {
            shortest = numa_distance(node, other);
            nearest = other;
        }
    }
    return nearest;
}

static struct processor describe(int cpu, uint32_t node_limit) {
    const int node = node_limit > 1 ? numa_node_of_cpu(cpu) : ANY_NODE;
    if (node < 0) {
        return (struct processor){.cpu = cpu};
    }
    return (struct processor){.cpu = cpu, .node = node, .memory_node = nearest_memory(node)};
}

static int by_node(const void *left_item, const void *right_item) {
    const struct processor *left = left_item;
    const struct processor *right = right_item;
    return left->node != right->node ? left->node - right->node : left->cpu - right->cpu;
}

struct topology topology_discover(struct arena *arena) {
    cpu_set_t allowed[MAX_CPUS / CPU_SETSIZE] = {0};
    if (sched_getaffinity(0, sizeof allowed, allowed) != 0) {
        const long online = sysconf(_SC_NPROCESSORS_ONLN);
        for (long cpu = 0; cpu == 0 || cpu < online; cpu++) {
            CPU_SET_S(cpu, sizeof allowed, allowed);
        }
    }
    const uint32_t count = (uint32_t)CPU_COUNT_S(sizeof allowed, allowed);
    struct topology topology = {
        .processors = ARENA_ARRAY(arena, struct processor, count),
        .node_limit = numa_available() < 0 ? 1 : (uint32_t)numa_max_node() + 1,
    };
    for (int cpu = 0; topology.processor_count < count; cpu++) {
        if (CPU_ISSET_S(cpu, sizeof allowed, allowed)) {
            topology.processors[topology.processor_count++] = describe(cpu, topology.node_limit);
        }
    }
    qsort(topology.processors, count, sizeof *topology.processors, by_node);
    return topology;
}
