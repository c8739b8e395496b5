// Decides, as Soufflé does, what each variable of an aggregate refers to.
//
// - It is injected if an enclosing body binds it without this aggregate's value, unless it is in
//   the target: the aggregate is then taken once for each of its values.
// - It is a witness if the rule uses it outside all aggregates, and only this aggregate binds it.
//   `m = max x : { a(w, x) }` then becomes `m = max x : { a(w', x) }, a(w, m)`.
// - Otherwise it is local, and gets a number of its own.
#include "core/datalog/check/ground.h"

struct witnessed {
    struct node *aggregate;
    struct variable_set witnesses;
    struct variable_set injected;
    bool is_outermost;
};

struct scoping {
    struct checker *checker;
    struct clause *clause;
    struct variable_set awaited;        // used outside the aggregates, but not bound there
    VECTOR(struct witnessed) witnessed; // inner ones first
    node_list exported;                 // literals that bind witnesses
};

// ---- Sets of variables.

static struct variable_set new_set(struct scoping *scoping, const struct variable_set *start) {
    return variable_set_create(scoping->checker, scoping->clause, start);
}

static void add_variables(struct variable_set *set, const struct node *node,
                          bool within_aggregates) {
    if (node->kind == NODE_VARIABLE) {
        set->has[node->value] = true;
    } else if (within_aggregates || node->kind != NODE_AGGREGATE) {
        FOR_EACH (item, *node) {
            add_variables(set, item, within_aggregates);
        }
    }
}

static struct variable_set variables_of(struct scoping *scoping, const struct node *node,
                                        bool within_aggregates) {
    struct variable_set set = new_set(scoping, NULL);
    add_variables(&set, node, within_aggregates);
    return set;
}

// `renamed[v]` is v's new number plus one, or zero.
static void apply_renaming(struct node *node, const uint32_t *renamed) {
    if (node->kind == NODE_VARIABLE && renamed[node->value]) {
        node->value = renamed[node->value] - 1;
    }
    FOR_EACH (item, *node) {
        apply_renaming(item, renamed);
    }
}

static const char *name_of(const struct scoping *scoping, uint32_t variable) {
    return checker_name(scoping->checker, scoping->clause->variable_names.items[variable]);
}

static void rename_variables(struct scoping *scoping, struct node *node,
                             const struct variable_set *chosen) {
    struct clause *clause = scoping->clause;
    uint32_t *renamed =
        ARENA_ARRAY(scoping->checker->brief, uint32_t, clause->variable_names.count);
    for (uint32_t variable = 0; variable < chosen->size; variable++) {
        if (chosen->has[variable]) {
            const uint32_t name = clause->variable_names.items[variable];
            renamed[variable] =
                clause_add_variable(scoping->checker->arena, clause, name, NOWHERE).value + 1;
        }
    }
    apply_renaming(node, renamed);
}

// ---- Witnesses.

// The copy of the goal shares the goal's other variables, which so become injected ones.
static void warn_of_grouping(struct scoping *scoping, const struct node *aggregate,
                             const struct variable_set *shared) {
    for (uint32_t variable = 0; variable < shared->size; variable++) {
        if (shared->has[variable]) {
            report_warning(scoping->checker->report, aggregate->at,
                           "because it has a witness, this aggregate is taken separately for each "
                           "value of '%s', as in Soufflé; write '_' to range over them all",
                           name_of(scoping, variable));
        }
    }
}

