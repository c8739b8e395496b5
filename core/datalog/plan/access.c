// How one atom is evaluated on a path: the index that it needs, its steps, and its expected size.
#include <math.h>

#include "core/datalog/plan/path.h"
#include "core/datalog/store/sample.h"

// A bag is scanned as it is unless a typical row has this many copies.
#define MOST_COPIES 1.5

#define LEAST_DOUBTFUL_FANOUT 32.0 // a smaller estimate is not worth a second opinion
#define SAMPLING_MARGIN 3.0        // and one within this factor of it stands

#define SEARCHES_OF_HOT_INDEX 3.0 // for each tuple of its relation

static bool is_wanted(const struct path *path, struct term term) {
    return term.kind == TERM_VARIABLE &&
           (path->scope->is_exact || path->draft->mentions[term.value] > 1);
}

void access_survey(struct access *access, const struct path *path, const struct literal *atom) {
    access->atom = atom;
    access->stored = database_get(path->draft->planner->database, atom->relation);
    access->key_count = access->value_count = access->value_column = 0;
    access->is_connected = access->needs_expansion = false;
    access->key[0] = access->values[0] = false; // the one stored column of a nullary relation
    for (uint32_t column = 0; column < atom->term_count; column++) {
        const struct term term = atom->terms[column];
        access->key[column] = path_knows(path, term, false);
        access->values[column] = !access->key[column] && is_wanted(path, term);
        access->key_count += access->key[column];
        access->value_count += access->values[column];
        access->value_column = access->values[column] ? column : access->value_column;
        if (access->key[column] && term.kind == TERM_VARIABLE) {
            access->is_connected |= !path->variables[term.value].operand.constant;
            access->needs_expansion |= !path_knows(path, term, true);
        }
    }
}

// ---- Estimates.

static double size_of(const struct stored *stored) {
    return fmax((double)stored_size(stored), 1);
}

static double distinct_in(const struct path *path, struct stored *stored, uint32_t column) {
    bool columns[MAX_ARITY];
    memset(columns, false, stored->width);
    columns[column] = true;
    return size_of(stored) / sample_group_size(stored, path->draft->planner->leader, columns);
}

// A few heavy keys make a typical group large, though the rows may never ask for them. Where the
// key comes from the plan's first atom, the two relations' samples show whether they do.
static double matches_of_start(const struct access *access, const struct path *path) {
    const struct planner *planner = path->draft->planner;
    const struct literal *start = path->draft->start;
    double least = INFINITY;
    for (uint32_t column = 0; start && column < access->atom->term_count; column++) {
        const struct term term = access->atom->terms[column];
        for (uint32_t at = 0; term.kind == TERM_VARIABLE && at < start->term_count; at++) {
            if (start->terms[at].kind == TERM_VARIABLE && start->terms[at].value == term.value) {
                struct stored *source = database_get(planner->database, start->relation);
                least = fmin(least,
                             sample_matches(access->stored, planner->leader, column, source, at));
            }
        }
    }
    return least;
}

double access_fanout(const struct access *access, const struct path *path) {
    struct worker *leader = path->draft->planner->leader;
    double matches = size_of(access->stored);
    double keys = 1; // how many different ones the rows may ask for
    for (uint32_t column = 0; column < access->atom->term_count; column++) {
        const struct term term = access->atom->terms[column];
        if (term.kind == TERM_CONSTANT) {
            matches *= sample_share(access->stored, leader, column, term.value);
        } else if (access->key[column]) {
            keys *= path->variables[term.value].distinct;
        }
    }
    if (!access->is_connected) {
        return matches;
    }
    const double group = sample_group_size(access->stored, leader, access->key);
    const double spread = matches / fmax(fmin(keys, path->rows), 1);
    // Rows that ask for more keys than there are find fewer matches, unless they crowd on the same
    // heavy keys as the tuples do. Neither is known, so take the middle.
    const double fanout = spread < group ? sqrt(spread * group) : group;
    if (fanout <= LEAST_DOUBTFUL_FANOUT) {
        return fanout;
    }
    const double most = SAMPLING_MARGIN * matches_of_start(access, path);
    return fmin(fanout, fmax(most, LEAST_DOUBTFUL_FANOUT));
}

// ---- Indexes.

static void add_missing_columns(const struct access *access, bool *values) {
    for (uint32_t column = 0; column < access->stored->width; column++) {
        values[column] = !access->key[column];
    }
}

// An index of an erasable relation holds every column.
static column_set held_values(const struct access *access, bool *all) {
    if (!access->stored->is_erasable) {
        return access->values;
    }
    add_missing_columns(access, all);
    return all;
}

static struct index *existing_index(const struct access *access) {
    bool all[MAX_ARITY];
    if (!access->value_count) {
        struct index *index = stored_find_index(access->stored, access->key, NULL);
        return index ? index : stored_find_projection(access->stored, access->key);
    }
    column_set values = held_values(access, all);
    return access->key_count ? stored_find_index(access->stored, access->key, values)
                             : stored_find_projection(access->stored, values);
}

