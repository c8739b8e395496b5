// Where a rule's plan starts. With no delta to start from, each atom is tried in turn.
#include <math.h>

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/path.h"
#include "core/datalog/plan/rewrite.h"

enum {
    MOST_FORKS = 2,
    MOST_TRIALS = 12,
    ROWS_PER_LOOKAHEAD = 200,
    SCANS_BEFORE_INDEX = 2, // an index for a constant costs about as much as this many scans
};

struct request {
    struct planner *planner;
    const struct rule *rule;
    struct goal goal;
    struct arena *scratch;
    const uint32_t *mentions;
    struct scope scope;
};

// An atom with constants is looked up and not scanned, if an index for them exists or would pay.
static bool starts_by_lookup(const struct access *access, bool is_trial) {
    if (!access->key_count) {
        return false;
    }
    access->stored->filtered_scans += !is_trial;
    return access_index_cost(access) == 0 || access->stored->filtered_scans > SCANS_BEFORE_INDEX;
}

static void start_path(struct path *path, struct start start) {
    struct access access;
    if (start.kind != START_ANYWHERE) {
        access_survey(&access, path, &path->scope->body->literals[start.literal]);
        if (start.kind == START_DELTA || !starts_by_lookup(&access, path->draft->is_trial)) {
            path->is_done[start.literal] = true;
            path->draft->start = access.atom;
            access_scan(path, &access, start.kind == START_DELTA ? STEP_DELTA : STEP_SCAN);
            return;
        }
    }
    path_add_step(path, STEP_ONCE, NULL, 0);
    if (start.kind != START_ANYWHERE && access.value_count) {
        path->is_done[start.literal] = true;
        access_open(path, &access, access_look_up(path, &access), access_fanout(&access, path));
    }
}

enum effort {
    EFFORT_TRIAL,
    EFFORT_GREEDY,
    EFFORT_LOOKAHEAD,
};

static struct builder draft_plan(const struct request *request, struct start start,
                                 enum effort effort) {
    const struct rule *rule = request->rule;
    struct draft draft = {
        .planner = request->planner,
        .rule = rule,
        .goal = request->goal,
        .builder = builder_start(request->planner->leader),
        .scratch = request->scratch,
        .mentions = request->mentions,
        .is_trial = effort == EFFORT_TRIAL,
        .looks_ahead = effort == EFFORT_LOOKAHEAD,
    };
    draft.builder.plan->rule = rule;
    struct path path = {
        .draft = &draft,
        .scope = &request->scope,
        .variables = ARENA_ARRAY(draft.scratch, struct variable, rule->variable_count),
        .is_done = ARENA_ARRAY(draft.scratch, bool, rule->body.count),
        .tail = &draft.builder.plan->first,
        .rows = 1,
        .forks_left = MOST_FORKS,
    };
    start_path(&path, start);
    order_finish(&path);
    return draft.builder;
}

// An atom that yields nothing, such as `R(_, _)`, is a test and no place to start.
static bool can_start(const struct request *request, const struct literal *literal) {
    for (uint32_t at = 0; literal->kind == LITERAL_ATOM && at < literal->term_count; at++) {
        const struct term term = literal->terms[at];
        if (term.kind == TERM_VARIABLE &&
            (request->scope.is_exact || request->mentions[term.value] > 1)) {
            return true;
        }
    }
    return false;
}

static double cost_from(const struct request *request, struct start start) {
    struct plan *trial = draft_plan(request, start, EFFORT_TRIAL).plan;
    const double cost = trial->cost;
    plan_destroy(trial);
    return cost;
}

// Past MOST_TRIALS atoms, trials take too long, and the smallest atom starts.
static struct start cheapest_start(const struct request *request) {
    const struct body *body = &request->rule->body;
    VECTOR(uint32_t) atoms = {0};
    for (uint32_t at = 0; at < body->count; at++) {
        if (can_start(request, &body->literals[at])) {
            VECTOR_PUSH(request->scratch, &atoms, at);
        }
    }
    struct start best = {START_ANYWHERE, 0};
    double best_cost = INFINITY;
    for (size_t at = 0; at < atoms.count; at++) {
        const struct start start = {START_SCAN, atoms.items[at]};
        const struct stored *stored =
            database_get(request->planner->database, body->literals[start.literal].relation);
        const bool is_tried = atoms.count > 1 && atoms.count <= MOST_TRIALS;
        const double cost = is_tried ? cost_from(request, start) : (double)stored_size(stored);
        if (cost < best_cost || at == 0) {
            best = start;
            best_cost = cost;
        }
    }
    return best;
}

// Looking ahead takes time in the fourth power of the atoms, so the rule must be worth it.
static enum effort effort_for(const struct request *request, struct start start) {
    double atoms = 0;
    for (uint32_t at = 0; at < request->rule->body.count; at++) {
        atoms += request->rule->body.literals[at].kind == LITERAL_ATOM;
    }
    return atoms > 2 && cost_from(request, start) > ROWS_PER_LOOKAHEAD * pow(atoms, 4)
               ? EFFORT_LOOKAHEAD
               : EFFORT_GREEDY;
}

struct plan *plan_rule(struct planner *planner, const struct rule *rule, struct start start,
                       struct goal goal) {
    struct arena scratch = worker_scratch_arena(planner->leader);
    const struct request request = {
        .planner = planner,
        .rule = rule,
        .goal = goal,
        .scratch = &scratch,
        .mentions = rule_mentions(&scratch, planner->database->program, rule),
        .scope = {.body = &rule->body,
                  .due = due_positions(&scratch, &rule->body, NULL, 0, rule->variable_count),
                  .is_exact = body_applies(&rule->body, OPERATION_AUTOINC)},
    };
    if (start.kind == START_ANYWHERE ||
        (start.kind == START_SCAN && !can_start(&request, &rule->body.literals[start.literal]))) {
        start = cheapest_start(&request);
    }
    struct builder builder = draft_plan(&request, start, effort_for(&request, start));
    arena_release(&scratch);
    return builder_finish(&builder, &planner->last_serial);
}
