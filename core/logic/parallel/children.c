// A parent's side of its tasks. The design is in task.h.
#include <stdlib.h>

#include "core/logic/logic.h"
#include "core/logic/machine/error.h"
#include "core/logic/parallel/task.h"

// The arguments of a child's heap term. The first two are variables that serve as trailed flags.
enum {
    APPLIED,
    APPLIED_IN_ORDER, // with every child before it
    IMPORTS,          // of an alternative, its variables
    FIRST_FUTURE,
};

enum {
    // What a task costs, in nanoseconds, beside its work.
    COST_OF_TASK = 8000,
    COST_OF_CELL = 20,
    PROBE_INTERVAL = 4 * 1000 * 1000,
    MOST_PROBE_DOUBLINGS = 3,
};

static bool has_flag(const struct child *child, size_t flag) {
    return !is_variable(follow(arguments_of(child->term)[flag]));
}

static void set_flag(struct machine *machine, const struct child *child, size_t flag) {
    bind(machine, arguments_of(child->term)[flag], ATOM(TRUE));
}

static void reserve_child(struct machine *machine) {
    struct runner *runner = machine->runner;
    if (machine->child_count == runner->child_capacity) {
        const size_t capacity = 2 * runner->child_capacity + 16;
        struct child *children = realloc(machine->children, capacity * sizeof *children);
        if (!children) {
            raise_resource(machine, ATOM(MEMORY));
        }
        machine->children = children;
        runner->child_capacity = capacity;
    }
}

// Binds each variable of the list to a future.
static struct child *add_child(struct machine *machine, cell variables, cell imports) {
    reserve_child(machine);
    const cell term =
        new_compound(machine, ATOM(TASK), FIRST_FUTURE + expect_list(machine, variables));
    cell *cells = arguments_of(term);
    cells[APPLIED] = tagged(&cells[APPLIED], TAG_VARIABLE);
    cells[APPLIED_IN_ORDER] = tagged(&cells[APPLIED_IN_ORDER], TAG_VARIABLE);
    cells[IMPORTS] = imports;
    for (cell *future = &cells[FIRST_FUTURE]; is_pair(variables); future++) {
        *future = tagged(future, TAG_FUTURE);
        bind(machine, follow(arguments_of(variables)[0]), tagged(future, TAG_VARIABLE));
        variables = arguments_of(variables)[1];
    }
    struct child *child = &machine->children[machine->child_count++];
    *child = (struct child){NULL, term, machine->choice, machine->bag_size};
    return child;
}

void child_for_imports(struct machine *machine, cell imports) {
    add_child(machine, imports, imports)->choice = machine->guard;
    machine->runner->succeeded = 1;
}

static bool has_own_turn(const struct machine *machine) {
    return !machine->runner->task->needs_turn || future_value(&machine->runner->task->turn);
}

struct task *child_create(struct machine *machine, cell goal, enum task_kind kind) {
    const struct runner *runner = machine->runner;
    const bool is_alternative = kind == TASK_ALTERNATIVE;
    const bool is_first = runner->succeeded == machine->child_count && has_own_turn(machine);
    cell imports = ATOM(NIL);
    const cell variables = term_variables(machine, goal, is_alternative ? NULL : &imports);
    const struct flat_term flat =
        term_flatten_now(machine, NEW_TERM(machine, ATOM(TASK), goal, variables, imports));
    struct record *record = record_create(machine, flat);
    struct child *child = is_alternative ? add_child(machine, ATOM(NIL), variables)
                                         : add_child(machine, variables, imports);
    machine->guard = child->choice;
    child->task = worker_alloc(machine->worker, sizeof *child->task);
    *child->task = (struct task){
        .spark = {.run = task_run, .is_urgent = is_alternative},
        .shared = machine->shared,
        .goal = record,
        .kind = kind,
        .has_imports = imports != ATOM(NIL),
        .needs_turn = imports != ATOM(NIL) || (kind == TASK_ORDERED && !is_first),
        .is_child = kind != TASK_ORDERED || runner->task->is_child,
        .node = runner->task->node,
        .parent = spark_address(&runner->task->spark),
        .current_streams = {machine->current_streams[0], machine->current_streams[1]},
        .status = RUN_FAILED,
    };
    return child->task;
}

// ---- Children that end.

static bool was_cheap(const struct task *task) {
    const size_t cells = task->goal->size + (task->result ? task->result->size : 0);
    return task->work < COST_OF_TASK + COST_OF_CELL * (int64_t)cells;
}

