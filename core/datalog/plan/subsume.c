#include "core/datalog/plan/subsume.h"

#include "core/datalog/plan/layout.h"
#include "core/datalog/plan/parts.h"

static bool is_same_term(struct term left, struct term right) {
    return left.kind == right.kind && left.value == right.value;
}

static bool mentions_once(const struct literal *atom, struct term term) {
    uint32_t count = 0;
    for (uint32_t column = 0; column < atom->term_count; column++) {
        count += is_same_term(atom->terms[column], term);
    }
    return term.kind == TERM_VARIABLE && count == 1;
}

bool subsume_is_extremum(const struct relation *relation, struct extremum *extremum) {
    if (relation->subsumption_count != 1 || relation->subsumptions[0].body.count != 3) {
        return false;
    }
    const struct literal *worse = &relation->subsumptions[0].body.literals[0];
    const struct literal *better = worse + 1;
    const struct literal *test = worse + 2;
    if (test->kind != LITERAL_TEST || test->operation < OPERATION_LESS ||
        test->operation > OPERATION_GREATER_OR_EQUAL ||
        (test->type != TYPE_NUMBER && test->type != TYPE_UNSIGNED)) {
        return false;
    }
    uint32_t differing = 0;
    for (uint32_t column = 0; column < relation->arity; column++) {
        if (!mentions_once(worse, worse->terms[column]) ||
            !mentions_once(better, better->terms[column])) {
            return false;
        }
        if (!is_same_term(worse->terms[column], better->terms[column])) {
            extremum->column = column;
            differing++;
        }
    }
    if (differing != 1) {
        return false;
    }
    const bool worse_is_left = is_same_term(test->terms[0], worse->terms[extremum->column]);
    extremum->type = test->type;
    extremum->keeps_least = worse_is_left == (test->operation >= OPERATION_GREATER);
    return is_same_term(test->terms[!worse_is_left], worse->terms[extremum->column]) &&
           is_same_term(test->terms[worse_is_left], better->terms[extremum->column]);
}

struct maker {
    struct arena *arena;
    const struct program *program;
    uint32_t relation;
};

static uint32_t number_of(const struct maker *maker, enum part part) {
    return part_number(maker->program, maker->relation, part);
}

// A copy of the clause over other parts, with room for one more literal.
static struct rule over_parts(const struct maker *maker, struct rule clause, enum part head,
                              enum part worse, enum part better, struct literal **literals) {
    *literals = ARENA_ARRAY(maker->arena, struct literal, clause.body.count + 1);
    memcpy(*literals, clause.body.literals, clause.body.count * sizeof **literals);
    (*literals)[0].relation = number_of(maker, worse);
    (*literals)[1].relation = number_of(maker, better);
    clause.relation = number_of(maker, head);
    clause.body.literals = *literals;
    return clause;
}

// The clause between different tuples of one part: a rule for each column in which they may differ.
// The test comes before the body, which it guards.
static size_t within_part(const struct maker *maker, const struct rule *clause, enum part head,
                          enum part part, struct rule *rules) {
    size_t count = 0;
    for (uint32_t column = 0; column < clause->body.literals[0].term_count; column++) {
        const struct term pair[] = {clause->body.literals[0].terms[column],
                                    clause->body.literals[1].terms[column]};
        if (is_same_term(pair[0], pair[1])) {
            continue;
        }
        struct literal *literals = NULL;
        rules[count] = over_parts(maker, *clause, head, part, part, &literals);
        memmove(literals + 3, literals + 2, (clause->body.count - 2) * sizeof *literals);
        literals[2] = (struct literal){.kind = LITERAL_TEST,
                                       .terms = arena_copy(maker->arena, pair, sizeof pair),
                                       .term_count = 2,
                                       .operation = OPERATION_NOT_EQUAL,
                                       .type = TYPE_UNSIGNED,
                                       .place = clause->place};
        rules[count++].body.count++;
    }
    return count;
}

