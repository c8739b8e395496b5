#include "core/datalog/eval/share.h"

#include "core/datalog/eval/delta.h"
#include "core/datalog/eval/exchange.h"

enum {
    MOST_CHUNKS_SHARED = 16
};

// In place of the work done, until the worker's first turn in a phase: it only looks idle.
#define HAS_OWN_WORK UINT64_MAX

// The columns of a frame that later steps read: the kept ones, and then the step's outputs.
struct parcel {
    struct parcel *next;
    ptrdiff_t step; // as an offset from the engine
    uint32_t bytes;
    uint32_t count;
    uint32_t values[];
};

static void send_to_lane(struct machine *machine, uint32_t lane, enum message_tag tag, void *body,
                         size_t size, size_t capacity) {
    worker_send(machine->worker, machine->worker->neighbour[lane],
                (struct message){body, (uint32_t)size, (uint32_t)capacity, tag, MESSAGE_WORK});
}

// Where workers take turns, one may be idle only because its turn came first, and moving work to it
// would gain no time. There the taker must also have done much less so far.
static uint32_t find_taker(struct machine *machine) {
    const struct worker *worker = machine->worker;
    const uint32_t lane = worker_claim_idle(machine->worker);
    if (lane == NO_LANE || !worker->takes_turns) {
        return lane;
    }

    const uint64_t own = worker->counts.tuples;
    const uint64_t other =
        __atomic_load_n(&machine->engine->work_done[worker->neighbour[lane]], __ATOMIC_RELAXED);
    return other != HAS_OWN_WORK && own > other + other / 2 + machine->engine->threshold ? lane
                                                                                         : NO_LANE;
}

void share_begin_phase(struct engine *engine) {
    for (uint32_t id = 0; engine->leader->takes_turns && id < engine->leader->count; id++) {
        if (engine->follows_deltas && engine->machines[id] && delta_pending(engine->machines[id])) {
            engine->work_done[id] = HAS_OWN_WORK;
        }
    }
}

void share_note_work(const struct machine *machine) {
    const struct worker *worker = machine->worker;
    if (worker->takes_turns) {
        __atomic_store_n(&machine->engine->work_done[worker->id], worker->counts.tuples,
                         __ATOMIC_RELAXED);
    }
}

void share_deltas(struct machine *machine) {
    struct chunk_queue *queue = &machine->deltas;
    const uint64_t least = machine->engine->threshold / machine->worker->count;
    if (!queue->first || queue->tuples < least) {
        return;
    }
    const uint32_t lane = find_taker(machine);
    if (lane == NO_LANE) {
        return;
    }
    const uint64_t kept = queue->tuples / 2;
    for (uint32_t sent = 0; queue->tuples > kept && sent < MOST_CHUNKS_SHARED; sent++) {
        struct chunk *chunk = chunk_queue_pop(queue);
        send_to_lane(machine, lane, MESSAGE_DELTA, chunk,
                     sizeof *chunk + chunk->size * sizeof(uint32_t), chunk_bytes(chunk));
    }
    if (!machine->worker->takes_turns) {
        exchange_flush(machine);
    }
}

static uint32_t parcel_width(const struct step *step) {
    return step->kept.value_count + step->output_count;
}

static uint32_t parcel_register(const struct step *step, uint32_t at) {
    const uint32_t kept = step->kept.value_count;
    return at < kept ? step->kept.values[at] : step->outputs[at - kept].reg;
}

// A set stays valid only until this worker's step ends, so a frame that holds any must stay here.
static bool can_travel(const struct step *step) {
    return !step->is_nested && !step->kept.set_count &&
           (step->kind == STEP_EXPAND || step->kind == STEP_INTERSECT || step->kind == STEP_SEEK ||
            step->kind == STEP_RANGE);
}

bool share_frame(struct machine *machine, const struct step *step, struct frame frame) {
    if (!machine->engine->is_parallel || !can_travel(step)) {
        return false;
    }
    const uint32_t lane = find_taker(machine);
    if (lane == NO_LANE) {
        return false;
    }
    const size_t bytes =
        sizeof(struct parcel) + parcel_width(step) * frame.count * sizeof(uint32_t);
    struct parcel *parcel = worker_alloc(machine->worker, bytes);
    *parcel = (struct parcel){NULL, (const char *)step - (const char *)machine->engine,
                              (uint32_t)bytes, (uint32_t)frame.count};
    for (uint32_t at = 0; at < parcel_width(step); at++) {
        if (parcel_register(step, at) != NO_REGISTER) {
            memcpy(parcel->values + at * frame.count, frame.columns + parcel_register(step, at),
                   frame.count * sizeof(uint32_t));
        }
    }
    send_to_lane(machine, lane, MESSAGE_FRAME, parcel, bytes, bytes);
    return true;
}

void share_receive(struct machine *machine, struct message message) {
    machine->worker->counts.steals++;
    if (message.tag == MESSAGE_DELTA) {
        chunk_queue_push(&machine->deltas, message.body);
    } else {
        struct parcel *parcel = message.body;
        parcel->next = machine->parcels;
        machine->parcels = parcel;
    }
}

bool share_run_parcel(struct machine *machine) {
    struct parcel *parcel = machine->parcels;
    if (!parcel) {
        return false;
    }
    machine->parcels = parcel->next;
    const struct step *step = (const struct step *)((const char *)machine->engine + parcel->step);
    const struct frame frame = {machine_push(machine, frame_bytes(step)), parcel->count};
    for (uint32_t at = 0; at < parcel_width(step); at++) {
        if (parcel_register(step, at) != NO_REGISTER) {
            memcpy(frame.columns + parcel_register(step, at), parcel->values + at * frame.count,
                   frame.count * sizeof(uint32_t));
        }
    }
    worker_free(machine->worker, parcel, parcel->bytes);
    pipeline_run(machine, step->next, frame);
    machine_pop(machine, frame.columns, frame_bytes(step));
    return true;
}

void share_discard(struct machine *machine, struct worker *leader) {
    while (machine->parcels) {
        struct parcel *parcel = machine->parcels;
        machine->parcels = parcel->next;
        worker_free(leader, parcel, parcel->bytes);
    }
}
