// What the translation of KL1 and its library are built on. Only KL1 jobs have these.
#include "core/logic/database/database.h"
#include "core/logic/kl1/node.h"
#include "core/logic/library/library.h"
#include "core/logic/stream/stream.h"

// ---- For the root.

static bool define(struct machine *machine, const cell *arguments) {
    library_add_clause(machine, arguments[0])->is_kl1 = true;
    return true;
}

static bool launch(struct machine *machine, const cell *arguments) {
    (void)arguments;
    kl1_launch(machine);
    return true;
}

static void do_nothing(struct worker *leader, void *argument) {
    (void)leader;
    (void)argument;
}

// '$kl1_quiescence'(-State) waits for it. The state is `exit(Status)`, `postmortem`, `suspended` or
// `terminated`.
static bool quiescence(struct machine *machine, const cell *arguments) {
    struct cluster *cluster = machine->shared->cluster;
    cluster->has_waited = !cluster->has_waited;
    if (cluster->has_waited) {
        task_wait_for_errand(machine, do_nothing, NULL);
    }
    size_t suspended = 0;
    size_t postmortems = 0;
    for (uint32_t id = 0; id < machine->worker->count; id++) {
        suspended += cluster->nodes[id]->suspended;
        postmortems += cluster->nodes[id]->postmortems;
    }
    const char *state = suspended ? "suspended" : "terminated";
    return unify(machine, arguments[0],
                 cluster->exit_status ? NEW_TERM(machine, atom_from(machine, "exit"),
                                                 small_cell(cluster->exit_status - 1))
                                      : atom_from(machine, postmortems ? "postmortem" : state));
}

// '$kl1_send'(+Worker, +Goal), of a ground goal.
static bool send_goal(struct machine *machine, const cell *arguments) {
    kl1_throw(machine, (uint32_t)expect_count(machine, arguments[0]), arguments[1], TOP_PRIORITY);
    return true;
}

// ---- Reduction.

// A copy with plain variables, which Prolog can handle.
static cell plain_copy(struct machine *machine, cell term) {
    const struct flat_term flat = term_flatten_now(machine, term);
    return term_unflatten(machine, flat.cells, flat.size);
}

static _Noreturn void raise_failure(struct machine *machine, cell goal, cell where) {
    raise_term(machine,
               plain_copy(machine, NEW_TERM(machine, atom_from(machine, "$failed"), goal, where)));
}

// '$kl1_unify'(?Left, ?Right, +Where).
static bool body_unify(struct machine *machine, const cell *arguments) {
    if (!kl1_unify(machine, arguments[0], arguments[1])) {
        raise_failure(machine, new_term(machine, ATOM(UNIFY), arguments, 2), arguments[2]);
    }
    return true;
}

static bool guard_equal(struct machine *machine, const cell *arguments) {
    return kl1_equal(machine, arguments[0], arguments[1]);
}

// '$kl1_ground'(+Term), a guard.
static bool guard_ground(struct machine *machine, const cell *arguments) {
    const struct variable_walk walk = walk_variables(machine, arguments[0]);
    const cell found = walk_next(walk);
    walk_end(walk);
    if (found) {
        roots_push(machine, ROOTS_MISSED, storable(found));
    }
    return !found;
}

// '$kl1_missed', a guard: some clause so far has neither failed nor committed.
static bool has_missed(struct machine *machine, const cell *arguments) {
    (void)arguments;
    return machine->roots[ROOTS_MISSED].count > 0;
}

// '$kl1_arrived', a guard: asks other nodes for the missed values, and holds if one was there.
static bool has_arrived(struct machine *machine, const cell *arguments) {
    const struct root_set *missed = &machine->roots[ROOTS_MISSED];
    (void)arguments;
    for (size_t index = 0; index < missed->count; index++) {
        const cell variable = follow(missed->cells[index]);
        if (has_tag(variable, TAG_FUTURE) && kl1_fetch(machine, address_of(variable))) {
            return true;
        }
    }
    return false;
}

static bool suspend(struct machine *machine, const cell *arguments) {
    if (!has_missed(machine, arguments)) {
        raise_failure(machine, arguments[0], ATOM(NIL));
    }
    kl1_suspend(machine, arguments[0]);
    return true;
}

// ---- Scheduling.

static int64_t priority_of(struct machine *machine, cell term) {
    const cell priority = expect_integer(machine, term);
    if (!is_small(priority)) {
        return box_kind(*address_of(priority)) == BOX_POSITIVE ? TOP_PRIORITY : 0;
    }
    return small_value(priority) < 0 ? 0 : small_value(priority);
}

// '$kl1_enqueue'(+Goal, +Priority).
static bool enqueue(struct machine *machine, const cell *arguments) {
    kl1_enqueue(machine, arguments[0], priority_of(machine, arguments[1]));
    return true;
}

// '$kl1_throw'(+Goal, +Node).
static bool throw_goal(struct machine *machine, const cell *arguments) {
    const uint32_t worker =
        (uint32_t)(expect_count(machine, arguments[1]) % machine->worker->count);
    const int64_t priority = kl1_node_of(machine)->priority;
    if (worker == machine->worker->id) {
        kl1_enqueue(machine, arguments[0], priority);
    } else {
        kl1_throw(machine, worker, arguments[0], priority);
    }
    return true;
}