// Measuring wakes other workers, so it is done less often while it keeps finding the same.
static void judge_site(struct machine *machine, const struct task *task) {
    struct runner *runner = machine->runner;
    const uint64_t site = UINT64_C(1) << task->site;
    if (!was_cheap(task)) {
        runner->probe_doublings = 0;
    } else if (!(machine->inline_sites & site)) {
        machine->inline_sites |= site;
        runner->next_probe = runner->scheduler->now + (PROBE_INTERVAL << runner->probe_doublings);
        runner->probe_doublings += runner->probe_doublings < MOST_PROBE_DOUBLINGS;
    }
}

void children_expect_conjuncts(struct machine *machine) {
    struct runner *runner = machine->runner;
    if (runner->had_cheap_conjuncts) {
        loop_hold(&runner->loop, COST_OF_TASK);
    }
    runner->had_cheap_conjuncts = true;
}

static bool has_succeeded(const struct task *task) {
    return task && task->is_collected && task->status == RUN_SUCCEEDED;
}

static bool is_decisive(const struct task *task) {
    return task->is_collected && !task->is_cancelled &&
           task->status != (task->kind == TASK_ALTERNATIVE ? RUN_FAILED : RUN_SUCCEEDED);
}

static void collect(struct machine *machine) {
    struct runner *runner = machine->runner;
    for (struct spark *spark = loop_collect(&runner->loop); spark;
         spark = loop_collect(&runner->loop)) {
        struct task *task = (struct task *)spark;
        task->is_collected = true;
        machine->inferences += task->inferences;
        runner->task->work += task->work;
        runner->has_news |= is_decisive(task);
        if (task->kind == TASK_ORDERED && has_succeeded(task)) {
            judge_site(machine, task);
        }
        runner->had_cheap_conjuncts &= task->kind != TASK_CONJUNCT || was_cheap(task);
    }
    while (runner->succeeded < machine->child_count &&
           has_succeeded(machine->children[runner->succeeded].task)) {
        runner->succeeded++;
    }
}

static size_t without(size_t cursor, size_t first, size_t count) {
    return cursor <= first ? cursor : cursor - min_size(count, cursor - first);
}

static void drop_children(struct machine *machine, size_t first, size_t count) {
    struct runner *runner = machine->runner;
    struct child *children = machine->children;
    for (size_t index = first; index < first + count; index++) {
        struct task *task = children[index].task;
        if (task) {
            future_abandon(runner->scheduler, &task->turn);
            record_free(machine->worker, future_value(&task->turn));
            record_free(machine->worker, task->goal);
            record_free(machine->worker, task->result);
            worker_free(machine->worker, task, sizeof *task);
        }
    }
    machine->child_count -= count;
    memmove(&children[first], &children[first + count],
            (machine->child_count - first) * sizeof *children);
    runner->succeeded = without(runner->succeeded, first, count);
    runner->applied = without(runner->applied, first, count);
    runner->drain_from = 0;
    machine->guard = machine->child_count ? children[machine->child_count - 1].choice
                                          : (struct choice *)machine->stack_base;
}

static void drop_from(struct machine *machine, size_t first) {
    if (first < machine->child_count) {
        drop_children(machine, first, machine->child_count - first);
    }
}

static bool is_cancelled(const struct spark *spark) {
    return ((const struct task *)spark)->is_cancelled;
}

// Returns whether they have all ended. A task that starts after its address is read here will find
// the flag set.
static bool cancel_from(struct machine *machine, size_t first) {
    struct runner *runner = machine->runner;
    for (size_t index = first; index < machine->child_count; index++) {
        struct task *task = machine->children[index].task;
        if (task && !task->is_collected && !atomic_exchange(&task->is_cancelled, true)) {
            spark_wake(runner->scheduler, spark_address(&task->spark));
        }
    }
    loop_recall(&runner->loop, is_cancelled);
    collect(machine);
    for (size_t index = first; index < machine->child_count; index++) {
        if (machine->children[index].task && !machine->children[index].task->is_collected) {
            return false;
        }
    }
    return true;
}

bool children_dismiss(struct machine *machine) {
    if (machine->child_count && !cancel_from(machine, 0)) {
        return false;
    }
    drop_from(machine, 0);
    return true;
}

// Cancels the children from `first` on, and then has the machine end as `index` did, at the place
// where that child was spawned. Returns false if it must wait for them.
static bool follow_failure(struct machine *machine, size_t first, size_t index) {
    static const struct instruction halt = {.opcode = OP_STOP, .a = RUN_HALTED};
    if (!cancel_from(machine, first)) {
        return false;
    }
    const struct child child = machine->children[index];
    const struct task *task = child.task;
    machine_set_ball(machine, NULL, 0);
    machine->next = task->status == RUN_HALTED ? &halt : &machine_fail_code;
    machine->exit_code = task->exit_code;
    if (task->status == RUN_THREW) {
        machine_set_ball(machine, task->result->cells, task->result->size);
        machine->next = &machine_throw_code;
        machine->origin = task->origin;
        if (task->kind != TASK_ORDERED) {
            machine->origin.is_child = true;
            machine->origin.number = task->number;
        }
    }
    cut_to(machine, child.choice);
    machine->bag_size = child.bag_size;
    drop_from(machine, first);
    return true;
}

