// What the library's parallel predicates are built on.
#include "core/logic/builtins/builtin.h"
#include "core/logic/machine/arithmetic.h"
#include "core/logic/parallel/task.h"

enum {
    MOST_CHILDREN = 4096
};

static struct node *own_node(const struct machine *machine) {
    return machine->runner->task->node;
}

// The first child of the loop that a `&` in a last position continues, or SIZE_MAX.
static size_t enclosing_loop(const struct machine *machine, int64_t flags) {
    const bool in_frame = flags & SPAWN_IN_FRAME;
    const struct frame *frame = in_frame ? machine->frame->previous : machine->frame;
    const struct instruction *continuation =
        in_frame ? machine->frame->continuation : machine->continuation;
    return (flags & SPAWN_RIGHT_LOOP) && continuation == machine_join_code
               ? frame->slots[0] >> REGION_SHIFT
               : SIZE_MAX;
}

// '$spawn'(Goal, Flags), which the compiler puts in place of the left side of a `&`.
static bool spawn(struct machine *machine, const cell *arguments) {
    const int64_t flags = small_value(arguments[1]);
    const size_t first = enclosing_loop(machine, flags);
    if ((first != SIZE_MAX || (flags & SPAWN_LEFT_LOOP)) && !children_have_room(machine, first)) {
        machine_wait(machine, WAIT_SLOT, first);
    }
    struct task *task = child_create(machine, arguments[0], TASK_ORDERED);
    task->site = (uint32_t)flags % SITE_COUNT;
    loop_spawn(&machine->runner->loop, &task->spark);
    return true;
}

// Goals run as the children that dp_create/1 made, in turn, if there are any.
static void spawn_each(struct machine *machine, cell goals, enum task_kind kind) {
    struct family *family = own_node(machine)->family;
    size_t index = 0;
    for (goals = follow(goals); is_pair(goals); goals = follow(arguments_of(goals)[1]), index++) {
        struct task *task = child_create(machine, arguments_of(goals)[0], kind);
        task->number = (int64_t)(family ? index % family->count : index);
        task->node = family ? &family->children[task->number] : task->node;
        loop_spawn(&machine->runner->loop, &task->spark);
    }
}

// '$spawn_all'(+Goals, -First) and '$spawn_any'(+Goals, -First), of a proper list.
static bool spawn_all(struct machine *machine, const cell *arguments) {
    const cell first = small_cell((int64_t)machine->child_count);
    children_expect_conjuncts(machine);
    spawn_each(machine, arguments[0], TASK_CONJUNCT);
    return unify(machine, arguments[1], first);
}

static bool spawn_any(struct machine *machine, const cell *arguments) {
    const cell first = small_cell((int64_t)machine->child_count);
    if (machine->child_count) { // any wait for a future must come before the first spawn
        term_variables(machine, arguments[0], NULL);
    }
    spawn_each(machine, arguments[0], TASK_ALTERNATIVE);
    return unify(machine, arguments[1], first);
}

// '$spawn_at'(+Worker, +Goal, -First).
static bool spawn_at(struct machine *machine, const cell *arguments) {
    const uint32_t worker =
        (uint32_t)(expect_count(machine, arguments[0]) % machine->worker->count);
    const cell first = small_cell((int64_t)machine->child_count);
    struct task *task = child_create(machine, arguments[1], TASK_CONJUNCT);
    loop_spawn_on(&machine->runner->loop, &task->spark, worker);
    return unify(machine, arguments[2], first);
}

// '$await'(+First).
static bool await(struct machine *machine, const cell *arguments) {
    const size_t first = expect_count(machine, arguments[0]);
    if (first < machine->child_count) {
        const bool any = machine->children[first].task->kind == TASK_ALTERNATIVE;
        machine_wait(machine, any ? WAIT_ANY : WAIT_JOIN, first);
    }
    return true;
}

static bool can_nest(struct machine *machine, const cell *arguments) {
    (void)arguments;
    return tasks_can_nest(machine);
}

// '$sleep_until'(+Nanoseconds).
static bool sleep_until(struct machine *machine, const cell *arguments) {
    const int64_t time = expect_small(machine, arguments[0]);
    const int64_t now = machine_clock();
    if (now < time) {
        machine->runner->task->work += time - now;
        machine_wait(machine, WAIT_TIME, (uint64_t)time);
    }
    return true;
}

// '$origin'(-Child, -Worker), of the last ball, if a child threw it.
static bool origin(struct machine *machine, const cell *arguments) {
    return machine->origin.is_child &&
           unify(machine, arguments[0], small_cell(machine->origin.number)) &&
           unify(machine, arguments[1], small_cell(machine->origin.worker));
}

