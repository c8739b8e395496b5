#include "core/runtime/station.h"

#include <unistd.h>

#include "numa/placement.h"

// Deep rings let a few workers run ahead of each other. With many lanes, what the rings can hold
// would be too much memory in flight.
enum {
    FEW_WORKERS = 8,
    DEEP_RING = 127,
    SHALLOW_RING = 15,
};

// Hands out consecutive parts of the front. With no `start` it only measures.
struct cursor {
    char *start;
    size_t used;
};

static void *take(struct cursor *cursor, size_t count, size_t size) {
    const size_t offset = cursor->used;
    cursor->used = align_up(offset + count * size, CACHE_LINE);
    return cursor->start ? cursor->start + offset : NULL;
}

static void skip_to_page(struct cursor *cursor) {
    cursor->used = align_up(cursor->used, (size_t)getpagesize());
}

// A ck_ring has at least four slots, and keeps one of them empty.
static uint32_t ring_size_for(const struct layout *layout, const struct pool_options *options) {
    const uint32_t usual = layout->worker_count <= FEW_WORKERS ? DEEP_RING : SHALLOW_RING;
    const uint32_t slots = options->ring_slots ? options->ring_slots : usual;
    return UINT32_C(1) << (32 - __builtin_clz(slots | 2));
}

static int memory_node_of(const struct layout *layout, uint32_t worker) {
    return layout->topology.node_limit > 1 ? layout->seats[worker].processor.memory_node : ANY_NODE;
}

// A station and all that lies with it, on pages of their own.
static struct station *place_station(struct cursor *cursor, const struct layout *layout,
                                     uint32_t id, uint32_t ring_size) {
    const struct seat *seat = &layout->seats[id];
    skip_to_page(cursor);
    const size_t first = cursor->used;
    struct station *station = take(cursor, 1, sizeof *station);
    struct ring *inbound = take(cursor, seat->lane_count, sizeof *inbound);
    struct lane *lanes = take(cursor, seat->lane_count, sizeof *lanes);
    uint32_t *neighbours = take(cursor, seat->lane_count, sizeof *neighbours);
    uint16_t *lane_toward = take(cursor, layout->worker_count, sizeof *lane_toward);
    struct descriptor *slots = take(cursor, (size_t)seat->lane_count * ring_size, sizeof *slots);
    skip_to_page(cursor);
    if (!station) {
        return NULL;
    }
    placement_prefer(station, cursor->used - first, memory_node_of(layout, id));
    layout_route(layout, id, lane_toward);
    for (uint32_t lane = 0; lane < seat->lane_count; lane++) {
        neighbours[lane] = seat->neighbours[lane];
        inbound[lane].slots = slots + (size_t)lane * ring_size;
    }
    station->worker = (struct worker){
        .id = id,
        .count = layout->worker_count,
        .lane_count = seat->lane_count,
        .lane_toward = lane_toward,
        .neighbour = neighbours,
        .relays = layout->depth > 1,
        .may_die = true,
    };
    station->inbound = inbound;
    station->lanes = lanes;
    return station;
}

static struct control *place_all(struct cursor *cursor, const struct layout *layout,
                                 uint32_t ring_size) {
    struct control *control = take(cursor, 1, sizeof *control);
    struct station **stations = take(cursor, layout->worker_count, sizeof(struct station *));
    struct group *groups = take(cursor, layout->group_count, sizeof *groups);
    struct zone *zones = take(cursor, layout->zone_count, sizeof *zones);
    _Atomic uint64_t *requests = take(cursor, layout->worker_count / 64 + 1, sizeof(uint64_t));
    struct doorbell **queue = take(cursor, layout->worker_count, sizeof(struct doorbell *));
    for (uint32_t id = 0; id < layout->worker_count; id++) {
        struct station *station = place_station(cursor, layout, id, ring_size);
        if (stations) {
            stations[id] = station;
        }
    }
    if (control) {
        control->stations = stations;
        control->groups = groups;
        control->zones = zones;
        control->weight_requests = requests;
        control->ring_size = ring_size;
        control->turns.queue = queue;
        control->turns.capacity = layout->worker_count;
    }
    return control;
}

size_t control_size(const struct layout *layout, const struct pool_options *options) {
    struct cursor cursor = {0};
    place_all(&cursor, layout, ring_size_for(layout, options));
    return cursor.used;
}

