#include "core/datalog/eval/settle.h"

#include "core/datalog/eval/agenda.h"
#include "core/datalog/eval/choice.h"
#include "core/datalog/eval/equivalence.h"
#include "core/datalog/eval/execute.h"
#include "core/datalog/eval/report.h"
#include "core/datalog/eval/transfer.h"
#include "core/datalog/plan/monotone.h"
#include "core/datalog/store/cursor.h"

enum {
    WASTE_BEFORE_AGENDA = 2 // superseded tuples for each one that stands
};

struct settler {
    struct engine *engine;
    struct arena *arena;
    const struct relation *relation;
    struct stored *parts[PART_DOOMED + 1];
    struct plan *adding;  // the accepted tuples, or all the proposed ones
    struct plan *erasing; // the doomed ones

    version_vector rejecting_by_proposed;
    version_vector rejecting_by_main;
    version_vector accepting;
    version_vector dooming;
    bool reads_own_stratum;
    plan_vector plans; // scratch
    uint64_t superseded;
    bool may_use_agenda;
    struct agenda *agenda;
    struct choice *choice;
    struct equivalence *equivalence;
};

static void add_versions(struct settler *settler, version_vector *versions,
                         const struct rule *rules, size_t count) {
    for (size_t at = 0; at < count; at++) {
        struct stored *head = database_get(&settler->engine->database, rules[at].relation);
        const struct version version = {
            .rule = arena_copy(settler->arena, &rules[at], sizeof rules[at]),
            .start = {START_SCAN, 0},
            .goal = goal_insert(head),
        };
        VECTOR_PUSH(settler->arena, versions, version);
    }
}

static void prepare_subsumption(struct settler *settler, uint32_t number) {
    const struct table_shape *shape = &settler->parts[PART_PROPOSED]->primary->table->shape;
    for (enum part part = PART_REJECTED; part <= PART_DOOMED; part++) {
        stored_require_primary(settler->parts[part], settler->engine->leader,
                               shape->columns[shape->key_width], WHOLE_KEY);
    }
    const struct subsumption_rules rules =
        subsume_rules(settler->arena, settler->engine->program, number);
    add_versions(settler, &settler->rejecting_by_proposed, rules.rejecting_by_proposed.items,
                 rules.rejecting_by_proposed.count);
    add_versions(settler, &settler->rejecting_by_main, rules.rejecting_by_main.items,
                 rules.rejecting_by_main.count);
    settler->reads_own_stratum = rules.reads_own_stratum;
    settler->may_use_agenda = !settler->engine->options->sync;
    add_versions(settler, &settler->accepting, rules.accepting, 1);
    add_versions(settler, &settler->dooming, rules.dooming.items, rules.dooming.count);
}

static struct plan *plan_transfer(struct settler *settler, enum part source, enum goal_kind kind) {
    struct plan *plan = plan_copy(&settler->engine->planner, settler->parts[source],
                                  (struct goal){.kind = kind, .stored = settler->parts[PART_MAIN]});
    report_copy(settler->engine, plan, "settling");
    return plan;
}

struct settler *settler_create(struct engine *engine, struct arena *arena, uint32_t relation) {
    struct settler *settler = ARENA_NEW(arena, struct settler);
    *settler = (struct settler){
        .engine = engine, .arena = arena, .relation = &engine->program->relations[relation]};
    for (enum part part = PART_MAIN; part <= PART_DOOMED; part++) {
        settler->parts[part] = database_part(&engine->database, relation, part);
        settler->parts[part]->is_growing = true;
    }
    if (!relation_is_selective(settler->relation)) {
        settler->adding = plan_transfer(settler, PART_PROPOSED, GOAL_INSERT);
        return settler;
    }
    if (settler->relation->subsumption_count && !settler->relation->is_equivalence) {
        prepare_subsumption(settler, relation);
    } else {
        settler->parts[PART_ACCEPTED]->bag = rows_create(engine->leader, settler->relation->arity);
        settler->parts[PART_DOOMED]->bag = rows_create(engine->leader, settler->relation->arity);
    }
    if (settler->relation->is_equivalence) {
        settler->equivalence = equivalence_create(arena);
    } else if (settler->relation->choice_domain_count) {
        settler->choice = choice_create(arena, settler->relation);
    }
    settler->adding = plan_transfer(settler, PART_ACCEPTED, GOAL_INSERT);
    settler->erasing = plan_transfer(settler, PART_DOOMED, GOAL_ERASE);
    return settler;
}

void settler_destroy(struct settler *settler) {
    const version_vector *all[] = {&settler->rejecting_by_proposed, &settler->rejecting_by_main,
                                   &settler->accepting, &settler->dooming};
    for (size_t kind = 0; kind < COUNT_OF(all); kind++) {
        for (size_t at = 0; at < all[kind]->count; at++) {
            plan_destroy(all[kind]->items[at].plan);
        }
    }
    plan_destroy(settler->adding);
    plan_destroy(settler->erasing);
    for (enum part part = PART_LOADED; part <= PART_DOOMED; part++) {
        execute_release(settler->engine, settler->parts[part]);
    }
}

static void transfer(struct settler *settler, struct plan *plan) {
    plan->cost = (double)stored_size(plan->first->stored);
    if (plan->cost > 0) {
        execute_plans(settler->engine, &plan, 1);
    }
}

static void run_versions(struct settler *settler, const version_vector *versions) {
    settler->plans.count = 0;
    for (size_t at = 0; at < versions->count; at++) {
        struct version *version = &versions->items[at];
        execute_refresh(settler->engine, settler->arena, version);
        if (version->plan) {
            const uint32_t source = version->rule->body.literals[0].relation;
            version->plan->cost = (double)stored_size(settler->engine->database.parts[source]);
            VECTOR_PUSH(settler->arena, &settler->plans, version->plan);
        }
    }
    execute_plans(settler->engine, settler->plans.items, settler->plans.count);
}

