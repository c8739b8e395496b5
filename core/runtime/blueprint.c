#include "core/runtime/host.h"
#include "numa/allowance.h"

// Outside the segment a worker has a stack, page tables and the kernel's own records.
#define PRIVATE_BYTES_PER_WORKER ((size_t)512 << 10)

static bool check_options(const struct pool_options *options, struct failure *failure) {
    const struct pool_weights *weights = &options->weights;
    if (options->workers > POOL_MAX_WORKERS) {
        return fail(failure, FAILURE_INPUT, "a pool has at most %d workers, not %u",
                    POOL_MAX_WORKERS, options->workers);
    }
    if (options->ring_slots > POOL_MAX_RING_SLOTS) {
        return fail(failure, FAILURE_INPUT, "a ring has at most %d slots, not %u",
                    POOL_MAX_RING_SLOTS, options->ring_slots);
    }
    if (max_size(weights->supply, max_size(weights->large, weights->small)) > POOL_MAX_WEIGHT) {
        return fail(failure, FAILURE_INPUT, "a weight is at most %d", POOL_MAX_WEIGHT);
    }
    return true;
}

// Leaves a tenth for the host and for the estimate's error.
static size_t default_memory_limit(uint32_t workers) {
    const size_t available = allowance_memory("") / 10 * 9;
    return available - min_size(available / 2, workers * PRIVATE_BYTES_PER_WORKER);
}

bool blueprint_draw(const struct pool_options *options, struct arena *arena,
                    struct blueprint *blueprint, struct failure *failure) {
    if (!check_options(options, failure)) {
        return false;
    }
    const struct topology topology = topology_discover(arena);
    const uint32_t usable = (uint32_t)min_size(topology.processor_count, allowance_cpus(""));
    const uint32_t workers =
        options->workers ? options->workers : (uint32_t)min_size(usable, POOL_MAX_WORKERS);
    *blueprint = (struct blueprint){
        .layout = layout_plan(arena, topology, workers, options->groups),
        .usable_cpus = usable,
        .memory_limit =
            options->memory_limit ? options->memory_limit : default_memory_limit(workers),
        // A pool that leaves CPUs over would pick the same ones as the next such pool.
        .may_pin = workers > 1 && workers == topology.processor_count && workers == usable,
    };
    return true;
}

bool pool_topology(const struct pool_options *options, struct arena *arena,
                   struct pool_topology *topology, struct failure *failure) {
    struct blueprint blueprint;
    if (!blueprint_draw(options, arena, &blueprint, failure)) {
        return false;
    }
    const struct layout *layout = &blueprint.layout;
    struct worker_place *places = ARENA_ARRAY(arena, struct worker_place, layout->worker_count);
    for (uint32_t id = 0; id < layout->worker_count; id++) {
        const struct seat *seat = &layout->seats[id];
        places[id] = (struct worker_place){
            .group = seat->group,
            .node = (uint32_t)seat->processor.node,
            .memory_node = (uint32_t)seat->processor.memory_node,
            .cpu = (uint32_t)seat->processor.cpu,
            .lanes = seat->lane_count,
        };
    }
    *topology = (struct pool_topology){
        .cpus = layout->topology.processor_count,
        .usable_cpus = blueprint.usable_cpus,
        .nodes = layout->topology.node_limit,
        .groups = layout->group_count,
        .depth = layout->depth,
        .pinned = blueprint.may_pin,
        .memory_limit = blueprint.memory_limit,
        .worker_count = layout->worker_count,
        .workers = places,
    };
    return true;
}
