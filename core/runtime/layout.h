// Where the workers run, how they are grouped, and which of them are neighbours.
//
// Workers are numbered in the order of their nodes, and a group is a range of them. The groups are
// the leaves of a tree of fan-out FAN_OUT. A worker's neighbours are the rest of its group and, at
// each level above it, the worker with the same offset in each sibling subtree: a butterfly. A
// message crosses first at the highest level where its ends differ, and then descends. Every worker
// carries an equal share of the traffic, and has lanes by fan-out and depth, not by worker count.
// Where siblings differ in size the offsets wrap, and workers of the smaller have several partners.
#ifndef HORNPIPE_RUNTIME_LAYOUT_H
#define HORNPIPE_RUNTIME_LAYOUT_H

#include <stdbool.h>
#include <stdint.h>

#include "numa/topology.h"

enum {
    FAN_OUT = 8,
    LARGEST_DEFAULT_GROUP = 16,
};

struct seat {
    struct processor processor;
    uint32_t group;
    uint32_t zone;
    uint32_t lane_count;
    uint32_t *neighbours; // [lane_count]: its group, then its node, then the rest. It is mutual.
    uint32_t parent;      // the neighbour that tells this worker of a new phase; 0 for the leader
};

struct layout {
    struct topology topology;
    uint32_t worker_count;
    uint32_t group_count;
    uint32_t zone_count;
    uint32_t depth;        // the most hops that a message takes
    uint32_t *group_start; // [group_count + 1]: the first worker of each
    struct seat *seats;    // [worker_count]
};

// With `groups` zero, each node has as few groups as LARGEST_DEFAULT_GROUP allows.
struct layout layout_plan(struct arena *arena, struct topology topology, uint32_t workers,
                          uint32_t groups);

// The lane of `worker` that leads to `neighbour`.
uint32_t layout_lane_to(const struct layout *layout, uint32_t worker, uint32_t neighbour);

// Fills in the first hop from `worker` to each other worker. Its own entry is its lane count.
void layout_route(const struct layout *layout, uint32_t worker, uint16_t *lane_toward);

#endif