// Puts the proposals that the choice domains allow in `chosen`.
static void choose(struct settler *settler, struct rows *chosen) {
    struct engine *engine = settler->engine;
    choice_among(settler->choice, engine->leader, settler->parts[PART_PROPOSED]->primary->table,
                 chosen);
}

// A relation with both chooses first, and then subsumes among what it chose.
static void choose_before_subsuming(struct settler *settler) {
    struct stored *loaded = settler->parts[PART_LOADED];
    loaded->bag = rows_create(settler->engine->leader, settler->relation->arity);
    choose(settler, loaded->bag);
    execute_clear(settler->engine, settler->parts[PART_PROPOSED]);
    execute_copy(settler->engine, loaded, goal_insert(settler->parts[PART_PROPOSED]));
    execute_release(settler->engine, loaded);
}

static void unite(struct settler *settler) {
    struct table_cursor cursor = table_cursor_all(settler->parts[PART_PROPOSED]->primary->table);
    for (uint32_t pair[2]; table_cursor_next(&cursor, pair);) {
        equivalence_unite(settler->equivalence, pair[0], pair[1]);
    }
    equivalence_take_changes(settler->equivalence, settler->engine->leader,
                             settler->parts[PART_DOOMED]->bag, settler->parts[PART_ACCEPTED]->bag);
}

// As in Soufflé, a clause's body sees the first tuples in the relation while they are compared.
static void reject_by_proposed(struct settler *settler) {
    struct engine *engine = settler->engine;
    struct stored *main = settler->parts[PART_MAIN];
    const bool lends = settler->reads_own_stratum && engine->round == 0 && !stored_size(main);
    if (lends) {
        struct feed *feed = main->feed;
        main->feed = NULL;
        execute_copy(engine, settler->parts[PART_PROPOSED], goal_insert(main));
        main->feed = feed;
    }
    run_versions(settler, &settler->rejecting_by_proposed);
    if (lends) {
        execute_clear(engine, main);
    }
}

static void select_proposals(struct settler *settler) {
    if (settler->equivalence) {
        unite(settler);
    } else if (!settler->relation->subsumption_count) {
        choose(settler, settler->parts[PART_ACCEPTED]->bag);
    } else {
        if (settler->choice) {
            choose_before_subsuming(settler);
        }
        reject_by_proposed(settler);
        run_versions(settler, &settler->rejecting_by_main);
        run_versions(settler, &settler->accepting);
        run_versions(settler, &settler->dooming);
    }
}

// Best-first order is serial and has many rounds, so it waits until plain rounds prove wasteful.
static void consider_agenda(struct settler *settler) {
    struct stored *main = settler->parts[PART_MAIN];
    settler->superseded += stored_size(settler->parts[PART_DOOMED]);
    struct extremum extremum;
    if (settler->may_use_agenda && settler->superseded > WASTE_BEFORE_AGENDA * stored_size(main)) {
        settler->may_use_agenda = false;
        if (extremum_is_monotone(settler->arena, settler->engine->program, main->number,
                                 &extremum)) {
            settler->agenda = agenda_create(settler->arena, main, extremum);
        }
    }
}

static void add_through_agenda(struct settler *settler) {
    struct stored *main = settler->parts[PART_MAIN];
    struct feed *feed = main->feed;
    main->feed = NULL;
    transfer(settler, settler->adding);
    main->feed = feed;
    agenda_advance(settler->agenda, settler->engine->machines[0],
                   settler->parts[PART_ACCEPTED]->primary->table,
                   settler->parts[PART_DOOMED]->primary->table);
}

void settler_settle(struct settler *settler) {
    if (settler->erasing) {
        select_proposals(settler);
        consider_agenda(settler);
        transfer(settler, settler->erasing);
    }
    if (settler->agenda) {
        add_through_agenda(settler);
    } else {
        transfer(settler, settler->adding);
    }
    for (enum part part = PART_PROPOSED; part <= PART_DOOMED; part++) {
        execute_clear(settler->engine, settler->parts[part]);
    }
}

// As in Soufflé, a choice takes every tuple of its files, and of its facts the first for each key.
static void seed_choice(struct settler *settler, struct rows *rows) {
    const struct relation *relation = settler->relation;
    for (uint32_t list = 0; list < rows->list_count; list++) {
        for (const struct row_chunk *chunk = rows->lists[list].chunks; chunk; chunk = chunk->next) {
            for (size_t row = 0; row < chunk->count; row++) {
                choice_impose(settler->choice, chunk->values + row * relation->arity);
            }
        }
    }
    for (size_t row = 0; row < relation->fact_count; row++) {
        choice_offer(settler->choice, settler->engine->leader,
                     relation->facts + row * relation->arity, rows);
    }
}

void settler_seed(struct settler *settler) {
    struct stored *loaded = settler->parts[PART_LOADED];
    const bool is_chosen = settler->choice && !settler->relation->subsumption_count;
    loaded->bag = transfer_read(settler->engine, settler->parts[PART_MAIN]->number, !is_chosen);
    if (is_chosen) {
        seed_choice(settler, loaded->bag);
    }
    execute_copy(settler->engine, loaded,
                 goal_insert(settler->parts[is_chosen ? PART_MAIN : PART_PROPOSED]));
    execute_release(settler->engine, loaded);
}

uint64_t settler_size(const struct settler *settler) {
    return settler->equivalence ? equivalence_pair_count(settler->equivalence)
                                : stored_size(settler->parts[PART_MAIN]);
}