static void export_witnesses(struct scoping *scoping, const struct witnessed *witnessed) {
    struct node *aggregate = witnessed->aggregate;
    const struct variable_set *witnesses = &witnessed->witnesses;
    struct arena *arena = scoping->checker->arena;
    const struct node *target = &aggregate->items[PART_TARGET];
    const bool is_own_witness =
        target->kind == NODE_VARIABLE && variable_set_has(witnesses, target->value);
    struct variable_set own = variables_of(scoping, target, false);
    struct variable_set shared = variables_of(scoping, &aggregate->items[PART_GOAL], false);
    for (uint32_t variable = 0; variable < own.size; variable++) {
        const bool is_local = !variable_set_has(witnesses, variable) &&
                              !variable_set_has(&witnessed->injected, variable);
        shared.has[variable] &= is_local && !own.has[variable];
        own.has[variable] &= is_local;
    }
    warn_of_grouping(scoping, aggregate, &shared);
    struct node copy = node_copy(arena, aggregate);
    rename_variables(scoping, &copy, &own);
    rename_variables(scoping, aggregate, witnesses);

    const struct node result = clause_add_variable(arena, scoping->clause, 0, aggregate->at);
    VECTOR_PUSH(arena, &scoping->exported,
                node_equation(arena, result, node_copy(arena, aggregate)));
    FOR_EACH (literal, copy.items[PART_GOAL]) {
        VECTOR_PUSH(arena, &scoping->exported, *literal);
    }
    if (is_own_witness) {
        report_warning(scoping->checker->report, target->at,
                       "outside this aggregate, '%s' takes every value that the body allows, as in "
                       "Soufflé; use the aggregate's result",
                       name_of(scoping, target->value));
    } else {
        VECTOR_PUSH(arena, &scoping->exported,
                    node_equation(arena, copy.items[PART_TARGET], result));
    }
    if (witnessed->is_outermost) {
        *aggregate = result;
    }
}

static void refuse_witnesses(struct scoping *scoping, const struct node *node,
                             struct variable_set *witnesses) {
    if (node->kind == NODE_VARIABLE && variable_set_has(witnesses, node->value)) {
        witnesses->has[node->value] = false;
        report_error(scoping->checker->report, node->at,
                     "'%s' is used outside this aggregate but bound only inside it; only min and "
                     "max have witnesses",
                     name_of(scoping, node->value));
    }
    FOR_EACH (item, *node) {
        refuse_witnesses(scoping, item, witnesses);
    }
}

// ---- Scopes.

// A body, and what the bodies around it bind.
struct level {
    struct node *body;
    const struct variable_set *given; // NULL for the rule's own body
};

static void scope_within(struct scoping *scoping, struct node *node, const struct level *level);

static void scope_aggregate(struct scoping *scoping, struct node *aggregate,
                            const struct level *level) {
    struct variable_set injected = new_set(scoping, level->given);
    ground_literals(&injected, level->body->items, level->body->count, aggregate);
    const struct variable_set in_target =
        variables_of(scoping, &aggregate->items[PART_TARGET], true);
    struct variable_set local = variables_of(scoping, aggregate, true);
    for (uint32_t variable = 0; variable < local.size; variable++) {
        injected.has[variable] &= local.has[variable] && !in_target.has[variable];
        local.has[variable] &=
            !injected.has[variable] && !variable_set_has(&scoping->awaited, variable);
    }
    rename_variables(scoping, aggregate, &local);

    struct node *goal = &aggregate->items[PART_GOAL];
    struct variable_set witnesses = new_set(scoping, &injected);
    ground_literals(&witnesses, goal->items, goal->count, NULL);
    bool has_witness = false;
    for (uint32_t variable = 0; variable < witnesses.size; variable++) {
        witnesses.has[variable] &=
            variable_set_has(&scoping->awaited, variable) && !variable_set_has(&injected, variable);
        has_witness |= witnesses.has[variable];
    }
    const struct level inner = {goal, &injected};
    scope_within(scoping, &aggregate->items[PART_TARGET], &inner);
    scope_within(scoping, goal, &inner);
    if (has_witness &&
        (aggregate->variant == AGGREGATE_MIN || aggregate->variant == AGGREGATE_MAX)) {
        VECTOR_PUSH(scoping->checker->brief, &scoping->witnessed,
                    (struct witnessed){aggregate, witnesses, injected, !level->given});
    } else if (has_witness) {
        refuse_witnesses(scoping, goal, &witnesses);
    }
}

static void scope_within(struct scoping *scoping, struct node *node, const struct level *level) {
    if (node->kind == NODE_AGGREGATE) {
        scope_aggregate(scoping, node, level);
        return;
    }
    FOR_EACH (item, *node) {
        scope_within(scoping, item, level);
    }
}

// ---- Inputs.

