// A stratum is evaluated in one of three ways.
//
// With no recursion, its rules run once. With monotone recursion, heads go straight into their
// relations and become deltas at once, and the leader steps in only to plan again. Where the result
// depends on the order of derivation, it runs in rounds: heads are only proposed, and are settled
// when all of the round's are in.
#include "core/datalog/eval/stratum.h"

#include "core/datalog/eval/execute.h"
#include "core/datalog/eval/recursion.h"
#include "core/datalog/eval/schedule.h"
#include "core/datalog/eval/settle.h"
#include "core/datalog/eval/transfer.h"
#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/layout.h"

enum {
    MOST_PLANS_AT_ONCE = 256 // each takes some kilobytes
};

struct member {
    uint32_t number;
    const struct relation *relation;
    struct stored *main;
    struct stored *proposed;
    struct settler *settler;
};

struct group {
    struct engine *engine;
    struct arena arena;
    uint32_t number;
    struct member *members;
    uint32_t count;
    struct recursion recursion;
    bool is_recursive;
    bool in_rounds;
};

static const struct start anywhere = {START_ANYWHERE, 0};

static bool is_recursive(const struct group *group, const struct rule *rule) {
    for (uint32_t at = 0; at < rule->body.count; at++) {
        if (literal_is_recursive(group->engine->program, &rule->body.literals[at], group->number)) {
            return true;
        }
    }
    return false;
}

static void survey_member(struct group *group, const struct relation *relation) {
    const bool makes_symbols = relation_applies(relation, OPERATION_CAT) ||
                               relation_applies(relation, OPERATION_SUBSTR) ||
                               relation_applies(relation, OPERATION_TO_STRING);
    group->engine->is_serial |= relation_applies(relation, OPERATION_AUTOINC) ||
                                (makes_symbols && group->engine->numbers_in_order);
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        group->is_recursive |= is_recursive(group, &relation->rules[at]);
    }
}

static struct group open_group(struct engine *engine, uint32_t number) {
    const struct stratum *stratum = &engine->program->strata[number];
    struct group group = {engine, worker_scratch_arena(engine->leader), number,
                          .count = stratum->count};
    group.members = ARENA_ARRAY(&group.arena, struct member, group.count);
    engine->is_serial = false;
    engine->round = 0;
    for (uint32_t at = 0; at < group.count; at++) {
        const uint32_t relation = stratum->relations[at];
        group.members[at] = (struct member){.number = relation,
                                            .relation = &engine->program->relations[relation],
                                            .main = database_get(&engine->database, relation)};
        survey_member(&group, group.members[at].relation);
    }
    group.in_rounds = stratum_depends_on_order(engine->program, number) ||
                      (group.is_recursive && engine->options->sync);
    return group;
}

static void plan_base_rule(struct group *group, const struct rule *rule, struct goal goal,
                           plan_vector *plans) {
    struct plan *plan =
        is_recursive(group, rule) ? NULL : execute_plan_rule(group->engine, rule, anywhere, goal);
    if (plan) {
        VECTOR_PUSH(&group->arena, plans, plan);
    }
    if (plans->count == MOST_PLANS_AT_ONCE) {
        execute_once(group->engine, plans->items, plans->count);
        plans->count = 0;
    }
}

static void plan_base_rules(struct group *group, const struct relation *relation, struct goal goal,
                            plan_vector *plans) {
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        plan_base_rule(group, &relation->rules[at], goal, plans);
    }
}

// Inserts the relation's inputs and facts, or leaves them as its bag if it has no primary index.
static void load(struct engine *engine, const struct member *member, struct stored *target) {
    struct rows *rows = transfer_read(engine, member->number, true);
    if (!target->primary) {
        target->bag = rows;
        return;
    }
    struct stored *loaded = database_part(&engine->database, member->number, PART_LOADED);
    loaded->bag = rows;
    execute_copy(engine, loaded, goal_insert(target));
    execute_release(engine, loaded);
}

// ---- No recursion.

// Such a rule yields no more rows than were read in, so its repeats can do little harm.
static bool copies_a_bag(const struct engine *engine, const struct rule *rule) {
    uint32_t sources = 0;
    for (uint32_t at = 0; at < rule->body.count; at++) {
        const struct literal *literal = &rule->body.literals[at];
        if (literal->kind == LITERAL_RANGE ||
            (literal->kind == LITERAL_ATOM &&
             (sources++ || !database_get(&engine->database, literal->relation)->bag))) {
            return false;
        }
    }
    return true;
}

static void evaluate_once(struct group *group) {
    struct engine *engine = group->engine;
    const struct member *member = &group->members[0];
    bool stays_a_bag =
        !member->main->primary && (member->relation->arity > 1 || !member->relation->rule_count);
    for (uint32_t at = 0; at < member->relation->rule_count; at++) {
        stays_a_bag &= copies_a_bag(engine, &member->relation->rules[at]);
    }
    plan_vector plans = {0};
    if (stays_a_bag) {
        load(engine, member, member->main);
        plan_base_rules(group, member->relation, goal_append(member->main->bag), &plans);
    } else {
        plan_base_rules(group, member->relation, goal_insert(member->main), &plans);
        planner_require_primary(&engine->planner, member->main);
    }
    execute_once(engine, plans.items, plans.count);
    if (!stays_a_bag) {
        load(engine, member, member->main);
    }
}

// ---- Recursion.

