// Delete and rederive. Every tuple with a derivation that a change breaks is withdrawn, with all
// that follows from it. Then what still has a derivation comes back, along with what is new.
//
// Withdrawing runs the rules on the relations exactly as they were: the earlier strata's changes
// are taken back for that while. A blend of old and new would do for the result, but could put
// together values that never met, and divide by them.
//
// A stratum is computed again whole if its result depends on the order of derivation, or if much of
// it is being withdrawn, as when a change falls within a large cycle.
#include "core/datalog/eval/update.h"

#include "core/datalog/eval/execute.h"
#include "core/datalog/eval/recursion.h"
#include "core/datalog/eval/stratum.h"
#include "core/datalog/plan/parts.h"
#include "core/datalog/plan/triggers.h"

enum {
    // Withdrawing a tuple and deriving it again costs about eight times as much as deriving it.
    COST_OF_WITHDRAWAL = 8,
    ALWAYS_WITHDRAWN = 64, // tuples
};

struct reading {
    const struct rule *rule;
    struct trigger trigger;
};

struct update {
    struct engine *engine;
    struct arena arena;
    struct journal_entry *journal;
    const struct stratum *stratum;
    VECTOR(struct reading) changed;   // of earlier relations that have changed
    VECTOR(struct reading) recursive; // of the stratum's own
    struct names changed_relations;
    plan_vector plans;
};

struct stored *update_part(struct engine *engine, uint32_t relation, enum part part) {
    struct stored *stored = database_part(&engine->database, relation, part);
    if (!stored->primary) {
        const struct index *main = database_part(&engine->database, relation, PART_MAIN)->primary;
        const struct table_shape *shape = main ? &main->table->shape : NULL;
        stored_require_primary(stored, engine->leader,
                               shape ? shape->columns[shape->key_width] : stored->width - 1,
                               WHOLE_KEY);
    }
    return stored;
}

static bool has_tuples(const struct engine *engine, uint32_t relation, enum part part) {
    const struct stored *stored =
        engine->database.parts[part_number(engine->program, relation, part)];
    return stored && stored_size(stored);
}

static void apply(struct engine *engine, uint32_t relation, enum part part, enum goal_kind kind) {
    if (has_tuples(engine, relation, part)) {
        execute_copy(
            engine, update_part(engine, relation, part),
            (struct goal){.kind = kind, .stored = update_part(engine, relation, PART_MAIN)});
    }
}

static const struct rule *keep_rule(struct update *update, struct rule rule) {
    return arena_copy(&update->arena, &rule, sizeof rule);
}

static void add_plan(struct update *update, const struct rule *rule, uint32_t first,
                     enum part head) {
    struct engine *engine = update->engine;
    struct stored *target =
        update_part(engine, rule->relation % engine->program->relation_count, head);
    struct plan *plan =
        execute_plan_rule(engine, rule, (struct start){START_SCAN, first}, goal_insert(target));
    if (plan) {
        VECTOR_PUSH(&update->arena, &update->plans, plan);
    }
}

static void run_plans(struct update *update) {
    execute_once(update->engine, update->plans.items, update->plans.count);
    update->plans.count = 0;
}

// head = from, and what is or is not in `other`.
static void add_combination(struct update *update, uint32_t relation, enum part head,
                            enum part from, struct part_atom other) {
    if (has_tuples(update->engine, relation, from)) {
        update_part(update->engine, relation, other.part);
        const struct part_atom atoms[] = {{from, LITERAL_ATOM}, other};
        add_plan(update,
                 parts_rule(&update->arena, update->engine->program, relation, head, atoms, 2), 0,
                 head);
    }
}

static void survey_rules(struct update *update, uint32_t number, const struct rule *rules,
                         uint32_t count) {
    const struct engine *engine = update->engine;
    for (uint32_t at = 0; at < count; at++) {
        const trigger_vector triggers = triggers_of(&update->arena, &rules[at]);
        for (size_t position = 0; position < triggers.count; position++) {
            const struct reading reading = {&rules[at], triggers.items[position]};
            const uint32_t read = reading.trigger.read->relation;
            if (engine->program->relations[read].stratum == number) {
                VECTOR_PUSH(&update->arena, &update->recursive, reading);
            } else if (has_tuples(engine, read, PART_ADDED) ||
                       has_tuples(engine, read, PART_REMOVED)) {
                VECTOR_PUSH(&update->arena, &update->changed, reading);
                names_intern(&update->changed_relations, &update->arena, &read, sizeof read);
            }
        }
    }
}