static void list_inputs(struct arena *arena, const struct node *node, struct variable_set *visible,
                        node_list *inputs) {
    if (node->kind == NODE_VARIABLE && visible->has[node->value]) {
        visible->has[node->value] = false;
        VECTOR_PUSH(arena, inputs, *node);
    }
    FOR_EACH (item, *node) {
        list_inputs(arena, item, visible, inputs);
    }
}

// `visible` has the variables that stand directly in the bodies around `node`.
static void find_inputs(struct scoping *scoping, struct node *node,
                        const struct variable_set *visible) {
    struct variable_set inner;
    if (node->kind == NODE_AGGREGATE) {
        node_list inputs = {0};
        inner = new_set(scoping, visible);
        list_inputs(scoping->checker->arena, node, &inner, &inputs);
        node->items[PART_INPUTS].items = inputs.items;
        node->items[PART_INPUTS].count = (uint32_t)inputs.count;
        FOR_EACH (item, *node) {
            add_variables(&inner, item, false); // the inputs come back with the rest
        }
        visible = &inner;
    }
    FOR_EACH (item, *node) {
        find_inputs(scoping, item, visible);
    }
}

// ---- Aggregates that need each other.

struct dependent {
    position at;
    struct variable_set bound; // by the literal alone, or within its aggregates
    struct variable_set used;
};

static void ground_goals(struct variable_set *bound, const struct node *node) {
    if (node->kind == NODE_AND) {
        ground_literals(bound, node->items, node->count, NULL);
    }
    FOR_EACH (item, *node) {
        ground_goals(bound, item);
    }
}

static bool depends_on(const struct dependent *user, const struct dependent *binder) {
    for (size_t variable = 0; variable < user->used.size; variable++) {
        if (user->used.has[variable] && !user->bound.has[variable] && binder->bound.has[variable]) {
            return true;
        }
    }
    return false;
}

// Soufflé judges this by the two literals alone, whatever else the rule binds.
static void check_independence(struct scoping *scoping) {
    VECTOR(struct dependent) earlier = {0};
    FOR_EACH (literal, scoping->clause->body) {
        const struct node *aggregate = node_find(literal, NODE_AGGREGATE);
        if (!aggregate) {
            continue;
        }
        struct dependent latest = {aggregate->at, new_set(scoping, NULL),
                                   variables_of(scoping, literal, true)};
        ground_literals(&latest.bound, literal, 1, NULL);
        ground_goals(&latest.bound, literal);
        ground_literals(&latest.bound, literal, 1, NULL);
        FOR_EACH (other, earlier) {
            if (depends_on(&latest, other) && depends_on(other, &latest)) {
                report_error(scoping->checker->report, latest.at,
                             "this aggregate and the one at %s each use a variable that the other "
                             "binds; give one of them a rule of its own",
                             report_where(scoping->checker->report, other->at));
            }
        }
        VECTOR_PUSH(scoping->checker->brief, &earlier, latest);
    }
}

static struct variable_set outermost_variables(struct scoping *scoping) {
    struct variable_set set = variables_of(scoping, &scoping->clause->head, false);
    add_variables(&set, &scoping->clause->body, false);
    return set;
}

void scope_aggregates(struct checker *checker, struct clause *clause) {
    struct scoping scoping = {.checker = checker, .clause = clause};
    struct variable_set bound = new_set(&scoping, NULL);
    ground_literals(&bound, clause->body.items, clause->body.count, NULL);
    scoping.awaited = outermost_variables(&scoping);
    for (size_t variable = 0; variable < bound.size; variable++) {
        scoping.awaited.has[variable] &= !bound.has[variable];
    }
    const struct level outermost = {&clause->body, NULL};
    scope_within(&scoping, &clause->head, &outermost);
    scope_within(&scoping, &clause->body, &outermost);
    check_independence(&scoping);
    FOR_EACH (witnessed, scoping.witnessed) {
        export_witnesses(&scoping, witnessed);
    }
    node_append(checker->arena, &clause->body, scoping.exported.items, scoping.exported.count);
    const struct variable_set visible = outermost_variables(&scoping);
    find_inputs(&scoping, &clause->head, &visible);
    find_inputs(&scoping, &clause->body, &visible);
}
