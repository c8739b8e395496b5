// Runs a task's machine, a slice at a time. The design is in task.h.
#include "core/logic/parallel/task.h"

#include <stdlib.h>

#include "core/logic/database/database.h"

enum {
    MOST_MACHINES = 128, // on a worker; beyond that, goals run where they are called
    FEW_MACHINES = 4,    // likewise, when address space is short
    // In nanoseconds.
    PAUSE_INTERVAL = 1000 * 1000,
    WORK_WORTH_TRIMMING = 10 * 1000 * 1000,
};

// A worker's machines, in its private memory.
struct garage {
    struct machine *all;
    struct machine *spare;
};

static void destroy_garage(void *argument) {
    struct garage *garage = argument;
    for (struct machine *machine = garage->all, *next = NULL; machine; machine = next) {
        next = machine->runner->next;
        free(machine->runner);
        machine_destroy(machine);
    }
    free(garage);
}

static _Noreturn void fail_for_room(struct worker *worker) {
    struct failure failure;
    fail(&failure, FAILURE_MEMORY, "out of memory or address space for the stacks of a goal");
    worker_fail(worker, &failure);
}

static struct garage *garage_of(struct scheduler *scheduler) {
    if (!scheduler->local) {
        scheduler->local = calloc(1, sizeof(struct garage));
        if (!scheduler->local) {
            fail_for_room(scheduler->worker);
        }
        worker_at_job_end(scheduler->worker, destroy_garage, scheduler->local);
    }
    return scheduler->local;
}

static struct machine *take_machine(struct scheduler *scheduler, struct shared *shared) {
    struct garage *garage = garage_of(scheduler);
    if (garage->spare) {
        struct machine *machine = garage->spare;
        garage->spare = machine->runner->next_spare;
        machine_reset(machine);
        return machine;
    }
    struct runner *runner = calloc(1, sizeof *runner);
    struct machine *machine = runner ? machine_create(scheduler->worker, shared) : NULL;
    if (!machine) {
        free(runner);
        fail_for_room(scheduler->worker);
    }
    machine->runner = runner;
    runner->next = garage->all;
    return garage->all = machine;
}

void task_keep_machine(struct task *task) {
    struct runner *runner = task->machine->runner;
    struct machine **link = &garage_of(runner->scheduler)->all;
    while (*link != task->machine) {
        link = &(*link)->runner->next;
    }
    *link = runner->next;
    runner->scheduler = NULL;
}

static void resume_machine(struct scheduler *scheduler, struct machine *machine) {
    struct garage *garage = garage_of(scheduler);
    machine->worker = scheduler->worker;
    machine->runner->scheduler = scheduler;
    machine->runner->next = garage->all;
    garage->all = machine;
    loop_create(scheduler, &machine->runner->loop, 0);
}

void task_attach_machine(struct scheduler *scheduler, struct task *task) {
    struct machine *machine = task->machine = take_machine(scheduler, task->shared);
    struct runner *runner = machine->runner;
    *runner = (struct runner){.scheduler = scheduler,
                              .task = task,
                              .next = runner->next,
                              .child_capacity = runner->child_capacity};
    loop_create(scheduler, &runner->loop, 0);
    machine->is_root = !task->goal;
    machine->inline_sites = scheduler->worker->count == 1 ? UINT64_MAX : 0;
    machine->origin = (struct origin){0};
    memcpy(machine->current_streams, task->current_streams, sizeof task->current_streams);
    if (task->node->parent) {
        task->node->busy++;
    }
}

static void detach_machine(struct task *task) {
    struct machine *machine = task->machine;
    struct garage *garage = machine->runner->scheduler->local;
    task->inferences = machine_inferences(machine);
    task->exit_code = machine->exit_code;
    if (task->node->parent) {
        task->node->busy--;
    }
    if (task->goal && task->kind == TASK_ORDERED && task->work > WORK_WORTH_TRIMMING) {
        machine_reset(machine);
        machine_trim(machine);
    }
    machine->runner->next_spare = garage->spare;
    garage->spare = machine;
}

bool tasks_can_nest(const struct machine *machine) {
    const bool is_cramped = machine->area_size < DEFAULT_STACK_LIMIT;
    return machine->runner->scheduler->started < (is_cramped ? FEW_MACHINES : MOST_MACHINES);
}

// There is no call for a task while others wait in this worker's queues. A loop's own do not
// count: its slots bound those.
bool tasks_are_welcome(const struct machine *machine, uint32_t flags) {
    const struct runner *runner = machine->runner;
    const size_t own = flags & (SPAWN_RIGHT_LOOP | SPAWN_LEFT_LOOP) ? runner->loop.unstarted : 0;
    return runner->scheduler->unstarted - own <= machine->worker->lane_count &&
           tasks_can_nest(machine);
}