static void set_growing(const struct update *update, enum part part, bool is_growing) {
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        update_part(update->engine, update->stratum->relations[at], part)->is_growing = is_growing;
    }
}

// Takes the changes of the relations that the stratum reads back, or makes them again.
static void set_clock(const struct update *update, bool to_old) {
    for (size_t at = 0; at < update->changed_relations.list.count; at++) {
        uint32_t relation = 0;
        memcpy(&relation, update->changed_relations.list.items[at].bytes, sizeof relation);
        apply(update->engine, relation, to_old ? PART_ADDED : PART_REMOVED, GOAL_ERASE);
        apply(update->engine, relation, to_old ? PART_REMOVED : PART_ADDED, GOAL_INSERT);
    }
}

// A fresh tuple is one that the relation lacks.
static const struct rule *for_fresh(struct update *update, struct rule rule) {
    return keep_rule(update, rule_with_head_literal(&update->arena, update->engine->program, rule,
                                                    LITERAL_NEGATION, PART_MAIN));
}

static bool bears_on(const struct update *update, struct reading reading, enum part change,
                     enum part head) {
    return has_tuples(update->engine, reading.trigger.read->relation, change) &&
           trigger_derives_from(reading.trigger, (change == PART_ADDED) == (head == PART_FRESH));
}

// Plans the derivations that the changes make, if `head` is FRESH, or break, if it is WITHDRAWN.
static void add_triggered(struct update *update, enum part head) {
    for (size_t at = 0; at < update->changed.count; at++) {
        const struct reading reading = update->changed.items[at];
        for (enum part change = PART_ADDED; change <= PART_REMOVED; change++) {
            if (bears_on(update, reading, change, head)) {
                uint32_t first = 0;
                const struct rule rule =
                    trigger_narrow(&update->arena, update->engine->program, reading.rule,
                                   reading.trigger, change, &first);
                add_plan(update,
                         head == PART_FRESH ? for_fresh(update, rule) : keep_rule(update, rule),
                         first, head);
            }
        }
    }
}

static bool breaks_anything(const struct update *update) {
    for (size_t at = 0; at < update->changed.count; at++) {
        if (bears_on(update, update->changed.items[at], PART_ADDED, PART_WITHDRAWN) ||
            bears_on(update, update->changed.items[at], PART_REMOVED, PART_WITHDRAWN)) {
            return true;
        }
    }
    return false;
}

static bool withdraws_too_much(const struct update *update) {
    uint64_t withdrawn = 0;
    uint64_t all = 0;
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        const uint32_t relation = update->stratum->relations[at];
        withdrawn += stored_size(update_part(update->engine, relation, PART_WITHDRAWN));
        all += stored_size(update_part(update->engine, relation, PART_MAIN));
    }
    return update->recursive.count && withdrawn > all / COST_OF_WITHDRAWAL + ALWAYS_WITHDRAWN;
}

// Returns false, with the relations unchanged, if it is cheaper to compute them again.
static bool withdraw(struct update *update) {
    struct engine *engine = update->engine;
    struct recursion recursion = {.engine = engine, .arena = &update->arena};
    set_clock(update, true);
    set_growing(update, PART_WITHDRAWN, true);
    for (size_t at = 0; at < update->recursive.count; at++) {
        const struct reading reading = update->recursive.items[at];
        uint32_t first = 0;
        const struct rule rule = trigger_narrow(&update->arena, engine->program, reading.rule,
                                                reading.trigger, PART_WITHDRAWN, &first);
        recursion_add(&recursion, keep_rule(update, rule), first,
                      goal_insert(update_part(engine, rule.relation, PART_WITHDRAWN)));
    }
    add_triggered(update, PART_WITHDRAWN);
    run_plans(update);
    while (recursion_advance(&recursion) && !withdraws_too_much(update)) {
    }
    const bool gives_up = withdraws_too_much(update);
    recursion_end(&recursion);
    set_growing(update, PART_WITHDRAWN, false);
    set_clock(update, false);
    if (gives_up) {
        return false;
    }
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        apply(engine, update->stratum->relations[at], PART_WITHDRAWN, GOAL_ERASE);
    }
    return true;
}

static void add_rederivations(struct update *update, uint32_t relation) {
    const struct program *program = update->engine->program;
    const struct relation *declared = &program->relations[relation];
    for (uint32_t at = 0;
         has_tuples(update->engine, relation, PART_WITHDRAWN) && at < declared->rule_count; at++) {
        const struct rule rule = rule_with_head_literal(
            &update->arena, program, declared->rules[at], LITERAL_ATOM, PART_WITHDRAWN);
        add_plan(update, keep_rule(update, rule), rule.body.count - 1, PART_FRESH);
    }
}