static void lay_out(struct group *group, struct stored *stored, struct layout layout) {
    stored_require_primary(stored, group->engine->leader, layout.set_column, layout.partition);
}

static void feed_rule(struct group *group, const struct member *member, const struct rule *rule) {
    for (uint32_t at = 0; at < rule->body.count; at++) {
        if (literal_is_recursive(group->engine->program, &rule->body.literals[at], group->number)) {
            layout_count_joins(&group->engine->planner, rule, at);
            recursion_add(&group->recursion, rule, at,
                          goal_insert(group->in_rounds ? member->proposed : member->main));
        }
    }
}

static void open_recursion(struct group *group) {
    struct engine *engine = group->engine;
    group->recursion = (struct recursion){.engine = engine, .arena = &group->arena};
    for (uint32_t at = 0; at < group->count; at++) {
        struct member *member = &group->members[at];
        member->proposed = database_part(&engine->database, member->number, PART_PROPOSED);
        member->main->is_growing = true;
        for (uint32_t rule = 0; rule < member->relation->rule_count; rule++) {
            feed_rule(group, member, &member->relation->rules[rule]);
        }
    }
    for (uint32_t at = 0; at < group->count; at++) {
        const struct member *member = &group->members[at];
        lay_out(group, member->proposed, layout_from_rules(&engine->planner, member->number));
    }
}

static void close_recursion(struct group *group) {
    recursion_end(&group->recursion);
    for (uint32_t at = 0; at < group->count; at++) {
        group->members[at].main->is_growing = false;
    }
}

// The seeds are gathered apart, so that the relations can be laid out to suit them.
static void evaluate_freely(struct group *group) {
    struct engine *engine = group->engine;
    plan_vector plans = {0};
    for (uint32_t at = 0; at < group->count; at++) {
        const struct member *member = &group->members[at];
        load(engine, member, member->proposed);
    }
    for (uint32_t at = 0; at < group->count; at++) {
        const struct member *member = &group->members[at];
        plan_base_rules(group, member->relation, goal_insert(member->proposed), &plans);
    }
    execute_once(engine, plans.items, plans.count);
    for (uint32_t at = 0; at < group->count; at++) {
        const struct member *member = &group->members[at];
        lay_out(group, member->main,
                layout_from_seeds(&engine->planner, member->number, member->proposed));
        execute_copy(engine, member->proposed, goal_insert(member->main));
        execute_release(engine, member->proposed);
    }
    recursion_follow(&group->recursion);
}

// ---- Rounds.

// A choice goes to the earlier rule, so each is settled by itself.
static void run_base_round(struct group *group, const struct member *member) {
    const struct relation *relation = member->relation;
    plan_vector plans = {0};
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        plan_base_rule(group, &relation->rules[at], goal_insert(member->proposed), &plans);
        if (relation->choice_domain_count && plans.count) {
            execute_once(group->engine, plans.items, plans.count);
            settler_settle(member->settler);
            plans.count = 0;
        }
    }
    execute_once(group->engine, plans.items, plans.count);
    settler_settle(member->settler);
}

static bool is_at_size_limit(const struct group *group) {
    for (uint32_t at = 0; at < group->count; at++) {
        const struct member *member = &group->members[at];
        if (member->relation->has_size_limit &&
            settler_size(member->settler) >= member->relation->size_limit) {
            return true;
        }
    }
    return false;
}

static void evaluate_in_rounds(struct group *group) {
    struct engine *engine = group->engine;
    for (uint32_t at = 0; at < group->count; at++) {
        struct member *member = &group->members[at];
        lay_out(group, member->main, layout_from_rules(&engine->planner, member->number));
        member->settler = settler_create(engine, &group->arena, member->number);
    }
    for (uint32_t at = 0; at < group->count; at++) {
        const struct member *member = &group->members[at];
        settler_seed(member->settler);
        run_base_round(group, member);
    }
    for (engine->round = 1; schedule_pending(engine) && !is_at_size_limit(group); engine->round++) {
        recursion_follow(&group->recursion);
        for (uint32_t at = 0; at < group->count; at++) {
            settler_settle(group->members[at].settler);
        }
    }
    for (uint32_t at = 0; at < group->count; at++) {
        const struct member *member = &group->members[at];
        member->main->stands_for =
            member->relation->is_equivalence ? settler_size(member->settler) : 0;
        settler_destroy(member->settler);
    }
}

void stratum_evaluate(struct engine *engine, uint32_t number) {
    struct group group = open_group(engine, number);
    if (group.in_rounds || group.is_recursive || group.count > 1) {
        open_recursion(&group);
        (group.in_rounds ? evaluate_in_rounds : evaluate_freely)(&group);
        close_recursion(&group);
    } else {
        evaluate_once(&group);
    }
    arena_release(&group.arena);
}

void stratum_check(struct engine *engine, uint32_t number) {
    struct group group = open_group(engine, number);
    for (uint32_t at = 0; at < group.count; at++) {
        const struct member *member = &group.members[at];
        lay_out(&group, member->main, layout_from_rules(&engine->planner, member->number));
    }
    for (uint32_t at = 0; at < group.count; at++) {
        const struct member *member = &group.members[at];
        for (uint32_t rule = 0; rule < member->relation->rule_count; rule++) {
            plan_destroy(execute_plan_rule(engine, &member->relation->rules[rule], anywhere,
                                           goal_insert(member->main)));
        }
    }
    arena_release(&group.arena);
}
