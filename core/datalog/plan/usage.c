#include "core/datalog/plan/usage.h"

#include <string.h>

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/rewrite.h"

bool usage_has_directive(const struct relation *relation, enum directive_kind kind) {
    for (uint32_t at = 0; at < relation->directive_count; at++) {
        if (relation->directives[at].kind == kind) {
            return true;
        }
    }
    return false;
}

bool relation_is_selective(const struct relation *relation) {
    return relation->subsumption_count || relation->choice_domain_count || relation->is_equivalence;
}

bool relation_applies(const struct relation *relation, enum operation operation) {
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        if (body_applies(&relation->rules[at].body, operation)) {
            return true;
        }
    }
    return false;
}

bool stratum_depends_on_order(const struct program *program, uint32_t number) {
    for (uint32_t at = 0; at < program->strata[number].count; at++) {
        const struct relation *relation =
            &program->relations[program->strata[number].relations[at]];
        if (relation_is_selective(relation) || relation->has_size_limit ||
            relation_applies(relation, OPERATION_AUTOINC) ||
            relation_applies(relation, OPERATION_ITERATION)) {
            return true;
        }
    }
    return false;
}

struct reader {
    struct usage *usages;
    uint32_t stratum;
    const uint32_t *mentions;
};

// Where tuples are counted, every column tells them apart.
static void mark_reads(const struct reader *reader, const struct body *body, bool counts) {
    for (uint32_t at = 0; at < body->count; at++) {
        const struct literal *literal = &body->literals[at];
        if (literal->aggregate) {
            mark_reads(reader, &literal->aggregate->body, true);
        }
        if (literal->kind != LITERAL_ATOM && literal->kind != LITERAL_NEGATION) {
            continue;
        }
        struct usage *usage = &reader->usages[literal->relation];
        usage->is_needed = true;
        usage->last_stratum = (uint32_t)max_size(usage->last_stratum, reader->stratum);
        for (uint32_t column = 0; column < literal->term_count; column++) {
            const struct term term = literal->terms[column];
            usage->is_read[column] |=
                counts || term.kind == TERM_CONSTANT ||
                (term.kind == TERM_VARIABLE && reader->mentions[term.value] > 1);
        }
    }
}

static void mark_rules(struct arena *arena, const struct program *program, struct reader reader,
                       const struct rule *rules, uint32_t count) {
    for (uint32_t at = 0; at < count; at++) {
        reader.mentions = rule_mentions(arena, program, &rules[at]);
        mark_reads(&reader, &rules[at].body, body_applies(&rules[at].body, OPERATION_AUTOINC));
    }
}

static void mark_stratum(struct arena *arena, const struct program *program, struct usage *usages,
                         uint32_t number) {
    const struct stratum *stratum = &program->strata[number];
    bool is_needed = false;
    for (uint32_t at = 0; at < stratum->count; at++) {
        is_needed |= usages[stratum->relations[at]].is_needed;
    }
    const struct reader reader = {usages, number, NULL};
    for (uint32_t at = 0; at < stratum->count && is_needed; at++) {
        const struct relation *relation = &program->relations[stratum->relations[at]];
        usages[stratum->relations[at]].is_needed = true;
        mark_rules(arena, program, reader, relation->rules, relation->rule_count);
        mark_rules(arena, program, reader, relation->subsumptions, relation->subsumption_count);
    }
}

const struct usage *usage_analyse(struct arena *arena, const struct program *program,
                                  bool keeps_all) {
    struct usage *usages = ARENA_ARRAY(arena, struct usage, program->relation_count);
    for (uint32_t at = 0; at < program->relation_count; at++) {
        const struct relation *relation = &program->relations[at];
        const bool is_result = keeps_all || usage_has_directive(relation, DIRECTIVE_OUTPUT) ||
                               usage_has_directive(relation, DIRECTIVE_PRINTSIZE);
        usages[at] = (struct usage){
            .is_needed = is_result,
            .last_stratum = keeps_all ? program->stratum_count : relation->stratum,
            .is_read = ARENA_ARRAY(arena, bool, relation->arity),
        };
        memset(usages[at].is_read,
               is_result || relation_is_selective(relation) || relation->has_size_limit,
               relation->arity);
    }
    for (uint32_t number = program->stratum_count; number-- > 0;) {
        mark_stratum(arena, program, usages, number);
    }
    return usages;
}
