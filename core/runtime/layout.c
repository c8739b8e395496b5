#include "core/runtime/layout.h"

enum {
    MAX_LEVELS = 12 // more than FAN_OUT needs for any 32-bit count
};

// A range of groups.
struct subtree {
    uint32_t first;
    uint32_t count;
};

// The subtrees that hold one group, from the whole tree down to the group alone.
struct path {
    struct subtree levels[MAX_LEVELS];
    uint32_t length;
};

static uint32_t share(uint32_t total, uint32_t index, uint32_t parts) {
    return (uint32_t)((uint64_t)total * index / parts);
}

static uint32_t child_count(struct subtree tree) {
    uint32_t capacity = 1;
    while (capacity * FAN_OUT < tree.count) {
        capacity *= FAN_OUT;
    }
    return (tree.count + capacity - 1) / capacity;
}

static struct subtree child_of(struct subtree tree, uint32_t index) {
    const uint32_t first = share(tree.count, index, child_count(tree));
    const uint32_t end = share(tree.count, index + 1, child_count(tree));
    return (struct subtree){tree.first + first, end - first};
}

static struct path path_to(const struct layout *layout, uint32_t group) {
    struct subtree tree = {0, layout->group_count};
    struct path path = {.levels = {tree}, .length = 1};
    while (tree.count > 1) {
        uint32_t index = child_count(tree) - 1;
        while (child_of(tree, index).first > group) {
            index--;
        }
        tree = child_of(tree, index);
        path.levels[path.length++] = tree;
    }
    return path;
}

static uint32_t first_worker(const struct layout *layout, struct subtree tree) {
    return layout->group_start[tree.first];
}

static uint32_t size_of(const struct layout *layout, struct subtree tree) {
    return layout->group_start[tree.first + tree.count] - layout->group_start[tree.first];
}

// The worker of `sibling` through which `worker`, of `own`, sends there.
static uint32_t partner(const struct layout *layout, uint32_t worker, struct subtree own,
                        struct subtree sibling) {
    return first_worker(layout, sibling) +
           (worker - first_worker(layout, own)) % size_of(layout, sibling);
}

// Lists the partners of `worker` in other groups: those on its node, or those off it.
static uint32_t list_partners(const struct layout *layout, uint32_t worker, const struct path *path,
                              bool on_node, uint32_t *list) {
    const int node = layout->seats[worker].processor.node;
    uint32_t count = 0;
    for (uint32_t level = path->length - 1; level > 0; level--) {
        const struct subtree own = path->levels[level];
        for (uint32_t index = 0; index < child_count(path->levels[level - 1]); index++) {
            const struct subtree sibling = child_of(path->levels[level - 1], index);
            const uint32_t end = first_worker(layout, sibling) + size_of(layout, sibling);
            for (uint32_t other = partner(layout, worker, own, sibling);
                 sibling.first != own.first && other < end; other += size_of(layout, own)) {
                if ((layout->seats[other].processor.node == node) == on_node) {
                    list[count++] = other;
                }
            }
        }
    }
    return count;
}

static uint32_t list_neighbours(const struct layout *layout, uint32_t worker,
                                const struct path *path, uint32_t *list) {
    const uint32_t *group = &layout->group_start[layout->seats[worker].group];
    const uint32_t members = group[1] - group[0];
    uint32_t count = 0;
    for (uint32_t step = 1; step < members; step++) {
        list[count++] = group[0] + (worker - group[0] + step) % members;
    }
    count += list_partners(layout, worker, path, true, list + count);
    return count + list_partners(layout, worker, path, false, list + count);
}

// The first worker of the smallest subtree that `worker` is in but not the first of.
static uint32_t parent_of(const struct layout *layout, uint32_t worker, const struct path *path) {
    uint32_t level = path->length - 1;
    while (level > 0 && first_worker(layout, path->levels[level]) == worker) {
        level--;
    }
    return first_worker(layout, path->levels[level]);
}

