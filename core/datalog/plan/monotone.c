// The values of the compared column are followed through each rule. They may pass through sums,
// minima and maxima to the same column of the head, and may be tested against a bound that a better
// value also meets. Any other use could tell a better value from a worse one.
#include "core/datalog/plan/monotone.h"

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/rewrite.h"

struct flow {
    struct extremum extremum;
    bool *is_ranked; // for each variable: it improves as the recursive atoms do
    uint32_t *other_uses;
};

static bool is_ranked(const struct flow *flow, struct term term) {
    return term.kind == TERM_VARIABLE && flow->is_ranked[term.value];
}

static void allow_use(const struct flow *flow, struct term term) {
    if (is_ranked(flow, term)) {
        flow->other_uses[term.value]--;
    }
}

// Returns false if the term is not a variable that only this defines.
static bool rank_term(const struct flow *flow, struct term term) {
    if (term.kind != TERM_VARIABLE || flow->is_ranked[term.value]) {
        return false;
    }
    flow->is_ranked[term.value] = true;
    allow_use(flow, term);
    return true;
}

static bool follow_computation(const struct flow *flow, const struct literal *literal) {
    const enum operation operation = literal->operation;
    const bool is_symmetric =
        operation == OPERATION_ADD || operation == OPERATION_MIN || operation == OPERATION_MAX;
    if (!is_symmetric && operation != OPERATION_SUBTRACT) {
        return true;
    }
    const struct term left = literal->terms[1];
    const struct term right = is_symmetric ? literal->terms[2] : (struct term){TERM_CONSTANT, 0};
    allow_use(flow, left);
    allow_use(flow, right);
    return (!is_ranked(flow, left) && !is_ranked(flow, right)) ||
           rank_term(flow, literal->terms[0]);
}

static void follow_test(const struct flow *flow, const struct literal *literal) {
    if (literal->operation >= OPERATION_LESS && literal->operation <= OPERATION_GREATER_OR_EQUAL) {
        const bool left_is_less = literal->operation <= OPERATION_LESS_OR_EQUAL;
        allow_use(flow, literal->terms[left_is_less != flow->extremum.keeps_least]);
    }
}

static bool rule_is_monotone(struct arena *arena, const struct program *program,
                             const struct rule *rule, struct extremum extremum) {
    const struct flow flow = {extremum, ARENA_ARRAY(arena, bool, rule->variable_count),
                              rule_mentions(arena, program, rule)};
    const struct literal *literals = rule->body.literals;
    bool holds = !body_applies(&rule->body, OPERATION_AUTOINC) &&
                 !body_applies(&rule->body, OPERATION_ITERATION);
    for (uint32_t at = 0; at < rule->body.count; at++) {
        if (literals[at].kind == LITERAL_ATOM && literals[at].relation == rule->relation) {
            holds &= rank_term(&flow, literals[at].terms[extremum.column]);
        }
    }
    for (uint32_t at = 0; at < rule->body.count; at++) {
        if (literals[at].kind == LITERAL_COMPUTE && literals[at].type == extremum.type) {
            holds &= follow_computation(&flow, &literals[at]);
        }
    }
    for (uint32_t at = 0; at < rule->body.count; at++) {
        if (literals[at].kind == LITERAL_TEST && literals[at].type == extremum.type) {
            follow_test(&flow, &literals[at]);
        }
    }
    allow_use(&flow, rule->head[extremum.column]);
    for (uint32_t variable = 0; variable < rule->variable_count; variable++) {
        holds &= !flow.is_ranked[variable] || !flow.other_uses[variable];
    }
    return holds;
}

bool extremum_is_monotone(struct arena *arena, const struct program *program, uint32_t relation,
                          struct extremum *extremum) {
    const struct relation *declared = &program->relations[relation];
    bool holds = program->strata[declared->stratum].count == 1 && !declared->has_size_limit &&
                 !declared->choice_domain_count && !declared->is_equivalence &&
                 subsume_is_extremum(declared, extremum);
    for (uint32_t at = 0; holds && at < declared->rule_count; at++) {
        holds = rule_is_monotone(arena, program, &declared->rules[at], *extremum);
    }
    return holds;
}
