// The set column should be one that joins do not look at, so that its sets travel whole from a
// delta to the head. Better still is to partition on a column that the recursion carries through
// unchanged: then every tuple is derived by its own owner, and none moves.
#include "core/datalog/plan/layout.h"

#include "core/datalog/store/sample.h"

enum {
    SPARE_KEYS = 32 // beyond one for four workers, for a carried column to spread the work
};

#define CLEAR_MARGIN                                                                               \
    1.5 // by which an earlier column's sets must be larger, to win over a later one

bool literal_is_recursive(const struct program *program, const struct literal *literal,
                          uint32_t stratum) {
    return literal->kind == LITERAL_ATOM && literal->relation < program->relation_count &&
           program->relations[literal->relation].stratum == stratum;
}

static bool is_variable(struct term term, uint32_t variable) {
    return term.kind == TERM_VARIABLE && term.value == variable;
}

static bool is_joined_on(const struct body *body, const struct literal *atom, struct term term) {
    for (uint32_t at = 0; at < body->count && term.kind == TERM_VARIABLE; at++) {
        const struct literal *other = &body->literals[at];
        for (uint32_t column = 0; other != atom && column < other->term_count; column++) {
            if (is_variable(other->terms[column], term.value)) {
                return true;
            }
        }
    }
    return term.kind == TERM_CONSTANT;
}

void layout_count_joins(const struct planner *planner, const struct rule *rule, uint32_t literal) {
    const struct literal *atom = &rule->body.literals[literal];
    struct stored *stored = database_get(planner->database, atom->relation);
    if (!stored->joins) {
        stored->joins = ARENA_ARRAY(stored->arena, uint32_t, stored->width);
    }
    for (uint32_t column = 0; column < atom->term_count; column++) {
        stored->joins[column] += is_joined_on(&rule->body, atom, atom->terms[column]);
    }
}

// Subsumption compares the tuples that agree on all else, so its column is the natural set.
static uint32_t compared_column(const struct relation *relation) {
    const struct literal *atoms = relation->subsumptions[0].body.literals;
    uint32_t column = relation->arity - 1;
    while (column && is_variable(atoms[0].terms[column], atoms[1].terms[column].value)) {
        column--;
    }
    return column;
}

// How large the seeds' sets would be with this set column. 1 if there are no seeds to ask.
static double set_size_with(const struct planner *planner, struct stored *seeds, uint32_t column) {
    if (!seeds) {
        return 1;
    }
    bool key[MAX_ARITY];
    memset(key, true, seeds->width);
    key[column] = false;
    return sample_group_size(seeds, planner->leader, key);
}

static uint32_t count_mentions(const struct body *body, uint32_t variable) {
    uint32_t count = 0;
    for (uint32_t at = 0; at < body->count; at++) {
        for (uint32_t term = 0; term < body->literals[at].term_count; term++) {
            count += is_variable(body->literals[at].terms[term], variable);
        }
    }
    return count;
}

// The rules whose head can take this column as a whole set, since only one literal mentions it.
static uint32_t count_set_heads(const struct relation *relation, uint32_t column) {
    uint32_t count = 0;
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        const struct rule *rule = &relation->rules[at];
        count += rule->head[column].kind == TERM_VARIABLE &&
                 count_mentions(&rule->body, rule->head[column].value) == 1;
    }
    return count;
}

static uint32_t choose_set_column(const struct planner *planner, uint32_t number, uint32_t excluded,
                                  struct stored *seeds) {
    const struct program *program = planner->database->program;
    const struct relation *relation = &program->relations[number];
    if (relation->arity < 2 || relation->is_equivalence) {
        return relation->is_equivalence;
    }
    if (relation->subsumption_count) {
        return compared_column(relation);
    }
    const uint32_t *joins = database_get(planner->database, number)->joins;
    if (!joins) {
        return relation->arity - 1 - (excluded == relation->arity - 1);
    }
    uint32_t best = excluded == 0;
    for (uint32_t column = best + 1; column < relation->arity; column++) {
        int64_t gain = (int64_t)joins[best] - joins[column];
        gain = gain ? gain
                    : (int64_t)count_set_heads(relation, column) - count_set_heads(relation, best);
        if (column != excluded &&
            (gain > 0 || (gain == 0 && set_size_with(planner, seeds, column) * CLEAR_MARGIN >=
                                           set_size_with(planner, seeds, best)))) {
            best = column;
        }
    }
    return best;
}

static bool is_carried(const struct program *program, uint32_t number, uint32_t column) {
    const struct relation *relation = &program->relations[number];
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        const struct rule *rule = &relation->rules[at];
        for (uint32_t position = 0; position < rule->body.count; position++) {
            const struct literal *atom = &rule->body.literals[position];
            if (literal_is_recursive(program, atom, relation->stratum) &&
                (atom->relation != number || rule->head[column].kind != TERM_VARIABLE ||
                 !is_variable(atom->terms[column], rule->head[column].value))) {
                return false;
            }
        }
    }
    return true;
}

struct layout layout_from_rules(const struct planner *planner, uint32_t relation) {
    return (struct layout){choose_set_column(planner, relation, WHOLE_KEY, NULL), WHOLE_KEY};
}

struct layout layout_from_seeds(const struct planner *planner, uint32_t relation,
                                struct stored *seeds) {
    const struct program *program = planner->database->program;
    uint32_t partition = WHOLE_KEY;
    double most_keys = (double)planner->leader->count / 4 + SPARE_KEYS;
    bool alone[MAX_ARITY];
    memset(alone, false, seeds->width);
    for (uint32_t column = 0; column < seeds->width && seeds->width > 1; column++) {
        if (is_carried(program, relation, column)) {
            alone[column] = true;
            const double keys =
                (double)stored_size(seeds) / sample_group_size(seeds, planner->leader, alone);
            alone[column] = false;
            partition = keys > most_keys ? column : partition;
            most_keys = keys > most_keys ? keys : most_keys;
        }
    }
    return (struct layout){choose_set_column(planner, relation, partition, seeds), partition};
}
