#include "core/datalog/plan/rewrite.h"

#include "core/datalog/plan/conditions.h"
#include "core/datalog/plan/parts.h"
#include "core/datalog/plan/widen.h"

struct rewriter {
    struct arena *arena;
    const struct program *program;
    VECTOR(struct term) meanings; // for each variable: itself, or what it stands for
};

typedef VECTOR(struct literal) literal_vector;

static struct term new_variable(struct rewriter *rewriter) {
    const struct term variable = {TERM_VARIABLE, (uint32_t)rewriter->meanings.count};
    VECTOR_PUSH(rewriter->arena, &rewriter->meanings, variable);
    return variable;
}

static bool is_same_term(struct term left, struct term right) {
    return left.kind == right.kind && left.value == right.value;
}

static struct term resolve(const struct rewriter *rewriter, struct term term) {
    while (term.kind == TERM_VARIABLE &&
           !is_same_term(term, rewriter->meanings.items[term.value])) {
        term = rewriter->meanings.items[term.value];
    }
    return term;
}

static struct term *resolve_all(struct rewriter *rewriter, const struct term *terms, uint32_t count,
                                bool names_wildcards) {
    struct term *resolved = ARENA_ARRAY(rewriter->arena, struct term, count);
    for (uint32_t at = 0; at < count; at++) {
        const bool is_named = names_wildcards && terms[at].kind == TERM_WILDCARD;
        resolved[at] = is_named ? new_variable(rewriter) : resolve(rewriter, terms[at]);
    }
    return resolved;
}

// What an aggregate's body says of one of its inputs holds inside it alone.
static bool can_replace(struct term term, const struct aggregate *scope) {
    for (uint32_t at = 0; scope && at < scope->input_count; at++) {
        if (scope->inputs[at] == term.value) {
            return false;
        }
    }
    return term.kind == TERM_VARIABLE;
}

// Returns false if the equality must stay as a test.
static bool unify(struct rewriter *rewriter, const struct literal *equality,
                  const struct aggregate *scope) {
    const struct term left = resolve(rewriter, equality->terms[0]);
    const struct term right = resolve(rewriter, equality->terms[1]);
    if (left.kind == TERM_WILDCARD || right.kind == TERM_WILDCARD) {
        return true;
    }
    if (can_replace(left, scope)) {
        rewriter->meanings.items[left.value] = right;
    } else if (can_replace(right, scope)) {
        rewriter->meanings.items[right.value] = left;
    }
    return is_same_term(resolve(rewriter, left), resolve(rewriter, right));
}

static struct literal with_pair(struct rewriter *rewriter, struct literal literal, struct term left,
                                struct term right) {
    const struct term pair[] = {left, right};
    literal.terms = arena_copy(rewriter->arena, pair, sizeof pair);
    return literal;
}

// R(x, y) is R(x, r), R(y, r).
static void add_related(struct rewriter *rewriter, literal_vector *literals, struct literal atom) {
    const struct term representative = new_variable(rewriter);
    atom.kind = LITERAL_ATOM;
    for (uint32_t side = 0; side < 2; side++) {
        const struct literal half = with_pair(rewriter, atom, atom.terms[side], representative);
        VECTOR_PUSH(rewriter->arena, literals, half);
    }
}

// !R(x, _) is unchanged, since R is reflexive. !R(x, y) is 0 = count : { R(x, y) }.
static struct literal unrelated(struct rewriter *rewriter, struct literal negation) {
    const struct term *terms = negation.terms;
    if (terms[0].kind == TERM_WILDCARD || terms[1].kind == TERM_WILDCARD) {
        const bool swaps = terms[0].kind == TERM_WILDCARD;
        return with_pair(rewriter, negation, terms[swaps], terms[!swaps]);
    }
    literal_vector related = {0};
    add_related(rewriter, &related, negation);
    uint32_t *inputs = ARENA_ARRAY(rewriter->arena, uint32_t, 2);
    struct aggregate *count = ARENA_NEW(rewriter->arena, struct aggregate);
    *count = (struct aggregate){.kind = AGGREGATE_COUNT,
                                .target.kind = TERM_WILDCARD,
                                .body = {related.items, 2},
                                .inputs = inputs};
    for (uint32_t side = 0; side < 2; side++) {
        if (terms[side].kind == TERM_VARIABLE) {
            inputs[count->input_count++] = terms[side].value;
        }
    }
    const struct term zero = {TERM_CONSTANT, 0};
    return (struct literal){.kind = LITERAL_AGGREGATE,
                            .terms = arena_copy(rewriter->arena, &zero, sizeof zero),
                            .term_count = 1,
                            .aggregate = count,
                            .place = negation.place};
}

static struct body rewrite_body(struct rewriter *rewriter, const struct body *body,
                                const struct aggregate *scope);

static const struct aggregate *rewrite_aggregate(struct rewriter *rewriter,
                                                 const struct aggregate *original) {
    struct aggregate *aggregate = ARENA_NEW(rewriter->arena, struct aggregate);
    uint32_t *inputs = ARENA_ARRAY(rewriter->arena, uint32_t, original->input_count);
    *aggregate = (struct aggregate){.kind = original->kind, .inputs = inputs};
    for (uint32_t at = 0; at < original->input_count; at++) {
        const struct term input =
            resolve(rewriter, (struct term){TERM_VARIABLE, original->inputs[at]});
        if (input.kind == TERM_VARIABLE) {
            inputs[aggregate->input_count++] = input.value;
        }
    }
    aggregate->body = rewrite_body(rewriter, &original->body, aggregate);
    const struct term none = {TERM_WILDCARD, 0};
    aggregate->target =
        resolve(rewriter, original->kind == AGGREGATE_COUNT ? none : original->target);
    return aggregate;
}

