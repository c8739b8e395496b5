// The order of a body's literals.
//
// Whatever can only drop rows runs as soon as it can. Of the atoms that can add rows, the next is
// the one with the fewest expected matches, and never a cross product while another will do.
//
// Estimates cannot save a cyclic body from skew, so there the choice is left to each row. Atoms
// that await the same variable are intersected, from the smallest set. Atoms that overlap in other
// ways are both looked up, and the row follows the shorter list. That keeps a triangle within the
// worst-case optimal bound.
#include <math.h>

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/path.h"

#define EXPANSION_PENALTY 1.3 // of two like atoms, prefer the one that leaves sets whole
#define INDEX_PENALTY 1.2     // and the one whose index exists
#define LOOKAHEAD_MARGIN 1.3  // estimates are rough: it takes this much to overrule the ranks
#define RANGE_RANK 100.0
#define CROSS_PRODUCT_RANK 1e18
#define LEAST_FANOUT_TO_FORK 2.0

enum {
    MOST_RIVALS = 3,
    MOST_CANDIDATES = 4,
};

#define NO_LITERAL UINT32_MAX

static const struct literal *literal_at(const struct path *path, uint32_t at) {
    return &path->scope->body->literals[at];
}

static bool is_waiting_atom(const struct path *path, uint32_t at) {
    return !path->is_done[at] && literal_at(path, at)->kind == LITERAL_ATOM;
}

static uint32_t count_mentions(const struct literal *literal, uint32_t variable) {
    uint32_t count = 0;
    for (uint32_t at = 0; at < literal->term_count; at++) {
        count += literal->terms[at].kind == TERM_VARIABLE && literal->terms[at].value == variable;
    }
    return count;
}

// ---- Expanding and intersecting.

// And not a list, as an erasable relation does if it has columns that nothing wants.
static bool yields_set(const struct access *access) {
    const bool holds_all = access->key_count + 1 == access->stored->width;
    return access->value_count == 1 && access->key_count &&
           (holds_all || !access->stored->is_erasable);
}

// Whether, were `variable` free, the atom would yield a set of its values alone.
static bool awaits_only(struct path *path, uint32_t at, uint32_t variable, struct access *access) {
    if (!is_waiting_atom(path, at) || count_mentions(literal_at(path, at), variable) != 1) {
        return false;
    }
    path->variables[variable].state = VARIABLE_FREE;
    access_survey(access, path, literal_at(path, at));
    path->variables[variable].state = VARIABLE_OFFERED;
    return yields_set(access) && !access->needs_expansion;
}

void order_expand(struct path *path, uint32_t variable) {
    struct variable *offered = &path->variables[variable];
    VECTOR(struct operand) sets = {0};
    VECTOR_PUSH(path->draft->scratch, &sets, offered->operand);
    double fanout = offered->fanout;
    for (uint32_t at = 0; at < path->scope->body->count && !offered->is_loose; at++) {
        struct access access;
        if (awaits_only(path, at, variable, &access) &&
            access_index_cost(&access) <= path->rows * offered->fanout) {
            path->is_done[at] = true;
            const struct operand set = access_look_up(path, &access)->outputs[0];
            VECTOR_PUSH(path->draft->scratch, &sets, set);
            fanout = fmin(fanout, access_fanout(&access, path));
        }
    }
    path->draft->builder.plan->cost += path->rows * fanout * SET_VALUE_COST * (double)sets.count;
    path->rows *= fanout / (double)sets.count;
    struct step *step = path_add_step(path, sets.count > 1 ? STEP_INTERSECT : STEP_EXPAND,
                                      sets.items, (uint32_t)sets.count);
    builder_add_outputs(&path->draft->builder, step, 1, false);
    step->fanout = (float)fanout;
    offered->state = VARIABLE_BOUND;
    offered->operand = step->outputs[0];
}