// A head goes to FRESH, FRESH feeds the relation, and the relation feeds the rules.
static void derive(struct update *update) {
    struct engine *engine = update->engine;
    struct recursion recursion = {.engine = engine, .arena = &update->arena};
    set_growing(update, PART_MAIN, true);
    set_growing(update, PART_FRESH, true);
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        const uint32_t relation = update->stratum->relations[at];
        recursion_add(&recursion,
                      parts_rule(&update->arena, engine->program, relation, PART_MAIN,
                                 &(struct part_atom){PART_FRESH, LITERAL_ATOM}, 1),
                      0, goal_insert(update_part(engine, relation, PART_MAIN)));
        add_rederivations(update, relation);
    }
    for (size_t at = 0; at < update->recursive.count; at++) {
        const struct reading reading = update->recursive.items[at];
        recursion_add(&recursion, for_fresh(update, *reading.rule),
                      (uint32_t)(reading.trigger.read - reading.rule->body.literals),
                      goal_insert(update_part(engine, reading.rule->relation, PART_FRESH)));
    }
    add_triggered(update, PART_FRESH);
    run_plans(update);
    recursion_follow(&recursion);
    recursion_end(&recursion);
    set_growing(update, PART_MAIN, false);
    set_growing(update, PART_FRESH, false);
}

static void mark(const struct update *update, enum touch touch) {
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        const uint32_t relation = update->stratum->relations[at];
        update->journal[relation] = (struct journal_entry){
            touch, update_part(update->engine, relation, PART_MAIN)->stands_for};
    }
}

static void replace(struct update *update, uint32_t number) {
    struct engine *engine = update->engine;
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        const uint32_t relation = update->stratum->relations[at];
        execute_copy(engine, update_part(engine, relation, PART_MAIN),
                     goal_insert(update_part(engine, relation, PART_WITHDRAWN)));
    }
    mark(update, TOUCH_REPLACED);
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        execute_clear(engine, update_part(engine, update->stratum->relations[at], PART_MAIN));
    }
    stratum_evaluate(engine, number);
}

static void apply_staged(struct update *update, uint32_t relation) {
    add_combination(update, relation, PART_FRESH, PART_TO_INSERT,
                    (struct part_atom){PART_MAIN, LITERAL_NEGATION});
    add_combination(update, relation, PART_WITHDRAWN, PART_TO_RETRACT,
                    (struct part_atom){PART_MAIN, LITERAL_ATOM});
    run_plans(update);
    apply(update->engine, relation, PART_WITHDRAWN, GOAL_ERASE);
    apply(update->engine, relation, PART_FRESH, GOAL_INSERT);
}

static void find_net_changes(struct update *update) {
    for (uint32_t at = 0; at < update->stratum->count; at++) {
        const uint32_t relation = update->stratum->relations[at];
        const bool is_replaced = update->journal[relation].touch == TOUCH_REPLACED;
        add_combination(update, relation, PART_ADDED, is_replaced ? PART_MAIN : PART_FRESH,
                        (struct part_atom){PART_WITHDRAWN, LITERAL_NEGATION});
        add_combination(update, relation, PART_REMOVED, PART_WITHDRAWN,
                        (struct part_atom){PART_MAIN, LITERAL_NEGATION});
    }
    run_plans(update);
}

void update_stratum(struct engine *engine, struct journal_entry *journal, uint32_t number) {
    struct update update = {.engine = engine,
                            .arena = worker_scratch_arena(engine->leader),
                            .journal = journal,
                            .stratum = &engine->program->strata[number]};
    for (uint32_t at = 0; at < update.stratum->count; at++) {
        const struct relation *relation =
            &engine->program->relations[update.stratum->relations[at]];
        survey_rules(&update, number, relation->rules, relation->rule_count);
        survey_rules(&update, number, relation->subsumptions, relation->subsumption_count);
    }
    const uint32_t first = update.stratum->relations[0];
    const bool is_staged =
        has_tuples(engine, first, PART_TO_INSERT) || has_tuples(engine, first, PART_TO_RETRACT);
    if (is_staged || update.changed.count) {
        engine->is_serial = false;
        mark(&update, TOUCH_PATCHED);
        if (is_staged) {
            apply_staged(&update, first);
        } else if (stratum_depends_on_order(engine->program, number) ||
                   (breaks_anything(&update) && !withdraw(&update))) {
            replace(&update, number);
        } else {
            derive(&update);
        }
        find_net_changes(&update);
    }
    arena_release(&update.arena);
}