static void add_rewritten(struct rewriter *rewriter, literal_vector *literals,
                          struct literal literal) {
    const bool is_atom = literal.kind == LITERAL_ATOM;
    literal.terms = resolve_all(rewriter, literal.terms, literal.term_count, is_atom);
    literal.aggregate =
        literal.kind == LITERAL_AGGREGATE ? rewrite_aggregate(rewriter, literal.aggregate) : NULL;
    const bool is_equivalence = (is_atom || literal.kind == LITERAL_NEGATION) &&
                                rewriter->program->relations[literal.relation].is_equivalence;
    if (is_equivalence && is_atom) {
        add_related(rewriter, literals, literal);
        return;
    }
    literal = is_equivalence ? unrelated(rewriter, literal) : literal;
    VECTOR_PUSH(rewriter->arena, literals, literal);
}

static struct body rewrite_body(struct rewriter *rewriter, const struct body *body,
                                const struct aggregate *scope) {
    bool *is_absorbed = ARENA_ARRAY(rewriter->arena, bool, body->count);
    for (uint32_t at = 0; at < body->count; at++) {
        const struct literal *literal = &body->literals[at];
        is_absorbed[at] = literal->kind == LITERAL_EQUAL && unify(rewriter, literal, scope);
    }
    literal_vector literals = {0};
    for (uint32_t at = 0; at < body->count; at++) {
        if (!is_absorbed[at]) {
            add_rewritten(rewriter, &literals, body->literals[at]);
        }
    }
    return (struct body){literals.items, (uint32_t)literals.count};
}

static uint32_t arity_of(const struct program *program, const struct rule *rule) {
    return program->relations[rule->relation % program->relation_count].arity;
}

static struct rule rewrite_rule(struct arena *arena, const struct program *program,
                                struct rule rule) {
    struct rewriter rewriter = {.arena = arena, .program = program};
    rewriter.meanings.items = ARENA_ARRAY(arena, struct term, rule.variable_count);
    rewriter.meanings.capacity = rule.variable_count;
    while (rewriter.meanings.count < rule.variable_count) {
        new_variable(&rewriter);
    }
    rule.body = rewrite_body(&rewriter, &rule.body, NULL);
    rule.head = resolve_all(&rewriter, rule.head, arity_of(program, &rule), false);
    rule.variable_count = (uint32_t)rewriter.meanings.count;
    return rule;
}

static struct rule *rewrite_rules(struct arena *arena, const struct program *program,
                                  const struct rule *rules, uint32_t count) {
    struct rule *rewritten = ARENA_ARRAY(arena, struct rule, count);
    for (uint32_t at = 0; at < count; at++) {
        rewritten[at] = rewrite_rule(arena, program, rules[at]);
    }
    return rewritten;
}

struct program *rewrite_program(struct arena *arena, const struct program *program) {
    struct relation *relations = ARENA_ARRAY(arena, struct relation, program->relation_count);
    for (uint32_t at = 0; at < program->relation_count; at++) {
        struct relation *relation = &relations[at];
        *relation = program->relations[at];
        struct rule *rules = rewrite_rules(arena, program, relation->rules, relation->rule_count);
        for (uint32_t rule = 0; rule < relation->rule_count; rule++) {
            rules[rule] = rule_with_conditions(arena, program, rules[rule]);
        }
        relation->rules = rules;
        relation->subsumptions =
            rewrite_rules(arena, program, relation->subsumptions, relation->subsumption_count);
    }
    struct program *rewritten = arena_copy(arena, program, sizeof *program);
    rewritten->relations = relations;
    widen_atoms(arena, rewritten);
    return rewritten;
}

void program_set_strata(struct program *program, struct relation *relations,
                        const struct stratum *strata, uint32_t count) {
    for (uint32_t number = 0; number < count; number++) {
        for (uint32_t at = 0; at < strata[number].count; at++) {
            relations[strata[number].relations[at]].stratum = number;
        }
    }
    program->relations = relations;
    program->strata = strata;
    program->stratum_count = count;
}

const struct rule *rewrite_all_pairs(struct arena *arena, const struct program *program,
                                     uint32_t relation) {
    const struct part_atom itself = {PART_MAIN, LITERAL_ATOM};
    return rewrite_rules(arena, program,
                         parts_rule(arena, program, relation, PART_MAIN, &itself, 1), 1);
}

static void count_terms(uint32_t *mentions, const struct term *terms, uint32_t count) {
    for (uint32_t at = 0; at < count; at++) {
        if (terms[at].kind == TERM_VARIABLE) {
            mentions[terms[at].value]++;
        }
    }
}

static void count_body(uint32_t *mentions, const struct body *body) {
    for (uint32_t at = 0; at < body->count; at++) {
        const struct literal *literal = &body->literals[at];
        count_terms(mentions, literal->terms, literal->term_count);
        if (literal->aggregate) {
            for (uint32_t input = 0; input < literal->aggregate->input_count; input++) {
                mentions[literal->aggregate->inputs[input]]++;
            }
            count_terms(mentions, &literal->aggregate->target, 1);
            count_body(mentions, &literal->aggregate->body);
        }
    }
}

uint32_t *rule_mentions(struct arena *arena, const struct program *program,
                        const struct rule *rule) {
    uint32_t *mentions = ARENA_ARRAY(arena, uint32_t, rule->variable_count);
    count_terms(mentions, rule->head, arity_of(program, rule));
    count_body(mentions, &rule->body);
    return mentions;
}