static bool current_priority(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[0], small_cell(kl1_node_of(machine)->priority));
}

// '$kl1_next'(-Goal) waits for one.
static bool next_goal(struct machine *machine, const cell *arguments) {
    const cell goal = kl1_dequeue(machine, 0);
    if (!goal) {
        machine_wait(machine, WAIT_GOAL, 0);
    }
    return unify(machine, arguments[0], goal);
}

// '$kl1_next'(+Priority, -Goal), a guard. If no goal is that urgent, the priority becomes current.
static bool next_urgent(struct machine *machine, const cell *arguments) {
    const int64_t priority = expect_small(machine, arguments[0]);
    kl1_node_of(machine)->priority = priority;
    const cell goal = kl1_dequeue(machine, priority);
    return goal && unify(machine, arguments[1], goal);
}

static bool add_postmortem(struct machine *machine, const cell *arguments) {
    cell *goals = &machine->roots[ROOTS_STRONG].cells[ROOT_POSTMORTEMS];
    *goals = NEW_TERM(machine, ATOM(DOT), arguments[0], *goals);
    kl1_node_of(machine)->postmortems++;
    return true;
}

// The last to be enqueued runs first, and that is the oldest.
static bool start_postmortems(struct machine *machine, const cell *arguments) {
    cell goals = machine->roots[ROOTS_STRONG].cells[ROOT_POSTMORTEMS];
    (void)arguments;
    machine->roots[ROOTS_STRONG].cells[ROOT_POSTMORTEMS] = ATOM(NIL);
    kl1_node_of(machine)->postmortems = 0;
    for (; is_pair(goals); goals = arguments_of(goals)[1]) {
        kl1_enqueue(machine, arguments_of(goals)[0], TOP_PRIORITY);
    }
    return true;
}

// ---- Reports.

static bool plain(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[1], plain_copy(machine, arguments[0]));
}

// Binds the hooks in the term whose shared variables have values. Returns the list of the others.
static cell fetch_all(struct machine *machine, cell term) {
    cell hooks = ATOM(NIL);
    for (bool has_changed = true; has_changed;) {
        has_changed = false;
        term_variables(machine, term, &hooks);
        for (cell list = hooks; is_pair(list); list = arguments_of(list)[1]) {
            has_changed |= kl1_fetch(machine, address_of(arguments_of(list)[0]));
        }
    }
    return hooks;
}

// '$kl1_keep'(?Term) and '$kl1_kept'(-Copy), for the answer to a query.
static bool keep(struct machine *machine, const cell *arguments) {
    machine->goal = arguments[0];
    return true;
}

static bool kept(struct machine *machine, const cell *arguments) {
    fetch_all(machine, machine->goal);
    return unify(machine, arguments[0], plain_copy(machine, machine->goal));
}

// '$kl1_suspensions'(-Suspensions, -Shared) gives plain copies. Shared has Identity-Variable for
// each variable that other nodes know.
static bool suspensions(struct machine *machine, const cell *arguments) {
    const cell all = machine->roots[ROOTS_STRONG].cells[ROOT_SUSPENSIONS];
    cell shared = ATOM(NIL);
    for (cell list = fetch_all(machine, all); is_pair(list); list = arguments_of(list)[1]) {
        const cell hook = arguments_of(list)[0];
        const cell identity = tagged(kl1_shared_of(machine, address_of(hook)), TAG_SMALL);
        if (identity != TAG_SMALL) {
            shared = NEW_TERM(machine, ATOM(DOT), NEW_TERM(machine, ATOM(MINUS), identity, hook),
                              shared);
        }
    }
    const cell copy = plain_copy(machine, NEW_TERM(machine, ATOM(MINUS), all, shared));
    return unify(machine, copy, new_term(machine, ATOM(MINUS), arguments, 2));
}

const struct builtin builtins_for_kl1[] = {
    {"$kl1_define", 1, PURE, define},
    {"$kl1_launch", 0, PURE, launch},
    {"$kl1_quiescence", 1, PURE, quiescence},
    {"$kl1_send", 2, PURE, send_goal},
    {"$kl1_unify", 3, PURE, body_unify},
    {"$kl1_equal", 2, PURE, guard_equal},
    {"$kl1_ground", 1, PURE, guard_ground},
    {"$kl1_missed", 0, PURE, has_missed},
    {"$kl1_arrived", 0, PURE, has_arrived},
    {"$kl1_suspend", 1, PURE, suspend},
    {"$kl1_enqueue", 2, PURE, enqueue},
    {"$kl1_throw", 2, PURE, throw_goal},
    {"$kl1_priority", 1, PURE, current_priority},
    {"$kl1_next", 1, PURE, next_goal},
    {"$kl1_next", 2, PURE, next_urgent},
    {"$kl1_add_postmortem", 1, PURE, add_postmortem},
    {"$kl1_start_postmortems", 0, PURE, start_postmortems},
    {"$kl1_keep", 1, PURE, keep},
    {"$kl1_kept", 1, PURE, kept},
    {"$kl1_plain", 2, PURE, plain},
    {"$kl1_suspensions", 2, PURE, suspensions},
    {0},
};
