#include "core/datalog/eval/engine.h"

#include "core/datalog/eval/delta.h"
#include "core/datalog/eval/exchange.h"
#include "core/datalog/eval/sink.h"

enum {
    STACK_SIZE = 256 * 1024
};

struct machine *engine_machine(struct engine *engine, struct worker *worker) {
    struct machine **home = &engine->machines[worker->id];
    if (*home) {
        return *home;
    }
    struct arena arena = worker_arena(worker);
    struct machine *machine = ARENA_NEW(&arena, struct machine);
    *machine = (struct machine){
        .worker = worker,
        .engine = engine,
        .arena = arena,
        .scalar =
            scalar_create(worker, engine->program, engine->dictionary, &engine->options->libraries),
        .stack = worker_alloc(worker, STACK_SIZE),
        .stack_room = STACK_SIZE - CACHE_LINE,
    };
    sink_prepare(machine);
    exchange_prepare(machine);
    delta_prepare(machine);
    *home = machine;
    return machine;
}