double access_index_cost(const struct access *access) {
    return existing_index(access) ? 0 : INDEX_COST * (double)stored_size(access->stored);
}

static struct index *add_projection(struct planner *planner, struct stored *stored,
                                    column_set columns) {
    uint32_t last = 0;
    for (uint32_t column = 0; column < stored->width; column++) {
        last = columns[column] ? column : last;
    }
    return stored_add_projection(stored, planner->leader, columns, last, WHOLE_KEY);
}

static struct index *add_index(struct planner *planner, const struct access *access) {
    struct stored *stored = access->stored;
    bool all[MAX_ARITY];
    column_set values = held_values(access, all);
    if (!access->key_count) {
        return add_projection(planner, stored, values);
    }
    if (!access->value_count && (!stored->is_erasable || access->key_count == stored->width)) {
        return add_projection(planner, stored, access->key);
    }
    struct index *index = stored_add_index(stored, planner->leader, access->key, values, WHOLE_KEY);
    if (index->table->shape.value_width > 1) {
        planner_require_primary(planner, stored); // a list must be fed distinct tuples
    }
    return index;
}

// A trial must leave the relation as it is, so its steps get a table that is only a shape.
static const struct table *pretend_table(struct path *path, const struct access *access) {
    const uint32_t width = access->stored->width;
    struct table *table = ARENA_NEW(path->draft->scratch, struct table);
    uint32_t *columns = ARENA_ARRAY(path->draft->scratch, uint32_t, width + 1);
    uint32_t count = 0;
    column_set sides[] = {access->key, access->values};
    for (size_t side = 0; side < COUNT_OF(sides); side++) {
        for (uint32_t column = 0; column < width; column++) {
            if (sides[side][column]) {
                columns[count++] = column;
            }
        }
    }
    const uint32_t key_width = access->key_count ? access->key_count : count - 1;
    table->shape = (struct table_shape){columns, key_width, count - key_width, WHOLE_KEY};
    path->draft->builder.plan->cost += access_index_cost(access);
    return table;
}

static const struct table *use_index(struct path *path, struct stored *stored,
                                     struct index *index) {
    struct planner *planner = path->draft->planner;
    if (!index->is_filled) {
        VECTOR_PUSH(planner->database->arena, &planner->unfilled, stored);
    }
    builder_use_index(&path->draft->builder, index);
    return index->table;
}

static void note_searches(struct path *path, struct stored *stored, struct index *index) {
    struct planner *planner = path->draft->planner;

    if (!path->draft->is_trial && !index->is_hot && !stored->is_growing && !stored->is_erasable &&
        path->rows > SEARCHES_OF_HOT_INDEX * size_of(stored)) {
        index->is_hot = true;
        VECTOR_PUSH(planner->database->arena, &planner->unfilled, stored);
    }
}

static const struct table *require_table(struct path *path, const struct access *access) {
    struct index *index = existing_index(access);
    if (!index && path->draft->is_trial) {
        return pretend_table(path, access);
    }
    index = index ? index : add_index(path->draft->planner, access);
    if (access->key_count) {
        note_searches(path, access->stored, index);
    }
    return use_index(path, access->stored, index);
}

// ---- Steps.

// The term in a stored column. A nullary relation's holds nothing of interest.
static struct term term_at(const struct access *access, uint32_t column) {
    return access->atom->term_count ? access->atom->terms[column]
                                    : (struct term){.kind = TERM_WILDCARD};
}

static struct step *add_probe(struct path *path, const struct access *access,
                              const struct table *table, enum step_kind kind) {
    const uint32_t count = table->shape.key_width + (kind == STEP_MEMBER);
    struct operand *inputs = ARENA_ARRAY(path->draft->scratch, struct operand, count);
    for (uint32_t at = 0; at < count; at++) {
        inputs[at] = path_use(path, term_at(access, table->shape.columns[at]));
    }
    struct step *step = path_add_step(path, kind, inputs, count);
    step->stored = access->stored;
    step->table = table;
    return step;
}

static const struct table *any_table(struct path *path, struct stored *stored) {
    if (path->draft->is_trial) {
        return NULL;
    }
    return use_index(path, stored, planner_require_primary(path->draft->planner, stored));
}

void access_check(struct path *path, const struct access *access) {
    const bool is_negated = access->atom->kind == LITERAL_NEGATION;
    struct step *step = NULL;
    if (access->key_count) {
        const struct table *table = require_table(path, access);
        const bool by_key = !table->key_shift && table->shape.key_width == access->key_count;
        step = add_probe(path, access, table, by_key ? STEP_LOOKUP : STEP_MEMBER);
        path->rows *= is_negated ? 1 : fmin(access_fanout(access, path), 1);
    } else {
        step = path_add_step(path, STEP_NONEMPTY, NULL, 0);
        step->stored = access->stored;
        step->table = any_table(path, access->stored);
    }
    step->is_negated = is_negated;
}

