#include "core/datalog/plan/sources.h"

#include "core/datalog/plan/parts.h"
#include "core/datalog/plan/rewrite.h"
#include "core/datalog/plan/usage.h"

struct separator {
    struct arena *arena;
    const struct program *original;
    VECTOR(struct relation) relations;
    VECTOR(uint32_t) before; // hidden relations, each a stratum before the original ones
    VECTOR(uint32_t) after;
};

// One with the same name and columns, and nothing else.
static uint32_t add_hidden(struct separator *separator, uint32_t like) {
    const struct relation *model = &separator->original->relations[like];
    const struct relation hidden = {.name = model->name,
                                    .columns = model->columns,
                                    .arity = model->arity,
                                    .place = model->place};
    VECTOR_PUSH(separator->arena, &separator->relations, hidden);
    return (uint32_t)separator->relations.count - 1;
}

// head(x...) :- body(x...), as the first of its rules. One of the two is the `original` relation.
static void add_copy_rule(struct separator *separator, uint32_t original, uint32_t head,
                          uint32_t body) {
    struct relation *relation = &separator->relations.items[head];
    struct rule *rules = ARENA_ARRAY(separator->arena, struct rule, relation->rule_count + 1);
    rules[0] = *parts_rule(separator->arena, separator->original, original, PART_MAIN,
                           &(struct part_atom){PART_MAIN, LITERAL_ATOM}, 1);
    struct literal *atom = arena_copy(separator->arena, rules[0].body.literals, sizeof *atom);
    atom->relation = body;
    rules[0].relation = head;
    rules[0].body.literals = atom;
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        rules[at + 1] = relation->rules[at];
    }
    relation->rules = rules;
    relation->rule_count++;
}

static uint32_t add_feeder(struct separator *separator, uint32_t relation) {
    const uint32_t hidden = add_hidden(separator, relation);
    add_copy_rule(separator, relation, relation, hidden);
    VECTOR_PUSH(separator->arena, &separator->before, hidden);
    return hidden;
}

static void move_inputs(struct arena *arena, struct relation *from, struct relation *into) {
    struct directive *inputs = ARENA_ARRAY(arena, struct directive, from->directive_count);
    struct directive *others = ARENA_ARRAY(arena, struct directive, from->directive_count);
    uint32_t other_count = 0;
    for (uint32_t at = 0; at < from->directive_count; at++) {
        if (from->directives[at].kind == DIRECTIVE_INPUT) {
            inputs[into->directive_count++] = from->directives[at];
        } else {
            others[other_count++] = from->directives[at];
        }
    }
    into->directives = inputs;
    from->directives = others;
    from->directive_count = other_count;
}

// Returns the relation's source.
static uint32_t separate(struct separator *separator, uint32_t number, bool takes_rows) {
    const struct relation *original = &separator->original->relations[number];
    const bool is_selective = relation_is_selective(original);
    if (!original->rule_count && !original->fact_count && !is_selective) {
        return number;
    }
    if (original->fact_count && !is_selective) {
        const uint32_t hidden = add_feeder(separator, number);
        separator->relations.items[hidden].facts = original->facts;
        separator->relations.items[hidden].fact_count = original->fact_count;
        separator->relations.items[number].fact_count = 0;
    }
    if (!takes_rows && original->rule_count && !usage_has_directive(original, DIRECTIVE_INPUT)) {
        return NO_RELATION;
    }
    const uint32_t source = add_feeder(separator, number);
    move_inputs(separator->arena, &separator->relations.items[number],
                &separator->relations.items[source]);
    return source;
}

static const struct program *assemble(struct separator *separator) {
    const struct program *original = separator->original;
    VECTOR(struct stratum) strata = {0};
    for (size_t at = 0; at < separator->before.count; at++) {
        VECTOR_PUSH(separator->arena, &strata,
                    (struct stratum){&separator->before.items[at], 1, false});
    }
    for (uint32_t at = 0; at < original->stratum_count; at++) {
        VECTOR_PUSH(separator->arena, &strata, original->strata[at]);
    }
    for (size_t at = 0; at < separator->after.count; at++) {
        VECTOR_PUSH(separator->arena, &strata,
                    (struct stratum){&separator->after.items[at], 1, false});
    }
    struct program *program = arena_copy(separator->arena, original, sizeof *original);
    program->relation_count = (uint32_t)separator->relations.count;
    program_set_strata(program, separator->relations.items, strata.items, (uint32_t)strata.count);
    return program;
}

struct separation separate_sources(struct arena *arena, const struct program *program,
                                   const bool *takes_rows, bool is_incremental) {
    struct separator separator = {.arena = arena, .original = program};
    uint32_t *source = ARENA_ARRAY(arena, uint32_t, program->relation_count);
    uint32_t *reported = ARENA_ARRAY(arena, uint32_t, program->relation_count);
    for (uint32_t number = 0; number < program->relation_count; number++) {
        VECTOR_PUSH(arena, &separator.relations, program->relations[number]);
    }
    for (uint32_t number = 0; number < program->relation_count; number++) {
        const struct relation *relation = &program->relations[number];
        source[number] = separate(&separator, number, takes_rows && takes_rows[number]);
        reported[number] = relation->is_equivalence ? NO_RELATION : number;
        if (is_incremental && relation->is_equivalence &&
            usage_has_directive(relation, DIRECTIVE_OUTPUT)) {
            reported[number] = add_hidden(&separator, number);
            add_copy_rule(&separator, number, reported[number], number);
            VECTOR_PUSH(arena, &separator.after, reported[number]);
        }
    }
    return (struct separation){assemble(&separator), source, reported};
}