void task_wait_for_errand(struct machine *machine, job_function *run, void *argument) {
    struct errand *errand = worker_alloc(machine->worker, sizeof *errand);
    machine_lock(machine, LOCK_DATABASE);
    *errand = (struct errand){machine->shared->errands, run, argument,
                              spark_address(&machine->runner->task->spark), false};
    machine->shared->errands = errand;
    machine_wait(machine, WAIT_ERRAND, (uintptr_t)errand);
}

// An errand may run phases of its own, which must not receive the wake-ups.
bool tasks_run_errands(struct scheduler *leader, struct shared *shared) {
    struct errand *first = shared->errands;
    shared->errands = NULL;
    for (struct errand *errand = first; errand; errand = errand->next) {
        errand->run(leader->worker, errand->argument);
        errand->is_done = true;
    }
    for (const struct errand *errand = first; errand; errand = errand->next) {
        spark_wake(leader, errand->waiter);
    }
    return first != NULL;
}

// ---- Actions, for machine_attempt.

static enum run_status begin(struct machine *machine) {
    const struct task *task = machine->runner->task;
    const cell term = record_term(machine, task->goal);
    machine->registers[0] = arguments_of(term)[0];
    machine->goal = arguments_of(term)[1];
    if (task->needs_turn) {
        child_for_imports(machine, arguments_of(term)[2]);
    }
    machine_start(machine, predicate_find(machine, KNOWN(CALL, 1), true));
    return RUN_YIELDED;
}

// Flattening waits for the turn if the bindings hold an import, and then this is done again.
static void export_bindings(struct machine *machine) {
    const cell result = NEW_TERM(machine, ATOM(DOT), machine->goal, imported_variables(machine));
    machine->runner->task->result = record_create(machine, term_flatten(machine, result));
}

static enum run_status advance(struct machine *machine) {
    if ((machine->child_count || machine->wait.kind) && !children_settle(machine)) {
        machine->runner->is_waiting = true;
        return RUN_BLOCKED;
    }
    if (machine->fuel < 0) {
        machine_refuel(machine);
    }
    struct task *task = machine->runner->task;
    const int64_t start = task->goal ? machine_clock() : 0;
    machine->runner->run_start = start;
    const enum run_status status = machine_run(machine);
    if (status == RUN_SUCCEEDED && task->goal) {
        export_bindings(machine);
    }
    return status;
}

// ---- Slices.

enum order {
    ORDER_RUN,
    ORDER_PAUSE,
    ORDER_STOP,
};

static enum order current_order(const struct task *task) {
    enum order order = ORDER_RUN;
    for (const struct node *node = task->node; node->parent; node = node->parent) {
        if (node->is_halted) {
            return ORDER_STOP;
        }
        order = node->is_paused ? ORDER_PAUSE : order;
    }
    return task->is_cancelled ? ORDER_STOP : order;
}

static void note_outcome(struct task *task, enum run_status status) {
    struct machine *machine = task->machine;
    task->status = status;
    machine->runner->is_ending = true;
    if (status == RUN_THREW) {
        task->result =
            record_create(machine, (struct flat_term){machine->ball->cells, machine->ball->size});
        task->origin = machine->origin;
    }
}

// A wait that has just begun may be over at once, so the machine gets another try.
static enum spark_status run_slice(struct task *task) {
    struct machine *machine = task->machine;
    struct runner *runner = machine->runner;
    if (machine->inline_sites && runner->scheduler->now > runner->next_probe &&
        machine->worker->count > 1) {
        machine->inline_sites = 0;
    }
    enum run_status status = RUN_BLOCKED;
    for (runner->is_waiting = false; status == RUN_BLOCKED && !runner->is_waiting;) {
        runner->run_start = 0;
        status = machine_attempt(machine, advance);
        task->work += runner->run_start ? machine_clock() - runner->run_start : 0;
    }
    if (status == RUN_BLOCKED || status == RUN_YIELDED) {
        return status == RUN_BLOCKED ? SPARK_WAITING : SPARK_YIELDED;
    }
    note_outcome(task, status);
    return SPARK_DONE;
}

enum spark_status task_run(struct scheduler *scheduler, struct spark *spark) {
    struct task *task = (struct task *)spark;
    if (!task->machine) {
        task_attach_machine(scheduler, task);
        machine_attempt(task->machine, task->goal ? begin : task->shared->begin_root);
    } else if (!task->machine->runner->scheduler) {
        resume_machine(scheduler, task->machine);
    }
    if (!task->machine->runner->is_ending) {
        const enum order order = current_order(task);
        if (order == ORDER_PAUSE) {
            spark_set_alarm(scheduler, scheduler->now + PAUSE_INTERVAL);
            return SPARK_WAITING;
        }
        const enum spark_status status = order == ORDER_RUN ? run_slice(task) : SPARK_DONE;
        if (status != SPARK_DONE) {
            return status;
        }
        task->machine->runner->is_ending = true;
    }
    if (!children_dismiss(task->machine)) {
        return SPARK_WAITING;
    }
    detach_machine(task);
    return SPARK_DONE;
}