static void connect_seats(struct arena *arena, struct layout *layout) {
    uint32_t *list = ARENA_ARRAY(arena, uint32_t, layout->worker_count);
    for (uint32_t worker = 0; worker < layout->worker_count; worker++) {
        struct seat *seat = &layout->seats[worker];
        const struct path path = path_to(layout, seat->group);
        const bool has_company = size_of(layout, path.levels[path.length - 1]) > 1;
        seat->lane_count = list_neighbours(layout, worker, &path, list);
        seat->neighbours = arena_copy(arena, list, seat->lane_count * sizeof *list);
        seat->parent = parent_of(layout, worker, &path);
        layout->depth = (uint32_t)max_size(layout->depth, path.length - 1 + has_company);
    }
}

// Adds `parts` groups that share the workers from `first` to `end` evenly.
static void add_groups(struct layout *layout, uint32_t first, uint32_t end, uint32_t parts) {
    for (uint32_t part = 1; part <= parts; part++) {
        const uint32_t group = layout->group_count++;
        layout->group_start[group + 1] = first + share(end - first, part, parts);
        for (uint32_t worker = layout->group_start[group]; worker < layout->group_start[group + 1];
             worker++) {
            layout->seats[worker].group = group;
        }
    }
}

static void group_by_node(struct layout *layout) {
    uint32_t first = 0;
    for (uint32_t end = 1; end <= layout->worker_count; end++) {
        if (end == layout->worker_count ||
            layout->seats[end].processor.node != layout->seats[first].processor.node) {
            add_groups(layout, first, end,
                       (end - first + LARGEST_DEFAULT_GROUP - 1) / LARGEST_DEFAULT_GROUP);
            first = end;
        }
    }
}

struct layout layout_plan(struct arena *arena, struct topology topology, uint32_t workers,
                          uint32_t groups) {
    struct layout layout = {
        .topology = topology,
        .worker_count = workers,
        .zone_count = (uint32_t)min_size(workers, topology.processor_count),
        .group_start = ARENA_ARRAY(arena, uint32_t, (size_t)workers + 1),
        .seats = ARENA_ARRAY(arena, struct seat, workers),
    };
    for (uint32_t worker = 0; worker < workers; worker++) {
        layout.seats[worker].processor =
            topology.processors[share(topology.processor_count, worker, workers)];
        layout.seats[worker].zone = share(layout.zone_count, worker, workers);
    }
    if (groups) {
        add_groups(&layout, 0, workers, (uint32_t)min_size(groups, workers));
    } else {
        group_by_node(&layout);
    }
    connect_seats(arena, &layout);
    return layout;
}

uint32_t layout_lane_to(const struct layout *layout, uint32_t worker, uint32_t neighbour) {
    const struct seat *seat = &layout->seats[worker];
    uint32_t lane = 0;
    while (lane < seat->lane_count && seat->neighbours[lane] != neighbour) {
        lane++;
    }
    return lane;
}

void layout_route(const struct layout *layout, uint32_t worker, uint16_t *lane_toward) {
    const struct seat *seat = &layout->seats[worker];
    const struct path path = path_to(layout, seat->group);
    for (uint32_t level = 1; level < path.length; level++) {
        for (uint32_t index = 0; index < child_count(path.levels[level - 1]); index++) {
            const struct subtree sibling = child_of(path.levels[level - 1], index);
            const uint32_t lane = layout_lane_to(
                layout, worker, partner(layout, worker, path.levels[level], sibling));
            for (uint32_t offset = 0; offset < size_of(layout, sibling); offset++) {
                lane_toward[first_worker(layout, sibling) + offset] = (uint16_t)lane;
            }
        }
    }
    for (uint32_t lane = 0; lane < seat->lane_count; lane++) {
        if (layout->seats[seat->neighbours[lane]].group == seat->group) {
            lane_toward[seat->neighbours[lane]] = (uint16_t)lane;
        }
    }
    lane_toward[worker] = (uint16_t)seat->lane_count;
}
