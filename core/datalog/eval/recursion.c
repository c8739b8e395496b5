#include "core/datalog/eval/recursion.h"

#include "core/datalog/eval/execute.h"
#include "core/datalog/eval/schedule.h"

enum {
    GROWTH_BEFORE_REPLANNING = 3,
    LEAST_ARRIVALS_TO_REPLAN = 64,
};

void recursion_add(struct recursion *recursion, const struct rule *rule, uint32_t literal,
                   struct goal goal) {
    struct stored *source =
        database_get(&recursion->engine->database, rule->body.literals[literal].relation);
    if (!source->feed) {
        source->feed = ARENA_NEW(recursion->arena, struct feed);
        source->feed->log = (uint32_t)recursion->sources.count;
        VECTOR_PUSH(recursion->arena, &recursion->sources, source);
    }
    const struct version version = {.rule = rule, .start = {START_DELTA, literal}, .goal = goal};
    VECTOR_PUSH(recursion->arena, &source->feed->versions, version);
}

// A relation's rules are first planned when it has new tuples, and so something to go by.
static void replan(struct recursion *recursion) {
    struct engine *engine = recursion->engine;
    for (size_t at = 0; at < recursion->sources.count; at++) {
        const struct stored *source = recursion->sources.items[at];
        struct feed *feed = source->feed;
        if (feed->arrivals > feed->most_arrivals) {
            feed->arrivals = 0;
            feed->most_arrivals =
                GROWTH_BEFORE_REPLANNING * stored_size(source) + LEAST_ARRIVALS_TO_REPLAN;
        }
        for (size_t version = 0; feed->most_arrivals && version < feed->versions.count; version++) {
            execute_refresh(engine, recursion->arena, &feed->versions.items[version]);
            const struct plan *plan = feed->versions.items[version].plan;
            feed->keeps_sets |= plan && plan->first->next->kind != STEP_EXPAND;
        }
    }
    execute_fill_indexes(engine);
    for (size_t at = 0; at < recursion->sources.count && !engine->keeps_indexes; at++) {
        execute_drop_unused_indexes(engine, recursion->sources.items[at]);
    }
}

void recursion_follow(struct recursion *recursion) {
    while (!schedule_deltas(recursion->engine)) {
        if (recursion->engine->wants_plans) {
            recursion->engine->wants_plans = false;
            replan(recursion);
        }
    }
}

void recursion_end(struct recursion *recursion) {
    schedule_discard_deltas(recursion->engine);
    while (recursion->sources.count) {
        struct stored *source = recursion->sources.items[--recursion->sources.count];
        for (size_t at = 0; at < source->feed->versions.count; at++) {
            plan_destroy(source->feed->versions.items[at].plan);
        }
        source->feed = NULL;
    }
}