// rejected(k, v) :- proposed(k, v), best = min b : { proposed(k, b) }, v != best.
// Comparing every pair instead would take the square of the proposals for one key.
static struct rule all_but_best(const struct maker *maker, const struct rule *clause,
                                struct extremum extremum) {
    struct literal *literals = NULL;
    struct rule rule =
        over_parts(maker, *clause, PART_REJECTED, PART_PROPOSED, PART_PROPOSED, &literals);
    const struct literal *better = arena_copy(maker->arena, &literals[1], sizeof *literals);
    uint32_t *key = ARENA_ARRAY(maker->arena, uint32_t, better->term_count);
    struct aggregate *best = ARENA_NEW(maker->arena, struct aggregate);
    *best = (struct aggregate){extremum.keeps_least ? AGGREGATE_MIN : AGGREGATE_MAX,
                               better->terms[extremum.column],
                               {better, 1},
                               key,
                               0};
    for (uint32_t column = 0; column < better->term_count; column++) {
        if (column != extremum.column) {
            key[best->input_count++] = better->terms[column].value;
        }
    }
    const struct term pair[] = {{TERM_VARIABLE, rule.variable_count++},
                                literals[0].terms[extremum.column]};
    literals[2].terms = arena_copy(maker->arena, pair, sizeof pair);
    literals[2].operation = OPERATION_NOT_EQUAL;
    literals[1] = (struct literal){.kind = LITERAL_AGGREGATE,
                                   .terms = literals[2].terms,
                                   .term_count = 1,
                                   .type = extremum.type,
                                   .aggregate = best,
                                   .place = clause->place};
    return rule;
}

// Then a tuple can become subsumed with no new tuple of its own relation to do it.
static bool depends_on_stratum(const struct maker *maker, const struct rule *clause) {
    const uint32_t stratum = maker->program->relations[maker->relation].stratum;
    for (uint32_t at = 2; at < clause->body.count; at++) {
        if (literal_is_recursive(maker->program, &clause->body.literals[at], stratum)) {
            return true;
        }
    }
    return false;
}

static void add_clause(const struct maker *maker, const struct rule *clause,
                       struct subsumption_rules *rules) {
    const struct relation *relation = &maker->program->relations[maker->relation];
    struct rule *made = ARENA_ARRAY(maker->arena, struct rule, relation->arity + 1);
    struct literal *literals = NULL;
    struct extremum extremum = {0};
    size_t count = 1;
    if (subsume_is_extremum(relation, &extremum)) {
        made[0] = all_but_best(maker, clause, extremum);
    } else {
        count = within_part(maker, clause, PART_REJECTED, PART_PROPOSED, made);
    }
    for (size_t at = 0; at < count; at++) {
        VECTOR_PUSH(maker->arena, &rules->rejecting_by_proposed, made[at]);
    }
    made[0] = over_parts(maker, *clause, PART_REJECTED, PART_PROPOSED, PART_MAIN, &literals);
    VECTOR_PUSH(maker->arena, &rules->rejecting_by_main, made[0]);
    rules->reads_own_stratum |= depends_on_stratum(maker, clause);

    count = depends_on_stratum(maker, clause)
                ? within_part(maker, clause, PART_DOOMED, PART_MAIN, made)
                : 0;
    made[count++] = over_parts(maker, *clause, PART_DOOMED, PART_MAIN, PART_ACCEPTED, &literals);
    const struct literal worse = literals[0];
    literals[0] = literals[1];
    literals[1] = worse;
    for (size_t at = 0; at < count; at++) {
        VECTOR_PUSH(maker->arena, &rules->dooming, made[at]);
    }
}

struct subsumption_rules subsume_rules(struct arena *arena, const struct program *program,
                                       uint32_t relation) {
    const struct maker maker = {arena, program, relation};
    const struct part_atom accepted[] = {{PART_PROPOSED, LITERAL_ATOM},
                                         {PART_REJECTED, LITERAL_NEGATION},
                                         {PART_MAIN, LITERAL_NEGATION}};
    struct subsumption_rules rules = {
        .accepting =
            parts_rule(arena, program, relation, PART_ACCEPTED, accepted, COUNT_OF(accepted))};
    for (uint32_t at = 0; at < program->relations[relation].subsumption_count; at++) {
        add_clause(&maker, &program->relations[relation].subsumptions[at], &rules);
    }
    return rules;
}