static void expand_key(struct path *path, const struct literal *atom) {
    for (uint32_t at = 0; at < atom->term_count; at++) {
        if (path_knows(path, atom->terms[at], false)) {
            path_use(path, atom->terms[at]);
        }
    }
}

// ---- Literals that add no rows.

// An atom that nothing binds yet would be a cross product, and filters only the result.
static bool is_fed_by(const struct path *path, uint32_t at, const struct literal *source) {
    if (!is_waiting_atom(path, at) || source->kind == LITERAL_TEST ||
        source->terms[0].kind != TERM_VARIABLE ||
        !count_mentions(literal_at(path, at), source->terms[0].value)) {
        return false;
    }
    struct access access;
    access_survey(&access, path, literal_at(path, at));
    return !access.is_connected;
}

static bool awaits_guards(const struct path *path, uint32_t at) {
    const struct literal *literal = literal_at(path, at);
    if (!literal_needs_guards(literal)) {
        return false;
    }
    const uint32_t *due = path->scope->due;
    for (uint32_t other = 0; other < path->scope->body->count; other++) {
        if (!path->is_done[other] && due[other] < due[at] && !is_fed_by(path, other, literal)) {
            return true;
        }
    }
    return false;
}

enum urgency {
    URGENCY_FILTER,    // tests and checks on values that are in the frame
    URGENCY_EXPANDING, // the same, on values that are still in a set
    URGENCY_VALUE,     // computed values that the body needs
    URGENCY_LAST,      // whatever can run, guards or none
};

static bool is_filter(const struct path *path, const struct literal *literal) {
    return literal->kind <= LITERAL_EQUAL ||
           (literal->kind <= LITERAL_RECORD && path_knows(path, literal->terms[0], false));
}

static bool is_due(const struct path *path, uint32_t at, enum urgency urgency) {
    const struct literal *literal = literal_at(path, at);
    if (literal->kind == LITERAL_ATOM) {
        struct access access;
        access_survey(&access, path, literal);
        return !access.value_count && (urgency > URGENCY_FILTER || !access.needs_expansion);
    }
    if (!literal_can_run(path, literal, urgency == URGENCY_FILTER)) {
        return false;
    }
    const bool is_value =
        literal->kind != LITERAL_RANGE && path->scope->due[at] < path->scope->body->count;
    return (is_filter(path, literal) || urgency == URGENCY_LAST ||
            (urgency == URGENCY_VALUE && is_value)) &&
           !awaits_guards(path, at);
}

static void plan_check(struct path *path, uint32_t at) {
    expand_key(path, literal_at(path, at));
    if (!path->is_done[at]) { // an intersection may have taken it in
        path->is_done[at] = true;
        struct access access;
        access_survey(&access, path, literal_at(path, at));
        access_check(path, &access);
    }
}

// Each call of autoinc gives another number, so it must see each row, not a set of them.
static void expand_everything(struct path *path) {
    for (uint32_t variable = 0; variable < path->draft->rule->variable_count; variable++) {
        if (path->variables[variable].state == VARIABLE_OFFERED) {
            order_expand(path, variable);
        }
    }
}

static void plan_simple(struct path *path, uint32_t at) {
    const struct literal *literal = literal_at(path, at);
    if (literal->kind == LITERAL_ATOM) {
        plan_check(path, at);
        return;
    }
    if (literal->kind == LITERAL_COMPUTE && literal->operation == OPERATION_AUTOINC) {
        expand_everything(path);
    }
    path->is_done[at] = true;
    literal_plan(path, literal);
}

static bool plan_one_due(struct path *path, enum urgency urgency) {
    for (uint32_t at = 0; at < path->scope->body->count; at++) {
        if (!path->is_done[at] && is_due(path, at, urgency)) {
            plan_simple(path, at);
            return true;
        }
    }
    return false;
}

// A guard may depend on what it guards, as in `y > 0, y = 10 / x`.
static bool plan_one_unguarded(struct path *path) {
    for (uint32_t at = 0; at < path->scope->body->count; at++) {
        if (!path->is_done[at] && literal_can_run(path, literal_at(path, at), false)) {
            plan_simple(path, at);
            return true;
        }
    }
    return false;
}

