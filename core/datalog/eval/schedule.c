#include "core/datalog/eval/schedule.h"

#include "core/datalog/eval/delta.h"
#include "core/datalog/eval/exchange.h"
#include "core/datalog/eval/report.h"
#include "core/datalog/eval/share.h"
#include "core/datalog/eval/steps.h"

enum {
    ROWS_PER_TUPLE = 8,    // a tuple of a delta is taken to cause this much work
    MOST_VICTIMS = 16,     // parts of a scan that a worker helps with; the nearest share its node
    ROWS_PER_PIECE = 8192, // of expected work
    LEAST_PIECE = 8,       // slots
    MOST_PIECE = 2048,
    FIRST_PATIENCE = 32,
};

// How far the scan of one part has come. Any worker may take the next piece.
struct claim {
    _Alignas(CACHE_LINE) size_t slot;
    const struct row_chunk *chunk;
};

// ---- Scans.

static bool scan_chunk(struct machine *machine, const struct step *step, struct claim *claim) {
    const struct row_chunk *chunk = __atomic_load_n(&claim->chunk, __ATOMIC_RELAXED);
    while (chunk && !__atomic_compare_exchange_n(&claim->chunk, &chunk, chunk->next, true,
                                                 __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    if (chunk) {
        source_rows(machine, step, chunk);
    }
    return chunk != NULL;
}

static bool scan_piece(struct machine *machine, const struct task *task, uint32_t part) {
    const struct step *step = task->plan->first;
    struct claim *claim = &task->claims[part];
    if (step->kind == STEP_BAG) {
        return scan_chunk(machine, step, claim);
    }
    if (step->kind == STEP_ONCE) {
        const bool is_mine = part == 0 && !__atomic_fetch_add(&claim->slot, 1, __ATOMIC_RELAXED);
        if (is_mine) {
            source_once(machine, step);
        }
        return is_mine;
    }
    const struct slot_array array = table_slots(step->table, part);
    if (slots_are_unused(array) || __atomic_load_n(&claim->slot, __ATOMIC_RELAXED) >= array.count) {
        return false;
    }
    const size_t piece = task->piece;
    const size_t first = __atomic_fetch_add(&claim->slot, piece, __ATOMIC_RELAXED);
    if (first < array.count) {
        source_slots(machine, step, array, first, min_size(first + piece, array.count));
    }
    return first < array.count;
}

// A worker starts with its own part, and goes on to its neighbours' and to the leader's, which has
// all that was made solo.
static bool scan_step(struct machine *machine) {
    const struct engine *engine = machine->engine;
    const struct worker *worker = machine->worker;
    const uint32_t victims =
        engine->is_parallel ? min_size(worker->count, MOST_VICTIMS + 1) : worker->count;
    for (; machine->task < engine->task_count; machine->task++, machine->victim = 0) {
        const struct task *task = &engine->tasks[machine->task];
        for (; machine->victim < victims; machine->victim++) {
            const bool is_last = engine->is_parallel && machine->victim == MOST_VICTIMS;
            const uint32_t part = is_last && worker->count > MOST_VICTIMS + 1
                                      ? 0
                                      : (worker->id + machine->victim) % worker->count;
            const uint64_t began = report_clock(engine);
            if (scan_piece(machine, task, part)) {
                report_time(machine, task->plan, began);
                machine->worker->counts.steals += engine->is_parallel && part != worker->id;
                return true;
            }
        }
    }
    return false;
}

// ---- Deltas.

// Orders this worker's insertions before its next probes. Without it, two workers could each add a
// tuple and each miss the other's.
static void order_stores_before_loads(void) {
#ifndef __SANITIZE_THREAD__ // which rejects fences, and runs every atomic in order anyway
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
}

static bool reads_its_source(const struct step *first) {
    bool reads = false;
    for (uint32_t at = 0; at < first->output_count; at++) {
        reads |= first->outputs[at].reg != NO_REGISTER;
    }
    return reads;
}

// For an atom such as `r(_)` the first new tuple does all that any could, unless the rule can tell
// one round from another.
static void run_version(struct machine *machine, struct version *version,
                        const struct chunk *chunk) {
    const struct step *first = version->plan->first;
    if (LIKELY(reads_its_source(first))) {
        source_delta(machine, first, chunk);
    } else if (machine->engine->round ||
               !__atomic_exchange_n(&version->has_run, true, __ATOMIC_RELAXED)) {
        source_once(machine, first);
    }
}

static void run_chunk(struct machine *machine, struct chunk *chunk) {
    const struct engine *engine = machine->engine;
    const version_vector *versions = &engine->database.parts[chunk->relation]->feed->versions;
    machine->running = chunk;
    for (size_t at = 0; at < versions->count; at++) {
        const struct plan *plan = versions->items[at].plan;
        if (plan) {
            const uint64_t began = report_clock(engine);
            run_version(machine, &versions->items[at], chunk);
            report_time(machine, plan, began);
        }
    }
    machine->running = NULL;
    worker_free(machine->worker, chunk, chunk_bytes(chunk));
}

static void start_epoch(struct machine *machine) {
    machine->last_epoch_work = machine->work;
    machine->work = 0;
    delta_seal(machine, machine);
}

// Many small epochs in a row are a sign that the workers are only waking each other.
static void count_small_epoch(struct machine *machine) {
    struct engine *engine = machine->engine;
    const bool is_small = machine->last_epoch_work * machine->worker->count < engine->threshold;
    machine->small_epochs = is_small ? machine->small_epochs + 1 : 0;
    if (machine->small_epochs > engine->patience) {
        engine_request_pause(engine);
    }
}

static bool delta_step(struct machine *machine) {
    if (!machine->deltas.first && machine->active_log_count) {
        if (!machine->worker->takes_turns) {
            exchange_flush(machine);
        }
        start_epoch(machine);
        count_small_epoch(machine);
    }
    if (!machine->deltas.first || engine_is_pausing(machine->engine)) {
        return false;
    }
    struct chunk *chunk = chunk_queue_pop(&machine->deltas);
    share_deltas(machine);
    order_stores_before_loads();
    run_chunk(machine, chunk);
    return true;
}

// ---- On every worker.

static void phase_start(struct worker *worker, void *context) {
    struct machine *machine = engine_machine(context, worker);
    machine->task = machine->victim = machine->small_epochs = 0;
}

static bool phase_step(struct worker *worker, void *context) {
    const struct engine *engine = context;
    struct machine *machine = engine->machines[worker->id];
    const bool worked = share_run_parcel(machine) ||
                        (engine->follows_deltas ? delta_step(machine) : scan_step(machine));
    if (!worked) {
        exchange_flush(machine);
    }
    share_note_work(machine);
    report_progress(machine);
    return worked;
}

static void phase_receive(struct worker *worker, void *context, struct message message) {
    struct machine *machine = ((const struct engine *)context)->machines[worker->id];
    if (message.tag == MESSAGE_TUPLES) {
        exchange_receive(machine, message);
    } else {
        share_receive(machine, message);
    }
}

static void run_in_parallel(struct engine *engine) {
    static const struct phase phase = {phase_start, phase_step, phase_receive};
    engine->is_parallel = engine->is_scattered = true;
    share_begin_phase(engine);
    worker_run_phase(engine->leader, &phase, engine);
    engine->is_parallel = false;
}

// ---- On the leader.

// The work above which the leader calls in the others, if there are any.
static uint64_t solo_limit(const struct engine *engine) {
    return engine->leader->count > 1 && !engine->is_serial ? engine->threshold * ROWS_PER_TUPLE
                                                           : UINT64_MAX;
}

static void after_solo_step(struct machine *machine) {
    worker_reclaim(machine->worker);
    worker_poll(machine->worker);
    report_progress(machine);
}

static void scan_all(struct engine *engine, struct machine *machine, double cost) {
    const uint64_t limit = solo_limit(engine);
    const uint64_t before = machine->work;
    machine->task = machine->victim = 0;
    while ((cost * ROWS_PER_TUPLE / 2 < (double)limit && machine->work - before < limit) ||
           limit == UINT64_MAX) {
        if (!scan_step(machine)) {
            return;
        }
        after_solo_step(machine);
    }
    run_in_parallel(engine);
}

static size_t piece_for(const struct plan *plan) {
    if (plan->first->kind != STEP_SCAN) {
        return 0;
    }
    const double slots = 2 * (double)table_key_count(plan->first->table);
    const double piece = slots * ROWS_PER_PIECE / (plan->cost + 1);
    return piece > MOST_PIECE ? MOST_PIECE : max_size((size_t)piece, LEAST_PIECE);
}

void schedule_scans(struct engine *engine, struct plan *const *plans, size_t count) {
    struct machine *machine = engine->machines[0];
    const uint32_t parts = engine->leader->count;
    const size_t size =
        align_up(count * (parts * sizeof(struct claim) + sizeof(struct task)), CACHE_LINE) +
        CACHE_LINE;
    char *block = machine_push(machine, size);
    struct claim *claims = (struct claim *)(block + (-(uintptr_t)block & (CACHE_LINE - 1)));
    struct task *tasks = (struct task *)(claims + count * parts);
    double cost = 0;
    for (size_t at = 0; at < count; at++) {
        const struct step *first = plans[at]->first;
        tasks[at] = (struct task){plans[at], claims + at * parts, piece_for(plans[at])};
        for (uint32_t part = 0; part < parts; part++) {
            const bool is_bag = first->kind == STEP_BAG;
            tasks[at].claims[part] =
                (struct claim){0, is_bag ? first->stored->bag->lists[part].chunks : NULL};
        }
        cost += plans[at]->cost;
    }
    engine->tasks = tasks;
    engine->task_count = count;
    engine->follows_deltas = false;
    engine->generation++;
    scan_all(engine, machine, cost);
    machine_pop(machine, block, size);
}

uint64_t schedule_pending(const struct engine *engine) {
    uint64_t tuples = delta_pending(engine->machines[0]);
    for (uint32_t id = 1; engine->is_scattered && id < engine->leader->count; id++) {
        tuples += delta_pending(engine->machines[id]);
    }
    return tuples;
}

static void gather_deltas(struct engine *engine) {
    struct machine *machine = engine->machines[0];
    for (uint32_t id = 1; engine->is_scattered && id < engine->leader->count; id++) {
        delta_seal(machine, engine->machines[id]);
        chunk_queue_append(&machine->deltas, &engine->machines[id]->deltas);
    }
    engine->is_scattered = false;
}

void schedule_discard_deltas(struct engine *engine) {
    struct machine *machine = engine->machines[0];
    gather_deltas(engine);
    delta_seal(machine, machine);
    engine->outgrown = NULL;
    chunk_queue_clear(&machine->deltas, machine->worker);
}

static bool is_heavy(const struct machine *machine, uint64_t tuples, uint64_t limit) {
    return tuples * ROWS_PER_TUPLE >= limit ||
           machine->work + machine->last_epoch_work >= 2 * limit;
}

// Returns when there is nothing to do, a pause is due, or the work has become heavy.
static void follow_solo(struct engine *engine, struct machine *machine) {
    const uint64_t limit = solo_limit(engine);
    gather_deltas(engine);
    for (;;) {
        if (!machine->deltas.first) {
            start_epoch(machine);
        }
        if (!machine->deltas.first || engine_is_pausing(engine) ||
            (limit != UINT64_MAX && is_heavy(machine, machine->deltas.tuples, limit))) {
            return;
        }
        run_chunk(machine, chunk_queue_pop(&machine->deltas));
        after_solo_step(machine);
    }
}

bool schedule_deltas(struct engine *engine) {
    struct machine *machine = engine->machines[0];
    const uint64_t limit = solo_limit(engine);
    engine->follows_deltas = true;
    engine->wants_pause = engine->outgrown != NULL;
    engine->generation++;
    if (limit == UINT64_MAX || !is_heavy(machine, schedule_pending(engine), limit)) {
        follow_solo(engine, machine);
        engine->patience = FIRST_PATIENCE;
    }
    if (!engine->wants_pause && schedule_pending(engine)) {
        engine->patience =
            engine->patience < UINT32_MAX / 2 ? 2 * engine->patience + 1 : engine->patience;
        run_in_parallel(engine);
        machine->work = machine->last_epoch_work = 0;
    }
    return !schedule_pending(engine);
}
