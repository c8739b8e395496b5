// Runs a node's goals. The design is in node.h.
#include "core/logic/kl1/node.h"

#include "core/logic/database/database.h"

static struct root_set *strong_roots(struct machine *machine) {
    return &machine->roots[ROOTS_STRONG];
}

// Returns -1 if no goal is ready.
static int64_t most_urgent(struct machine *machine) {
    const struct root_set *roots = strong_roots(machine);
    return roots->count > ROOT_READY ? small_value(roots->cells[roots->count - 2]) : -1;
}

// At the next call.
static void yield_soon(struct machine *machine) {
    machine->inferences -= (uint64_t)machine->fuel;
    machine->fuel = 0;
}

void kl1_enqueue(struct machine *machine, cell goal, int64_t priority) {
    struct root_set *roots = strong_roots(machine);
    size_t end = roots->count;
    while (end > ROOT_READY && small_value(roots->cells[end - 2]) > priority) {
        end -= 2;
    }
    if (end == ROOT_READY || small_value(roots->cells[end - 2]) != priority) {
        roots_push(machine, ROOTS_STRONG, ATOM(NIL));
        roots_push(machine, ROOTS_STRONG, ATOM(NIL));
        memmove(&roots->cells[end + 2], &roots->cells[end],
                (roots->count - end - 2) * sizeof(cell));
        roots->cells[end++] = small_cell(priority);
        roots->cells[end++] = ATOM(NIL);
    }
    roots->cells[end - 1] = NEW_TERM(machine, ATOM(DOT), goal, roots->cells[end - 1]);
    if (priority > kl1_node_of(machine)->priority) {
        yield_soon(machine);
    }
}

cell kl1_dequeue(struct machine *machine, int64_t least) {
    struct root_set *roots = strong_roots(machine);
    const int64_t priority = most_urgent(machine);
    if (priority < least) {
        return NO_CELL;
    }
    const cell *pair = arguments_of(roots->cells[roots->count - 1]);
    roots->cells[roots->count - 1] = pair[1];
    roots->count -= is_pair(pair[1]) ? 0 : 2;
    kl1_node_of(machine)->priority = priority;
    kl1_node_of(machine)->has_worked = true;
    return pair[0];
}

void kl1_throw(struct machine *machine, uint32_t worker, cell goal, int64_t priority) {
    struct shipment *shipment = kl1_export(machine, goal);
    shipment->priority = priority;
    spark_post(machine->runner->scheduler,
               spark_address(&machine->shared->cluster->nodes[worker]->task.spark),
               &shipment->parcel, MESSAGE_WORK);
}

// A node that sleeps on its weight must hear of it.
bool kl1_stop(struct machine *machine, int status) {
    struct cluster *cluster = machine->shared->cluster;
    int running = 0;
    const bool is_first =
        atomic_compare_exchange_strong(&cluster->exit_status, &running, status + 1);
    for (uint32_t id = 0; is_first && id < machine->worker->count; id++) {
        spark_wake(machine->runner->scheduler, spark_address(&cluster->nodes[id]->task.spark));
    }
    return is_first;
}

// A parcel is a goal, or news of the shared variable at a proxy that may since have been reused.
static void open_parcel(struct machine *machine, struct parcel *parcel) {
    const bool is_idle = machine->wait.kind == WAIT_GOAL && most_urgent(machine) < 0;
    if (kl1_detector_receive(machine, parcel, is_idle)) {
        worker_free(machine->worker, parcel, parcel->size);
        return;
    }
    if (parcel->label) {
        const cell hook = machine->roots[ROOTS_WEAK].cells[parcel->label - 1];
        worker_free(machine->worker, parcel, parcel->size);
        if (hook) {
            kl1_fetch(machine, address_of(hook));
        }
        return;
    }
    struct shipment *shipment = (struct shipment *)parcel;
    kl1_enqueue(machine, kl1_import(machine, shipment), shipment->priority);
    kl1_free_shipment(machine, shipment);
}

static void call_library(struct machine *machine, cell functor) {
    machine_start(machine, predicate_find(machine, functor, true));
}

// The goal that was about to be called becomes a term, to be called after the ready ones.
static void interrupt(struct machine *machine, const struct predicate *predicate) {
    const cell goal = new_term(machine, functor_name(predicate->functor), machine->registers,
                               functor_arity(predicate->functor));
    machine->registers[0] = goal;
    machine->registers[1] = small_cell(kl1_node_of(machine)->priority);
    call_library(machine, KNOWN(KL1_INTERRUPT, 2));
}

static bool has_news(struct machine *machine) {
    const struct kl1_node *node = kl1_node_of(machine);
    return node->task.spark.first_parcel || most_urgent(machine) >= node->priority;
}

