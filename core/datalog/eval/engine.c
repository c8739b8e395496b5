#include "core/datalog/eval/engine.h"

#include "core/datalog/eval/delta.h"
#include "core/datalog/eval/exchange.h"
#include "core/datalog/eval/memo.h"
#include "core/datalog/eval/share.h"
#include "core/datalog/eval/sink.h"

enum {
    STACK_SIZE = 256 * 1024
};

// The stack's top is short of its block's end, so that no other block can be taken for the top.
static void start_afresh(struct machine *machine) {
    *machine = (struct machine){.worker = machine->worker,
                                .engine = machine->engine,
                                .arena = machine->arena,
                                .scalar = machine->scalar,
                                .job = machine->job,
                                .is_damaged = true,
                                .stack = machine->stack,
                                .stack_room = STACK_SIZE - CACHE_LINE};
    sink_prepare(machine);
    exchange_prepare(machine);
    delta_prepare(machine);
    machine->is_damaged = false;
}

struct machine *engine_machine(struct engine *engine, struct worker *worker) {
    struct machine *machine = engine->machines[worker->id];
    if (!machine) {
        machine = worker_alloc(worker, sizeof *machine);
        *machine = (struct machine){.worker = worker,
                                    .engine = engine,
                                    .arena = worker_arena(worker),
                                    .stack = worker_alloc(worker, STACK_SIZE),
                                    .is_damaged = true};
        engine->machines[worker->id] = machine;
    }
    if (machine->is_damaged) {
        arena_release(&machine->arena);
        start_afresh(machine);
    }
    if (!machine->scalar || machine->job != engine->job) {
        struct scalar *old = machine->scalar;
        machine->scalar =
            scalar_create(worker, engine->program, engine->dictionary, &engine->options->libraries);
        machine->job = engine->job;
        scalar_destroy(old);
    }
    return machine;
}

// It allocates nothing, so it is never left half done.
static void discard_work(struct machine *machine, struct worker *leader) {
    if (!machine->is_damaged) {
        delta_discard(machine, leader);
        exchange_discard(machine, leader);
        share_discard(machine, leader);
        memo_discard(machine);
        machine->is_damaged = true;
    }
}

void engine_recover(struct engine *engine) {
    for (uint32_t id = 0; id < engine->leader->count; id++) {
        if (engine->machines[id]) {
            discard_work(engine->machines[id], engine->leader);
        }
    }
    engine->is_parallel = engine->is_scattered = false;
    engine->outgrown = NULL;
    engine->planner.unfilled.count = 0;
    engine_machine(engine, engine->leader);
}