// ---- Applying bindings.

static bool record_is_ground(const struct record *record) {
    for (size_t index = 0; index < record->size; index++) {
        if (is_variable(record->cells[index])) {
            return false;
        }
        index += is_box_header(record->cells[index]) ? box_words(record->cells[index]) : 0;
    }
    return true;
}

// The child has succeeded; if it took its turn, those before it have been applied.
static void apply(struct machine *machine, size_t index) {
    struct runner *runner = machine->runner;
    const struct child *child = &machine->children[index];
    const struct record *record =
        child->task ? child->task->result : future_value(&runner->task->turn);
    const cell result = record_term(machine, record);
    cell *cells = arguments_of(child->term);
    if (child->task && child->task->took_turn && argument_at(machine, result, 1) != ATOM(NIL)) {
        unify(machine, term_variables(machine, cells[IMPORTS], NULL), arguments_of(result)[1]);
    }
    cell values = child->task ? argument_at(machine, result, 0) : result;
    for (cell *future = &cells[FIRST_FUTURE]; is_pair(values); future++) {
        bind(machine, *future, arguments_of(values)[0]);
        values = arguments_of(values)[1];
    }
    set_flag(machine, child, APPLIED);
    if (!record_is_ground(record) && (!runner->drain_from || index < runner->drain_from)) {
        runner->drain_from = index + 1;
    }
}

static bool ask_for_turn(struct machine *machine) {
    struct runner *runner = machine->runner;
    struct task *task = runner->task;
    if (!task->wants_turn) {
        task->wants_turn = true;
        spark_wake(runner->scheduler, task->parent);
        future_wait(runner->scheduler, &task->turn);
    }
    task->took_turn = future_value(&task->turn) != NULL;
    return task->took_turn;
}

static size_t count_applied(const struct machine *machine) {
    struct runner *runner = machine->runner;
    while (runner->applied &&
           !has_flag(&machine->children[runner->applied - 1], APPLIED_IN_ORDER)) {
        runner->applied--;
    }
    return runner->applied;
}

// Returns false unless every child before `end` is now applied.
static bool apply_before(struct machine *machine, size_t end) {
    struct runner *runner = machine->runner;
    for (size_t index = count_applied(machine); index < end; runner->applied = ++index) {
        const struct child *child = &machine->children[index];
        if (child->task ? index >= runner->succeeded : !ask_for_turn(machine)) {
            return false;
        }
        if (!has_flag(child, APPLIED)) {
            apply(machine, index);
        }
        set_flag(machine, child, APPLIED_IN_ORDER);
    }
    return true;
}

static bool try_to_apply(struct machine *machine, size_t index) {
    const struct child *child = &machine->children[index];
    if (has_flag(child, APPLIED)) {
        return true;
    }
    if (child->task && !has_succeeded(child->task)) {
        return false;
    }
    if (!child->task || child->task->took_turn) {
        return apply_before(machine, index + 1);
    }
    apply(machine, index);
    return true;
}

static bool drain(struct machine *machine) {
    struct runner *runner = machine->runner;
    while (runner->drain_from && runner->drain_from < machine->child_count) {
        const size_t index = runner->drain_from;
        if (machine->children[index].task->has_imports && !try_to_apply(machine, index)) {
            return false;
        }
        runner->drain_from += runner->drain_from == index;
    }
    runner->drain_from = 0;
    return true;
}

static void grant_turn(struct machine *machine) {
    struct runner *runner = machine->runner;
    const struct child *child = &machine->children[runner->succeeded];
    struct task *task = child->task;
    if (task->wants_turn && !future_value(&task->turn) &&
        apply_before(machine, runner->succeeded)) {
        const struct flat_term flat = term_flatten(machine, arguments_of(child->term)[IMPORTS]);
        future_signal(runner->scheduler, &task->turn, record_create(machine, flat));
    }
}

cell imported_variables(struct machine *machine) {
    const struct task *task = machine->runner->task;
    if (!task->took_turn || record_is_ground(future_value(&task->turn))) {
        return ATOM(NIL);
    }
    const cell values = record_term(machine, future_value(&task->turn));
    const cell variables = term_variables(machine, values, NULL);
    unify(machine, values, arguments_of(machine->children[0].term)[IMPORTS]);
    return variables;
}

void tasks_require_turn(struct machine *machine) {
    if (count_applied(machine) < machine->child_count) {
        machine_wait(machine, WAIT_TURN, 0);
    }
}

// ---- Waits. Each function returns whether its wait is over.