// ---- Images: `A(k, v), B(v, w)`, where nothing else needs v, is the set of w for each k. Taking
// it whole drops the repeats before later steps multiply them.

static bool has_other_work(const struct path *path, uint32_t atom, uint32_t variable) {
    for (uint32_t at = 0; at < path->scope->body->count; at++) {
        if (at != atom && is_waiting_atom(path, at)) {
            return true;
        }
    }
    for (uint32_t other = 0; other < path->draft->rule->variable_count; other++) {
        if (other != variable && path->variables[other].state == VARIABLE_OFFERED) {
            return true;
        }
    }
    return false;
}

static bool shares_value(const struct access *access, const struct literal *other) {
    for (uint32_t column = 0; column < access->atom->term_count; column++) {
        if (access->values[column] && count_mentions(other, access->atom->terms[column].value)) {
            return true;
        }
    }
    return false;
}

// Another connected atom that awaits one of the same variables: the mark of a cycle.
static bool is_rival(const struct path *path, const struct access *access, uint32_t at,
                     struct access *rival) {
    if (!is_waiting_atom(path, at) || literal_at(path, at) == access->atom ||
        !shares_value(access, literal_at(path, at))) {
        return false;
    }
    access_survey(rival, path, literal_at(path, at));
    return rival->is_connected;
}

// The variable through whose set the atom can be taken as an image, or NO_REGISTER.
static uint32_t image_source(const struct path *path, uint32_t at, const struct access *access) {
    if (path->scope->is_exact || !yields_set(access)) {
        return NO_REGISTER;
    }
    uint32_t source = NO_REGISTER;
    for (uint32_t column = 0; column < access->atom->term_count; column++) {
        const struct term term = access->atom->terms[column];
        if (access->key[column] && !path_knows(path, term, true)) {
            if (source != NO_REGISTER || path->draft->mentions[term.value] != 2) {
                return NO_REGISTER;
            }
            source = term.value;
        }
    }
    for (uint32_t other = 0; source != NO_REGISTER && other < path->scope->body->count; other++) {
        struct access rival;
        source = is_rival(path, access, other, &rival) ? NO_REGISTER : source;
    }
    return source != NO_REGISTER && has_other_work(path, at, source) ? source : NO_REGISTER;
}

static void plan_image(struct path *path, const struct access *access, uint32_t source) {
    const double fanout = access_fanout(access, path);
    const double source_size = path->variables[source].fanout;
    struct step *image = path_add_step(path, STEP_IMAGE, NULL, 0);
    const struct operand origin = builder_register(&path->draft->builder, false);
    image->origin = origin.reg;
    builder_add_outputs(&path->draft->builder, image, 1, true);

    struct path inner = *path; // the same variables, so that the source is used up
    inner.tail = &image->inner;
    inner.search = NULL;
    order_expand(&inner, source);
    struct step lookup = *access_look_up(&inner, access);
    const struct operand collected[] = {origin, lookup.outputs[0]};
    inner.rows *= fanout / 2;
    path_add_step(&inner, STEP_COLLECT, collected, 2);

    lookup.outputs = image->outputs;
    access_open(path, access, &lookup, source_size * fanout);
    path->variables[access->atom->terms[access->value_column].value].is_loose = true;
}

// ---- Atoms that add rows.

// One bound leaves about half of the rows, and an intersection may leave far fewer.
static bool is_sought(const struct path *path, const struct access *access, struct seek *seek) {
    if (!seek_survey(seek, path, access)) {
        return false;
    }
    for (uint32_t at = 0; seek->bound_count == 1 && at < path->scope->body->count; at++) {
        struct access rival;
        if (is_rival(path, access, at, &rival)) {
            return false;
        }
    }
    return true;
}

