#include "core/datalog/plan/guards.h"

static bool is_harmless_divisor(struct term term) {
    return term.kind == TERM_CONSTANT && term.value != 0 && term.value != UINT32_MAX;
}

static bool operation_needs_guards(const struct literal *literal) {
    switch (literal->operation) {
    case OPERATION_DIVIDE:
    case OPERATION_REMAINDER:
        return !is_harmless_divisor(literal->terms[2]);
    case OPERATION_TO_NUMBER:
    case OPERATION_TO_UNSIGNED:
    case OPERATION_TO_FLOAT:
        return literal->type == TYPE_SYMBOL;
    case OPERATION_MATCH:
    case OPERATION_NOT_MATCH:
    case OPERATION_POWER:
    case OPERATION_SUBSTR:
    case OPERATION_CALL:
    case OPERATION_AUTOINC:
        return true;
    default:
        return false;
    }
}

bool literal_needs_guards(const struct literal *literal) {
    if (literal->kind == LITERAL_AGGREGATE) {
        const struct body *body = &literal->aggregate->body;
        for (uint32_t at = 0; at < body->count; at++) {
            if (literal_needs_guards(&body->literals[at])) {
                return true;
            }
        }
        return false;
    }
    if (literal->kind == LITERAL_COMPUTE || literal->kind == LITERAL_TEST) {
        return operation_needs_guards(literal);
    }
    return literal->kind == LITERAL_RANGE; // it cannot fail, but may be all but endless
}

bool body_applies(const struct body *body, enum operation operation) {
    for (uint32_t at = 0; at < body->count; at++) {
        const struct literal *literal = &body->literals[at];
        if ((literal->kind == LITERAL_COMPUTE && literal->operation == operation) ||
            (literal->kind == LITERAL_AGGREGATE &&
             body_applies(&literal->aggregate->body, operation))) {
            return true;
        }
    }
    return false;
}

static void lower_to(uint32_t *position, uint32_t bound) {
    *position = bound < *position ? bound : *position;
}

// Lowers the position of each variable that the literal mentions, from its term `first` on.
static void mark_mentions(uint32_t *positions, const struct literal *literal, uint32_t first,
                          uint32_t position) {
    for (uint32_t at = first; at < literal->term_count; at++) {
        if (literal->terms[at].kind == TERM_VARIABLE) {
            lower_to(&positions[literal->terms[at].value], position);
        }
    }
    for (uint32_t at = 0; literal->aggregate && at < literal->aggregate->input_count; at++) {
        lower_to(&positions[literal->aggregate->inputs[at]], position);
    }
}

static uint32_t *filled(struct arena *arena, uint32_t count, uint32_t value) {
    uint32_t *positions = ARENA_ARRAY(arena, uint32_t, count);
    for (uint32_t at = 0; at < count; at++) {
        positions[at] = value;
    }
    return positions;
}

const uint32_t *due_positions(struct arena *arena, const struct body *body, const uint32_t *inputs,
                              uint32_t input_count, uint32_t variable_count) {
    uint32_t *first_mention = filled(arena, variable_count, body->count + 1); // counted from 1
    for (uint32_t at = 0; at < input_count; at++) {
        first_mention[inputs[at]] = 0;
    }
    for (uint32_t at = 0; at < body->count; at++) {
        mark_mentions(first_mention, &body->literals[at], 0, at + 1);
    }
    uint32_t *needed = filled(arena, variable_count, body->count);
    uint32_t *due = ARENA_ARRAY(arena, uint32_t, body->count);
    for (uint32_t at = body->count; at-- > 0;) {
        const struct literal *literal = &body->literals[at];
        const bool defines =
            (literal->kind == LITERAL_COMPUTE || literal->kind == LITERAL_RECORD) &&
            literal->terms[0].kind == TERM_VARIABLE &&
            first_mention[literal->terms[0].value] == at + 1;
        due[at] = defines ? needed[literal->terms[0].value] : at;
        mark_mentions(needed, literal, defines ? 1 : 0, due[at]);
    }
    return due;
}
