#include "core/datalog/plan/triggers.h"

static void add_triggers(struct arena *arena, trigger_vector *triggers, const struct body *body,
                         const struct literal *outer) {
    for (uint32_t at = 0; at < body->count; at++) {
        const struct literal *literal = &body->literals[at];
        if (literal->aggregate) {
            add_triggers(arena, triggers, &literal->aggregate->body, outer ? outer : literal);
        } else if (literal->kind == LITERAL_ATOM || literal->kind == LITERAL_NEGATION) {
            VECTOR_PUSH(arena, triggers, (struct trigger){literal, outer ? outer : literal});
        }
    }
}

trigger_vector triggers_of(struct arena *arena, const struct rule *rule) {
    trigger_vector triggers = {0};
    add_triggers(arena, &triggers, &rule->body, NULL);
    return triggers;
}

bool trigger_derives_from(struct trigger trigger, bool gains) {
    return trigger.outer->aggregate || (trigger.read->kind == LITERAL_ATOM) == gains;
}

// Copies the body, with room for `extra` more literals.
static struct literal *copy_body(struct arena *arena, struct rule *rule, uint32_t extra) {
    struct literal *literals = ARENA_ARRAY(arena, struct literal, rule->body.count + extra);
    for (uint32_t at = 0; at < rule->body.count; at++) {
        literals[at] = rule->body.literals[at];
    }
    rule->body = (struct body){literals, rule->body.count + extra};
    return literals;
}

// Whether the term means the same in the rule's own body.
static bool is_outer_term(struct trigger trigger, struct term term) {
    const struct aggregate *aggregate = trigger.outer->aggregate;
    for (uint32_t at = 0; aggregate && at < aggregate->input_count; at++) {
        if (term.kind == TERM_VARIABLE && term.value == aggregate->inputs[at]) {
            return true;
        }
    }
    return term.kind == TERM_CONSTANT || (term.kind == TERM_VARIABLE && !aggregate);
}

// A positive atom reads the part in place of the relation. A negation or an aggregate must still be
// evaluated, so there the part is joined in besides.
struct rule trigger_narrow(struct arena *arena, const struct program *program,
                           const struct rule *rule, struct trigger trigger, enum part part,
                           uint32_t *position) {
    struct rule narrowed = *rule;
    const bool replaces = trigger.outer->kind == LITERAL_ATOM;
    *position = replaces ? (uint32_t)(trigger.outer - rule->body.literals) : rule->body.count;
    struct literal *atom = &copy_body(arena, &narrowed, !replaces)[*position];
    struct term *terms = ARENA_ARRAY(arena, struct term, trigger.read->term_count);
    for (uint32_t at = 0; at < trigger.read->term_count; at++) {
        terms[at] = is_outer_term(trigger, trigger.read->terms[at])
                        ? trigger.read->terms[at]
                        : (struct term){TERM_VARIABLE, narrowed.variable_count++};
    }
    *atom = *trigger.read;
    atom->kind = LITERAL_ATOM;
    atom->terms = terms;
    atom->relation = part_number(program, atom->relation, part);
    return narrowed;
}

struct rule rule_with_head_literal(struct arena *arena, const struct program *program,
                                   struct rule rule, enum literal_kind kind, enum part part) {
    struct literal *literals = copy_body(arena, &rule, 1);
    literals[rule.body.count - 1] = (struct literal){
        .kind = kind,
        .terms = rule.head,
        .term_count = program->relations[rule.relation].arity,
        .relation = part_number(program, rule.relation, part),
        .place = rule.place,
    };
    return rule;
}