static double rank_of(const struct path *path, uint32_t at) {
    const struct literal *literal = literal_at(path, at);
    if (literal->kind == LITERAL_RANGE) {
        return literal_can_run(path, literal, false) && !awaits_guards(path, at) &&
                       path->scope->due[at] < path->scope->body->count
                   ? RANGE_RANK
                   : INFINITY;
    }
    if (literal->kind != LITERAL_ATOM) {
        return INFINITY;
    }
    struct access access;
    access_survey(&access, path, literal);
    struct seek seek;
    if (is_sought(path, &access, &seek) && (access.is_connected || seek.bound_count == 2)) {
        return seek.fanout * INDEX_PENALTY;
    }
    const double fanout = access_fanout(&access, path);
    if (!access.is_connected) {
        return fanout <= 1 && !access.stored->is_growing ? fanout
                                                         : CROSS_PRODUCT_RANK * (1 + fanout);
    }
    const bool is_image = image_source(path, at, &access) != NO_REGISTER;
    return fanout * (access.needs_expansion && !is_image ? EXPANSION_PENALTY : 1) *
           (access_index_cost(&access) > 0 ? INDEX_PENALTY : 1);
}

struct candidate {
    uint32_t literal;
    double rank;
};

// The best first. Unused places have NO_LITERAL.
static void list_candidates(const struct path *path, struct candidate *best) {
    for (size_t place = 0; place < MOST_CANDIDATES; place++) {
        best[place] = (struct candidate){NO_LITERAL, INFINITY};
    }
    for (uint32_t at = 0; at < path->scope->body->count; at++) {
        struct candidate candidate = {at, path->is_done[at] ? INFINITY : rank_of(path, at)};
        for (size_t place = 0; place < MOST_CANDIDATES; place++) {
            if (candidate.rank < best[place].rank) {
                const struct candidate displaced = best[place];
                best[place] = candidate;
                candidate = displaced;
            }
        }
    }
}

struct rivals {
    uint32_t literals[MOST_RIVALS];
    uint32_t count;
};

// Lists the atom and the rivals that are worth an index. Those that await the same single variable
// are left out, since they will be intersected; but their keys are made ready for that.
static struct rivals find_rivals(struct path *path, uint32_t atom, const struct access *access) {
    struct rivals rivals = {{atom}, 1};
    const double fanout = access_fanout(access, path);
    for (uint32_t at = 0; at < path->scope->body->count && fanout >= LEAST_FANOUT_TO_FORK; at++) {
        struct access rival;
        if (!is_rival(path, access, at, &rival)) {
            continue;
        }
        expand_key(path, rival.atom);
        const bool intersects = access->value_count == 1 && rival.value_count == 1;
        if (!intersects && path->forks_left && rivals.count < MOST_RIVALS &&
            access_index_cost(&rival) <= path->rows * fanout) {
            rivals.literals[rivals.count++] = at;
        }
    }
    return rivals;
}

static void plan_choice(struct path *path, const struct rivals *rivals, double fanout) {
    struct access *accesses = ARENA_ARRAY(path->draft->scratch, struct access, rivals->count);
    const struct step *lookups[MOST_RIVALS];
    struct operand sets[MOST_RIVALS];
    for (uint32_t at = 0; at < rivals->count; at++) {
        access_survey(&accesses[at], path, literal_at(path, rivals->literals[at]));
        lookups[at] = access_look_up(path, &accesses[at]);
        sets[at] = lookups[at]->outputs[0];
    }
    struct step *choice = path_add_step(path, STEP_CHOOSE, sets, rivals->count);
    choice->fanout = (float)fanout;
    choice->branches = ARENA_ARRAY(path->draft->builder.arena, struct step *, rivals->count);
    for (uint32_t at = 0; at < rivals->count; at++) {
        struct path branch = path_fork(path, &choice->branches[at]);
        branch.forks_left--;
        branch.rows /= rivals->count;
        branch.is_done[rivals->literals[at]] = true;
        access_open(&branch, &accesses[at], lookups[at], fanout);
        order_finish(&branch);
    }
}