static void connect_station(struct control *control, const struct layout *layout, uint32_t id) {
    const struct seat *seat = &layout->seats[id];
    struct station *station = control->stations[id];
    station->control = control;
    station->group = &control->groups[seat->group];
    station->group->size++;
    atomic_store(&station->cpu, -1);
    doorbell_open_futex(&station->bell);
    for (uint32_t lane = 0; lane < seat->lane_count; lane++) {
        const uint32_t far = seat->neighbours[lane];
        const uint32_t far_lane = layout_lane_to(layout, far, id);
        station->lanes[lane] = (struct lane){
            .far = control->stations[far],
            .out = &control->stations[far]->inbound[far_lane],
            .far_lane = far_lane,
            .crosses_groups = layout->seats[far].group != seat->group,
            .spreads_phases = layout->seats[far].parent == id,
        };
    }
}

static uint32_t or_default(uint32_t value, uint32_t usual) {
    return value ? value : usual;
}

struct control *control_create(struct segment *segment, const struct layout *layout,
                               const struct pool_options *options) {
    struct cursor cursor = {.start = segment->front};
    struct control *control = place_all(&cursor, layout, ring_size_for(layout, options));
    control->segment = segment;
    control->worker_count = layout->worker_count;
    control->group_count = layout->group_count;
    control->weights = (struct pool_weights){
        .large = or_default(options->weights.large, 1 << 12),
        .small = or_default(options->weights.small, 10),
        .supply = or_default(options->weights.supply, POOL_MAX_WEIGHT),
    };
    atomic_store(&control->outcome, OUTCOME_SUCCEEDED);
    doorbell_open_futex(&control->host_doorbell);
    for (uint32_t id = 0; id < layout->worker_count; id++) {
        connect_station(control, layout, id);
        control->stations[id]->delay_state = (uint64_t)options->delay_seed * (2 * id + 1);
    }
    control_forget_memory(control, layout);
    control_forget_job(control);
    return control;
}

void control_forget_memory(struct control *control, const struct layout *layout) {
    for (uint32_t id = 0; id < layout->worker_count; id++) {
        const uint32_t zone = layout->seats[id].zone;
        if (id == 0 || zone != layout->seats[id - 1].zone) {
            zone_init(&control->zones[zone], &control->zones[(zone + 1) % layout->zone_count],
                      control->segment, memory_node_of(layout, id));
        }
        heap_init(&control->stations[id]->heap, &control->zones[zone]);
        LIST_INIT(&control->stations[id]->scratch);
    }
    heap_init(&control->host_heap, &control->zones[0]);
}

static void station_forget_job(struct station *station) {
    for (uint32_t lane = 0; lane < station->worker.lane_count; lane++) {
        ck_ring_init(&station->inbound[lane].indices, station->control->ring_size);
        STAILQ_INIT(&station->lanes[lane].backlog);
    }
    STAILQ_INIT(&station->loopback);
    station->backlog_length = 0;
    station->phase_number = station->control->phase_number;
    station->tokens = 0;
    station->may_receive = station->awaits_supply = station->is_reading = false;
    station->retired = station->sealed = NULL;
    station->cleanups = NULL;
    atomic_store(&station->bell.events, 0);
    atomic_store(&station->idle_hints, station_is_alone(station) ? 0 : UINT64_MAX);
    atomic_store(&station->idle, true);
    atomic_store(&station->supplied_weight, 0);
}

void control_forget_job(struct control *control) {
    for (uint32_t id = 0; id < control->worker_count; id++) {
        station_forget_job(control->stations[id]);
        atomic_store(&control->weight_requests[id / 64], 0);
    }
    atomic_store(&control->readers, 0);
    for (uint32_t list = 0; list < ORPHAN_LISTS; list++) {
        atomic_store(&control->orphans[list], NULL);
    }
}

// Mostly nothing or a short spin; now and then it gives up the CPU.
void station_delay(struct station *self) {
    self->delay_state = (self->delay_state * 6364136223846793005U + 1442695040888963407U) | 1;
    const uint32_t random = (uint32_t)(self->delay_state >> 40);
    if (random % 256 == 0) {
        usleep(1);
    } else if (random % 4 == 0) {
        for (uint32_t spin = random / 256 % 64; spin > 0; spin--) {
            ck_pr_stall();
        }
    }
}