struct step *access_look_up(struct path *path, const struct access *access) {
    struct step *step = add_probe(path, access, require_table(path, access), STEP_LOOKUP);
    builder_add_outputs(&path->draft->builder, step, 1, true);
    return step;
}

void access_bind(struct path *path, const struct access *access, uint32_t column,
                 struct operand values) {
    const struct term term = term_at(access, column);
    if (term.kind == TERM_CONSTANT || is_wanted(path, term)) {
        path_bind(path, term, values, distinct_in(path, access->stored, column));
    }
}

static void expand_columns(struct path *path, const struct access *access, struct operand set,
                           const uint32_t *columns, uint32_t count, double fanout) {
    path->rows *= fanout;
    struct step *step = path_add_step(path, STEP_EXPAND, &set, 1);
    step->fanout = (float)fanout;
    builder_add_outputs(&path->draft->builder, step, count, false);
    for (uint32_t at = 0; at < count; at++) {
        access_bind(path, access, columns[at], step->outputs[at]);
    }
}

static void offer(struct path *path, const struct access *access, uint32_t column,
                  struct operand set, double fanout) {
    const struct term term = term_at(access, column);
    if (path_knows(path, term, false)) {
        expand_columns(path, access, set, &column, 1, fanout);
    } else if (is_wanted(path, term)) {
        path->rows *= fmin(fanout, 1);
        path->variables[term.value] = (struct variable){
            .state = VARIABLE_OFFERED,
            .operand = set,
            .fanout = fmax(fanout, 1),
            .distinct = distinct_in(path, access->stored, column),
        };
    }
}

// A count needs only the length of a list whose values nothing reads.
static bool is_only_counted(const struct path *path, const struct access *access) {
    if (!path->scope->aggregate || path->scope->aggregate->kind != AGGREGATE_COUNT) {
        return false;
    }
    for (uint32_t column = 0; column < access->atom->term_count; column++) {
        if (access->values[column] && path->draft->mentions[term_at(access, column).value] > 1) {
            return false;
        }
    }
    return true;
}

void access_open(struct path *path, const struct access *access, const struct step *lookup,
                 double fanout) {
    const struct table_shape *shape = &lookup->table->shape;
    const uint32_t *columns = shape->columns + shape->key_width;
    if (shape->value_width == 1 || is_only_counted(path, access)) {
        offer(path, access, columns[0], lookup->outputs[0], fanout);
        return;
    }
    expand_columns(path, access, lookup->outputs[0], columns, shape->value_width, fanout);
}

// Repeats cost only time, but a join would multiply that.
static bool can_scan_bag(const struct path *path, struct stored *stored) {
    if (!stored->bag || stored->primary || path->scope->is_exact) {
        return false;
    }
    bool all[MAX_ARITY];
    memset(all, true, stored->width);
    return path->scope->body->count == 1 || path->draft->is_trial ||
           sample_group_size(stored, path->draft->planner->leader, all) < MOST_COPIES;
}

static void scan_bag(struct path *path, const struct access *access) {
    struct step *step = path_add_step(path, STEP_BAG, NULL, 0);
    step->stored = access->stored;
    builder_add_outputs(&path->draft->builder, step, access->stored->width, false);
    path->rows = size_of(access->stored);
    for (uint32_t column = 0; column < access->stored->width; column++) {
        access_bind(path, access, column, step->outputs[column]);
    }
}

void access_scan(struct path *path, const struct access *access, enum step_kind kind) {
    struct stored *stored = access->stored;
    const bool is_first = !path->draft->builder.plan->first;
    if (is_first && (can_scan_bag(path, stored) || (path->draft->is_trial && !stored->primary))) {
        scan_bag(path, access);
        return;
    }
    const struct table *table =
        is_first ? use_index(path, stored, planner_require_primary(path->draft->planner, stored))
                 : require_table(path, access);
    const struct table_shape *shape = &table->shape;
    struct step *step = path_add_step(path, kind, NULL, 0);
    step->stored = stored;
    step->table = table;
    builder_add_outputs(&path->draft->builder, step, shape->key_width + 1, true);
    const double keys = table->counts ? fmax((double)table_key_count(table), 1) : 1;
    path->rows *= keys;
    for (uint32_t at = 0; at < shape->key_width && !table->key_shift; at++) {
        access_bind(path, access, shape->columns[at], step->outputs[at]);
    }
    const uint32_t set_column = shape->columns[shape->key_width];
    offer(path, access, set_column, step->outputs[shape->key_width], size_of(stored) / keys);
    if (kind == STEP_DELTA && term_at(access, set_column).kind == TERM_VARIABLE) {
        path->variables[term_at(access, set_column).value].is_loose = true;
    }
}