static enum run_status advance(struct machine *machine) {
    struct kl1_node *node = kl1_node_of(machine);
    const struct predicate *entering = machine->interrupted;
    machine->interrupted = NULL;
    if (node->collections_seen != machine->collections) {
        node->collections_seen = machine->collections;
        kl1_sweep_proxies(machine);
    }
    // Only between goals is it certain that the machine has no choice.
    const bool at_goal =
        entering && (entering->is_kl1 || (entering->library && entering->library->is_kl1));
    if (!node->is_aborting && (at_goal || machine->wait.kind == WAIT_GOAL)) {
        struct scheduler *scheduler = machine->runner->scheduler;
        for (struct parcel *parcel = spark_take_parcel(scheduler); parcel;
             parcel = spark_take_parcel(scheduler)) {
            open_parcel(machine, parcel);
        }
        if (at_goal && most_urgent(machine) >= node->priority) {
            interrupt(machine, entering);
        }
    }
    machine->wait.kind = WAIT_NONE;
    machine_refuel(machine);
    if (entering && !at_goal && !node->is_aborting && has_news(machine)) {
        yield_soon(machine);
    }
    return machine_run(machine);
}

static enum run_status begin(struct machine *machine) {
    machine->is_root = false;
    machine->future_size = HOOK_SIZE;
    roots_push(machine, ROOTS_STRONG, ATOM(NIL));
    roots_push(machine, ROOTS_STRONG, ATOM(NIL));
    call_library(machine, KNOWN(KL1_LOOP, 0));
    return RUN_YIELDED;
}

// Nothing on the heap is needed any more, and it may be full.
static enum run_status begin_abort(struct machine *machine) {
    struct record *ball = machine->ball;
    machine->ball = NULL;
    machine_reset(machine);
    machine->ball = ball;
    machine->roots[ROOTS_STRONG].count = machine->roots[ROOTS_WEAK].count = 0;
    machine->registers[0] = ball ? record_term(machine, ball) : ATOM(FAIL);
    machine_set_ball(machine, NULL, 0);
    call_library(machine, KNOWN(KL1_ABORT, 1));
    return RUN_YIELDED;
}

// A node without its roots could not even report an error.
static void start_node(struct scheduler *scheduler, struct kl1_node *node) {
    task_attach_machine(scheduler, &node->task);
    machine_attempt(node->task.machine, begin);
    if (strong_roots(node->task.machine)->count < ROOT_READY) {
        struct failure failure;
        fail(&failure, FAILURE_MEMORY, "out of memory");
        worker_fail(scheduler->worker, &failure);
    }
}

// A node never ends: when the run is over it waits for ever, and the job's end frees it.
static enum spark_status run_node(struct scheduler *scheduler, struct spark *spark) {
    struct kl1_node *node = (struct kl1_node *)spark;
    if (!node->task.machine) {
        start_node(scheduler, node);
    }
    struct machine *machine = node->task.machine;
    scheduler->worker->keeps_weight = false;
    if (machine->shared->cluster->exit_status && !node->is_aborting) {
        return SPARK_WAITING;
    }
    const enum run_status status = machine_attempt(machine, advance);
    const bool has_no_goal = status == RUN_BLOCKED && machine->wait.kind == WAIT_GOAL;
    if (status == RUN_YIELDED || has_no_goal) {
        if (!node->is_aborting) {
            kl1_detector_attend(machine, has_no_goal);
        }
        return has_no_goal && !spark->first_parcel ? SPARK_WAITING : SPARK_YIELDED;
    }
    const bool is_first = kl1_stop(machine, status == RUN_HALTED ? machine->exit_code : 1);
    node->is_aborting = is_first && status != RUN_HALTED;
    if (node->is_aborting) {
        machine_attempt(machine, begin_abort);
    }
    return node->is_aborting ? SPARK_YIELDED : SPARK_WAITING;
}

void kl1_launch(struct machine *root) {
    struct worker *worker = root->worker;
    struct cluster *cluster = root->shared->cluster =
        worker_alloc_zeroed(worker, sizeof *cluster + worker->count * sizeof(struct kl1_node *));
    loop_create(root->runner->scheduler, &cluster->loop, 0);
    for (uint32_t id = 0; id < worker->count; id++) {
        struct kl1_node *node = cluster->nodes[id] = worker_alloc_zeroed(worker, sizeof *node);
        node->task.spark.run = run_node;
        node->task.shared = root->shared;
        node->task.node = root->runner->task->node;
        node->task.current_streams[1] = root->current_streams[1];
        loop_spawn_on(&cluster->loop, &node->task.spark, id);
    }
}
