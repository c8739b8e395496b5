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
        source->feed->source = source;
        source->feed->log = (uint32_t)recursion->sources.count;
        VECTOR_PUSH(recursion->arena, &recursion->sources, source);
    }
    const struct version version = {.rule = rule, .start = {START_DELTA, literal}, .goal = goal};
    VECTOR_PUSH(recursion->arena, &source->feed->versions, version);
}

// The relation's feed, if the literal is an atom of one that has been planned.
static struct feed *planned_feed(const struct engine *engine, const struct literal *literal) {
    const struct stored *stored =
        literal->kind == LITERAL_ATOM ? engine->database.parts[literal->relation] : NULL;
    return stored && stored->feed && stored->feed->most_arrivals ? stored->feed : NULL;
}

// Every version of a rule reads the relation that has grown, not only the one that it feeds.
static void refresh_rule(struct recursion *recursion, const struct rule *rule) {
    for (uint32_t at = 0; at < rule->body.count; at++) {
        struct feed *feed = planned_feed(recursion->engine, &rule->body.literals[at]);
        for (size_t number = 0; feed && number < feed->versions.count; number++) {
            struct version *version = &feed->versions.items[number];
            if (version->rule == rule && version->start.literal == at) {
                execute_refresh(recursion->engine, recursion->arena, version);
                feed->keeps_sets |=
                    version->plan && version->plan->first->next->kind != STEP_EXPAND;
            }
        }
    }
}

static void drop_unused_indexes(struct engine *engine, const struct rule *rule) {
    for (uint32_t at = 0; at < rule->body.count; at++) {
        const struct feed *feed = planned_feed(engine, &rule->body.literals[at]);
        if (feed) {
            execute_drop_unused_indexes(engine, feed->source);
        }
    }
}

// A relation's rules are first planned when it has new tuples, and so something to go by.
static void replan(struct recursion *recursion) {
    struct engine *engine = recursion->engine;
    struct feed *outgrown = engine->outgrown;
    engine->outgrown = NULL;
    for (struct feed *feed = outgrown; feed; feed = feed->next_outgrown) {
        feed->is_outgrown = false;
        feed->arrivals = 0;
        feed->most_arrivals =
            GROWTH_BEFORE_REPLANNING * stored_size(feed->source) + LEAST_ARRIVALS_TO_REPLAN;
    }
    for (const struct feed *feed = outgrown; feed; feed = feed->next_outgrown) {
        for (size_t at = 0; at < feed->versions.count; at++) {
            refresh_rule(recursion, feed->versions.items[at].rule);
        }
    }
    execute_fill_indexes(engine);
    for (const struct feed *feed = outgrown; feed && !engine->keeps_indexes;
         feed = feed->next_outgrown) {
        for (size_t at = 0; at < feed->versions.count; at++) {
            drop_unused_indexes(engine, feed->versions.items[at].rule);
        }
    }
}

bool recursion_advance(struct recursion *recursion) {
    const bool is_done = schedule_deltas(recursion->engine);
    if (!is_done) {
        replan(recursion);
    }
    return !is_done;
}

void recursion_follow(struct recursion *recursion) {
    while (recursion_advance(recursion)) {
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
