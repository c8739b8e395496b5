// Joins on inequalities. In `span(low, high), point(x), low <= x, x < high` the second atom is not
// scanned for each row, but sought in a sorted copy. The tests stay in the plan, so a seek need
// only keep every row that passes them.
#include <math.h>

#include "core/datalog/plan/path.h"

#define LEAST_GROUP_TO_SEEK 24.0 // a shorter list is quicker to test whole
#define SORTING_COST 4.0         // for each value of the copy
#define SEARCH_COST 3.0

// ---- Finding the bounds.

static bool is_inequality(const struct literal *literal) {
    return literal->kind == LITERAL_TEST && literal->type <= TYPE_FLOAT &&
           literal->operation >= OPERATION_LESS && literal->operation <= OPERATION_GREATER_OR_EQUAL;
}

static enum operation mirrored(enum operation inequality) {
    switch (inequality) {
    case OPERATION_LESS:
        return OPERATION_GREATER;
    case OPERATION_LESS_OR_EQUAL:
        return OPERATION_GREATER_OR_EQUAL;
    case OPERATION_GREATER:
        return OPERATION_LESS;
    default:
        return OPERATION_LESS_OR_EQUAL;
    }
}

static bool is_upper(enum operation inequality) {
    return inequality <= OPERATION_LESS_OR_EQUAL;
}

static void add_bound(struct seek *seek, uint32_t column, const struct literal *test,
                      uint32_t side) {
    const enum operation inequality = side ? mirrored(test->operation) : test->operation;
    if (seek->bound_count == 0 || (seek->bound_count == 1 && test->type == seek->type &&
                                   is_upper(inequality) != is_upper(seek->inequalities[0]))) {
        seek->type = test->type;
        seek->columns[seek->bound_count] = column;
        seek->inequalities[seek->bound_count] = inequality;
        seek->bounds[seek->bound_count++] = test->terms[!side];
    }
}

// Whether the atom and the bounds are all that is left of a minimum or maximum of their variable.
static enum seek_extent extent_of(const struct path *path, const struct access *access,
                                  const struct seek *seek) {
    const struct aggregate *aggregate = path->scope->aggregate;
    uint32_t waiting = 0;
    for (uint32_t at = 0; at < path->scope->body->count; at++) {
        waiting += !path->is_done[at];
    }
    if (!aggregate || path->scope->is_exact || seek->type == TYPE_FLOAT ||
        seek->type != path->scope->type || access->value_count > 1 ||
        waiting > 1 + seek->bound_count || aggregate->target.kind != TERM_VARIABLE ||
        aggregate->target.value != access->atom->terms[seek->columns[0]].value) {
        return SEEK_ALL;
    }
    return aggregate->kind == AGGREGATE_MIN ? SEEK_FIRST : SEEK_LAST;
}

static void add_bounds(struct seek *seek, const struct path *path, const struct access *access,
                       uint32_t column) {
    const uint32_t variable = access->atom->terms[column].value;
    for (uint32_t at = 0; at < path->scope->body->count && access->values[column]; at++) {
        const struct literal *test = &path->scope->body->literals[at];
        for (uint32_t side = 0; side < 2 && !path->is_done[at] && is_inequality(test); side++) {
            if (test->terms[side].kind == TERM_VARIABLE && test->terms[side].value == variable &&
                path_knows(path, test->terms[!side], false)) {
                add_bound(seek, column, test, side);
            }
        }
    }
}

// Two bounds on one column are best. Failing that, they may be on the two ends of an interval.
static struct seek find_bounds(const struct path *path, const struct access *access) {
    struct seek mixed = {0};
    for (uint32_t column = 0; column < access->atom->term_count; column++) {
        struct seek alone = {0};
        add_bounds(&alone, path, access, column);
        if (alone.bound_count == 2) {
            return alone;
        }
        add_bounds(&mixed, path, access, column);
    }
    return mixed;
}

// ---- Weighing.

// How many rows each of the path's will become when the terms' sets are expanded.
static double spread_of(const struct path *path, const struct term *terms, uint32_t count) {
    double spread = 1;
    for (uint32_t at = 0; at < count; at++) {
        if (path_knows(path, terms[at], false) && !path_knows(path, terms[at], true)) {
            spread *= path->variables[terms[at].value].fanout;
        }
    }
    return spread;
}

static double sorting_cost(const struct access *access) {
    return SORTING_COST * (double)stored_size(access->stored) *
           (access->key_count + access->value_count);
}

bool seek_survey(struct seek *seek, const struct path *path, const struct access *access) {
    *seek = find_bounds(path, access);
    if (!seek->bound_count || access->stored->is_growing) {
        return false;
    }
    seek->extent = extent_of(path, access, seek);
    // Nothing tells how far apart two bounds are, so take the middle of all rows and one.
    const double group = access_fanout(access, path);
    seek->fanout = seek->extent != SEEK_ALL ? 1 : seek->bound_count == 2 ? sqrt(group) : group / 2;
    const double rows = path->rows * spread_of(path, seek->bounds, seek->bound_count) *
                        spread_of(path, access->atom->terms, access->atom->term_count);
    return group >= LEAST_GROUP_TO_SEEK && rows * (group - seek->fanout) > sorting_cost(access);
}

// ---- Planning.

static struct sorted_shape shape_for(struct arena *arena, const struct access *access,
                                     const struct seek *seek) {
    uint32_t *columns = ARENA_ARRAY(arena, uint32_t, access->key_count + access->value_count);
    uint32_t *key = columns;
    uint32_t *values = columns + access->key_count;
    for (uint32_t column = 0; column < access->atom->term_count; column++) {
        if (access->key[column]) {
            *key++ = column;
        } else if (access->values[column]) {
            *values++ = column;
        }
    }
    const uint32_t last = seek->bound_count - 1;
    const bool starts_upper = is_upper(seek->inequalities[0]);
    return (struct sorted_shape){{columns, access->key_count, access->value_count, WHOLE_KEY},
                                 seek->columns[starts_upper ? 0 : last],
                                 seek->columns[starts_upper ? last : 0],
                                 seek->type};
}

void seek_plan(struct path *path, const struct access *access, const struct seek *seek) {
    struct draft *draft = path->draft;
    const struct sorted_shape sorted = shape_for(draft->builder.arena, access, seek);
    const struct table_shape shape = sorted.table;
    const uint32_t input_count = shape.key_width + seek->bound_count;
    struct operand *inputs = ARENA_ARRAY(draft->scratch, struct operand, input_count);
    for (uint32_t at = 0; at < input_count; at++) {
        inputs[at] = path_use(path, at < shape.key_width ? access->atom->terms[shape.columns[at]]
                                                         : seek->bounds[at - shape.key_width]);
    }
    struct step *step = path_add_step(path, STEP_SEEK, inputs, input_count);
    step->stored = access->stored;
    step->fanout = (float)seek->fanout;
    step->extent = seek->extent;
    memcpy(step->inequalities, seek->inequalities, sizeof step->inequalities);
    if (!draft->is_trial) {
        step->sorted =
            sorted_create(draft->builder.arena, draft->planner->leader, access->stored, sorted);
    }
    draft->builder.plan->cost += sorting_cost(access) + path->rows * SEARCH_COST;
    path->rows *= seek->fanout;
    builder_add_outputs(&draft->builder, step, shape.value_width, false);
    for (uint32_t at = 0; at < shape.value_width; at++) {
        access_bind(path, access, shape.columns[shape.key_width + at], step->outputs[at]);
    }
}