// ---- The tree of children.

// A node with no children of its own means those of its nearest ancestor that has some.
static struct node *expect_child(struct machine *machine, cell term) {
    const size_t number = expect_count(machine, term);
    const struct node *node = own_node(machine);
    struct family *family = node->family;
    while (!family && (node = node->parent)) {
        family = node->family;
    }
    if (!family || number >= family->count) {
        raise_existence(machine, "dp_child", term);
    }
    return &family->children[number];
}

// '$create_children'(+Count).
static bool create_children(struct machine *machine, const cell *arguments) {
    const size_t count = expect_count(machine, arguments[0]);
    struct node *parent = own_node(machine);
    if (count == 0 || count > MOST_CHILDREN) {
        raise_domain(machine, "between_1_and_4096", arguments[0]);
    }
    struct family *family =
        worker_alloc_zeroed(machine->worker, sizeof *family + count * sizeof(struct node));
    family->count = count;
    for (uint32_t index = 0; index < count; index++) {
        family->children[index].parent = parent;
        family->children[index].worker = (parent->worker + 1 + index) % machine->worker->count;
    }
    parent->family = family;
    return true;
}

// Visits the nodes from `first` on, `count` of them, and all their descendants.
static void visit_tree(struct machine *machine, struct node *first, size_t count,
                       void (*visit)(struct node *node)) {
    const cell *base = machine->scratch_top;
    for (;;) {
        for (struct node *node = first; node < first + count; node++) {
            const struct family *family = node->family;
            if (family) {
                scratch_push(machine, tagged(family, TAG_VARIABLE));
            }
            visit(node);
        }
        if (machine->scratch_top == base) {
            return;
        }
        struct family *family = (struct family *)address_of(scratch_pop(machine));
        first = family->children;
        count = family->count;
    }
}

static void close_node(struct node *node) {
    node->is_paused = false;
    node->family = NULL;
}

static void halt_node(struct node *node) {
    node->is_halted = true;
    close_node(node);
}

// '$close_children'(+Halt): with `true`, the goals that they are running fail.
static bool close_children(struct machine *machine, const cell *arguments) {
    struct family *family = atomic_exchange(&own_node(machine)->family, NULL);
    if (family) {
        visit_tree(machine, family->children, family->count,
                   deref(machine, arguments[0]) == ATOM(TRUE) ? halt_node : close_node);
    }
    return true;
}

// '$spawn_on'(+Child, +Goal, -First).
static bool spawn_on(struct machine *machine, const cell *arguments) {
    struct node *node = expect_child(machine, arguments[0]);
    const cell first = small_cell((int64_t)machine->child_count);
    struct task *task = child_create(machine, arguments[1], TASK_CONJUNCT);
    task->node = node;
    task->number = small_value(follow(arguments[0]));
    loop_spawn_on(&machine->runner->loop, &task->spark, node->worker);
    return unify(machine, arguments[2], first);
}

static bool dp_pause(struct machine *machine, const cell *arguments) {
    struct node *node = expect_child(machine, arguments[0]);
    const bool is_busy = node->busy > 0;
    if (is_busy) {
        node->is_paused = true;
    }
    return is_busy;
}

static bool dp_resume(struct machine *machine, const cell *arguments) {
    struct node *node = expect_child(machine, arguments[0]);
    const bool is_busy = node->busy > 0;
    return atomic_exchange(&node->is_paused, false) || is_busy;
}

static bool dp_parent(struct machine *machine, const cell *arguments) {
    (void)arguments;
    return own_node(machine)->family != NULL;
}

static bool dp_child(struct machine *machine, const cell *arguments) {
    return machine->runner->task->is_child && !dp_parent(machine, arguments);
}

const struct builtin builtins_for_tasks[] = {
    {"$spawn", 2, PURE, spawn},
    {"$spawn_all", 2, PURE, spawn_all},
    {"$spawn_any", 2, PURE, spawn_any},
    {"$spawn_on", 3, PURE, spawn_on},
    {"$spawn_at", 3, PURE, spawn_at},
    {"$await", 1, PURE, await},
    {"$can_nest", 0, PURE, can_nest},
    {"$sleep_until", 1, PURE, sleep_until},
    {"$origin", 2, PURE, origin},
    {"$create_children", 1, EFFECT, create_children},
    {"$close_children", 1, PURE, close_children},
    {"dp_pause", 1, PURE, dp_pause},
    {"dp_resume", 1, PURE, dp_resume},
    {"dp_parent", 0, PURE, dp_parent},
    {"dp_child", 0, PURE, dp_child},
    {0},
};
