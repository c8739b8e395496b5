#include "core/runtime/host.h"
#include "numa/placement.h"

// Returns [zone][node]: the resident pages of each zone on each node.
static uint64_t *count_pages(const struct pool *pool, struct arena *arena) {
    const struct layout *layout = &pool->blueprint.layout;
    const struct segment *segment = pool->segment;
    const uint32_t nodes = layout->topology.node_limit;
    uint64_t *pages = ARENA_ARRAY(arena, uint64_t, (size_t)layout->zone_count * nodes);
    for (const struct chunk *chunk = segment->chunks; chunk < segment->chunks + segment->extent;
         chunk++) {
        if (chunk->state != CHUNK_VACANT) {
            const size_t zone = chunk->zone ? (size_t)(chunk->zone - pool->control->zones) : 0;
            placement_count_pages(segment_memory_of(segment, chunk), CHUNK_SIZE,
                                  chunk->node == ANY_NODE ? 0 : chunk->node, &pages[zone * nodes],
                                  nodes);
        }
    }
    return pages;
}

// Divides a zone's pages among the `count` workers that use it.
static void share_pages(struct worker_statistics *workers, uint32_t count, const uint64_t *pages,
                        uint32_t nodes) {
    for (uint32_t index = 0; index < count; index++) {
        for (uint32_t node = 0; node < nodes; node++) {
            const uint64_t share = (pages[node] + index) / count;
            workers[index].pages += share;
            workers[index].local_pages += node == workers[index].memory_node ? share : 0;
        }
    }
}

static const uint64_t *attribute_pages(const struct pool *pool, struct arena *arena,
                                       struct worker_statistics *workers) {
    const struct layout *layout = &pool->blueprint.layout;
    const uint32_t nodes = layout->topology.node_limit;
    const uint64_t *pages = count_pages(pool, arena);
    uint64_t *per_node = ARENA_ARRAY(arena, uint64_t, nodes);
    uint32_t end = 0;
    for (uint32_t zone = 0; zone < layout->zone_count; zone++, pages += nodes) {
        const uint32_t first = end;
        while (end < layout->worker_count && layout->seats[end].zone == zone) {
            end++;
        }
        share_pages(&workers[first], end - first, pages, nodes);
        for (uint32_t node = 0; node < nodes; node++) {
            per_node[node] += pages[node];
        }
    }
    return per_node;
}

static void add_to(struct worker_statistics *total, const struct worker_statistics *worker) {
    total->cpu_nanoseconds += worker->cpu_nanoseconds;
    total->tuples += worker->tuples;
    total->steals += worker->steals;
    total->sleeps += worker->sleeps;
    total->within_group.messages += worker->within_group.messages;
    total->within_group.bytes += worker->within_group.bytes;
    total->across_groups.messages += worker->across_groups.messages;
    total->across_groups.bytes += worker->across_groups.bytes;
    total->request_messages += worker->request_messages;
    total->supply_messages += worker->supply_messages;
    total->terminated_messages += worker->terminated_messages;
    total->pages += worker->pages;
    total->local_pages += worker->local_pages;
}

struct pool_statistics pool_statistics(const struct pool *pool, struct arena *arena) {
    const struct layout *layout = &pool->blueprint.layout;
    const struct control *control = pool->control;
    struct worker_statistics *workers =
        ARENA_ARRAY(arena, struct worker_statistics, layout->worker_count);
    for (uint32_t id = 0; id < layout->worker_count; id++) {
        const struct station *station = control->stations[id];
        workers[id] = station->statistics;
        workers[id].group = layout->seats[id].group;
        workers[id].memory_node = (uint32_t)layout->seats[id].processor.memory_node;
        workers[id].tuples = station->worker.counts.tuples;
        workers[id].steals = station->worker.counts.steals;
    }
    struct pool_statistics statistics = {
        .uses_uring = control->stations[0]->worker.uses_uring,
        .groups = layout->group_count,
        .phases = atomic_load(&control->phase_number) - pool->uncounted_phases,
        .wall_nanoseconds = pool->job_nanoseconds,
        .serial_nanoseconds = pool->job_nanoseconds - control->phase_nanoseconds,
        .peak_memory = pool->segment->peak * CHUNK_SIZE,
        .memory_limit = pool->segment->limit,
        .worker_count = layout->worker_count,
        .workers = workers,
        .node_count = layout->topology.node_limit,
        .pages_per_node = attribute_pages(pool, arena, workers),
    };
    for (uint32_t id = 0; id < layout->worker_count; id++) {
        add_to(&statistics.total, &workers[id]);
    }
    return statistics;
}

void pool_restart_statistics(struct pool *pool) {
    struct control *control = pool->control;
    for (uint32_t id = 0; id < control->worker_count; id++) {
        control->stations[id]->statistics = (struct worker_statistics){0};
        control->stations[id]->worker.counts = (struct work_counts){0};
    }
    pool->uncounted_phases = atomic_load(&control->phase_number);
    pool->job_nanoseconds = control->phase_nanoseconds = 0;
    pool->segment->peak = pool->segment->resident;
}

size_t pool_memory_in_use(const struct pool *pool) {
    return (size_t)pool->segment->resident * CHUNK_SIZE;
}