// The children's terms lie on the heap in their order.
static size_t owner_of(const struct machine *machine, cell future) {
    size_t low = 0;
    for (size_t high = machine->child_count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        *(machine->children[middle].term < future ? &low : &high) = middle;
    }
    return low;
}

// Returns the count of children if none of those from `first` on is decisive.
static size_t find_decisive(const struct machine *machine, size_t first) {
    size_t index = machine->runner->has_news ? first : machine->child_count;
    while (index < machine->child_count && !is_decisive(machine->children[index].task)) {
        index++;
    }
    machine->runner->has_news = index < machine->child_count;
    return index;
}

static bool settle_join(struct machine *machine, size_t first) {
    struct runner *runner = machine->runner;
    if (machine->children[first].task->kind == TASK_CONJUNCT) {
        const size_t failed = find_decisive(machine, first);
        if (failed < machine->child_count) {
            return follow_failure(machine, first, failed);
        }
    }
    for (runner->joined = max_size(runner->joined, first); runner->joined < machine->child_count;
         runner->joined++) {
        if (!try_to_apply(machine, runner->joined)) {
            return false;
        }
    }
    if (!drain(machine)) {
        return false;
    }
    drop_from(machine, first);
    return true;
}

static bool settle_any(struct machine *machine, size_t first) {
    struct runner *runner = machine->runner;
    runner->joined = max_size(runner->joined, first);
    while (runner->joined < machine->child_count &&
           machine->children[runner->joined].task->is_collected) {
        runner->joined++;
    }
    const size_t index = find_decisive(machine, first);
    if (index == machine->child_count) {
        return runner->joined == index && follow_failure(machine, first, first);
    }
    const struct child *winner = &machine->children[index];
    if (!has_succeeded(winner->task)) {
        return follow_failure(machine, first, index);
    }
    if (!cancel_from(machine, first) || !drain(machine)) {
        return false;
    }
    const cell result = record_term(machine, winner->task->result);
    unify(machine, arguments_of(winner->term)[IMPORTS], arguments_of(result)[0]);
    drop_from(machine, first);
    return true;
}

static bool settle_unwind(struct machine *machine, const struct choice *target) {
    size_t first = machine->child_count;
    if (machine->runner->succeeded < first) {
        return false;
    }
    while (first > 0 && machine->children[first - 1].choice <= target) {
        first--;
    }
    if (!drain(machine)) {
        return false;
    }
    drop_from(machine, first);
    return true;
}

// A child can be forgotten once no backtracking can undo its bindings and leave its futures.
static bool can_retire(const struct machine *machine, size_t index) {
    return index < machine->child_count && machine->children[index].choice == machine->choice;
}

bool children_have_room(const struct machine *machine, size_t first) {
    const struct loop *loop = &machine->runner->loop;
    return loop_has_room(loop) &&
           !(can_retire(machine, first) && machine->child_count - first >= 2 * loop->slots);
}

static bool settle_slot(struct machine *machine, size_t first) {
    size_t end = first;
    while (can_retire(machine, end) && try_to_apply(machine, end)) {
        end++;
    }
    if (!drain(machine)) {
        return false;
    }
    if (end > first) {
        drop_children(machine, first, end - first);
    }
    return children_have_room(machine, first);
}

static bool settle_wait(struct machine *machine) {
    const uint64_t subject = machine->wait.subject;
    switch (machine->wait.kind) {
    case WAIT_FUTURE:
        return try_to_apply(machine, owner_of(machine, subject)) && drain(machine);
    case WAIT_TURN:
        return apply_before(machine, machine->child_count) && drain(machine);
    case WAIT_JOIN:
        return settle_join(machine, subject);
    case WAIT_ANY:
        return settle_any(machine, subject);
    case WAIT_UNWIND:
        return settle_unwind(machine, choice_at(machine, subject));
    case WAIT_SLOT:
        return settle_slot(machine, subject);
    case WAIT_HOST:
        return machine->shared->job->request.verb != NULL;
    case WAIT_ERRAND:
        return ((const struct errand *)subject)->is_done && drain(machine);
    case WAIT_TIME:
        spark_set_alarm(machine->runner->scheduler, (int64_t)subject);
        return machine->runner->scheduler->now >= (int64_t)subject && drain(machine);
    default:
        return drain(machine);
    }
}

bool children_settle(struct machine *machine) {
    struct runner *runner = machine->runner;
    collect(machine);
    const size_t oldest = runner->succeeded;
    const struct task *task = oldest < machine->child_count ? machine->children[oldest].task : NULL;
    const bool has_failed = task && task->kind == TASK_ORDERED && task->is_collected;
    if (task && !task->is_collected) {
        grant_turn(machine);
    }
    if (!(has_failed ? follow_failure(machine, oldest, oldest) : settle_wait(machine))) {
        return false;
    }
    machine->wait.kind = WAIT_NONE;
    runner->joined = 0;
    return true;
}