// Returns false if the path forked, and its branches have planned the rest.
static bool plan_join(struct path *path, uint32_t at) {
    if (literal_at(path, at)->kind == LITERAL_RANGE) {
        plan_simple(path, at);
        return true;
    }
    struct access access;
    access_survey(&access, path, literal_at(path, at));
    struct seek seek;
    if (is_sought(path, &access, &seek)) {
        path->is_done[at] = true;
        seek_plan(path, &access, &seek);
        return true;
    }
    const uint32_t source = image_source(path, at, &access);
    if (source != NO_REGISTER) {
        path->is_done[at] = true;
        plan_image(path, &access, source);
        return true;
    }
    if (!access.key_count) {
        path->is_done[at] = true;
        access_scan(path, &access, STEP_SCAN);
        return true;
    }
    expand_key(path, access.atom);
    const double fanout = access_fanout(&access, path);
    const struct rivals rivals = find_rivals(path, at, &access);
    if (rivals.count > 1) {
        plan_choice(path, &rivals, fanout);
        return false;
    }
    path->is_done[at] = true;
    access_open(path, &access, access_look_up(path, &access), fanout);
    return true;
}

// The checker promises this. Were it wrong, leaving a literal out would give a wrong answer.
static void require_all_done(const struct path *path) {
    for (uint32_t at = 0; at < path->scope->body->count; at++) {
        if (!path->is_done[at]) {
            struct failure failure;
            fail_at(&failure, literal_at(path, at)->place,
                    "no order of the rule's body gives this a value");
            worker_fail(path->draft->planner->leader, &failure);
        }
    }
}

// What the rest of the body would cost if this literal came next, and then the best ranked.
static double cost_through(const struct path *path, uint32_t at) {
    struct draft trial = *path->draft;
    trial.is_trial = true;
    trial.looks_ahead = false;
    trial.builder = builder_start(trial.planner->leader);
    trial.builder.column_count = path->draft->builder.column_count;
    trial.builder.plan->first = path->draft->builder.plan->first;
    trial.scratch = trial.builder.arena;
    struct path rest = *path;
    rest.draft = &trial;
    struct step *steps = NULL;
    rest = path_fork(&rest, &steps);
    if (plan_join(&rest, at)) {
        order_finish(&rest);
    }
    const double cost = trial.builder.plan->cost;
    plan_destroy(trial.builder.plan);
    return cost;
}

// The atom with the fewest matches may lead away from a selective one. Where much is at stake, each
// good candidate is followed to the end.
static uint32_t choose_next(const struct path *path) {
    struct candidate best[MOST_CANDIDATES];
    list_candidates(path, best);
    if (!path->draft->looks_ahead || best[1].rank >= CROSS_PRODUCT_RANK) {
        return best[0].literal;
    }
    uint32_t chosen = best[0].literal;
    double least = cost_through(path, chosen) / LOOKAHEAD_MARGIN;
    for (size_t place = 1; place < MOST_CANDIDATES && best[place].rank < CROSS_PRODUCT_RANK;
         place++) {
        const double cost = cost_through(path, best[place].literal);
        chosen = cost < least ? best[place].literal : chosen;
        least = fmin(cost, least);
    }
    return chosen;
}

void order_finish(struct path *path) {
    for (;;) {
        if (plan_one_due(path, URGENCY_FILTER) || search_plan(path) ||
            plan_one_due(path, URGENCY_EXPANDING) || plan_one_due(path, URGENCY_VALUE)) {
            continue;
        }
        const uint32_t next = choose_next(path);
        if (next != NO_LITERAL) {
            if (!plan_join(path, next)) {
                return;
            }
        } else if (!plan_one_due(path, URGENCY_LAST) && !plan_one_unguarded(path)) {
            require_all_done(path);
            literal_plan_end(path);
            return;
        }
    }
}
