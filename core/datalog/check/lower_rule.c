// Flattens a checked clause into a rule, with a new variable for each nested expression.
#include "core/datalog/check/ground.h"
#include "core/datalog/check/lower.h"

#define FLOAT_MAGNITUDE 0x7FFFFFFFU

typedef VECTOR(struct literal) literal_list;

struct flattening {
    struct lowering *lowering;
    const struct clause *clause;
    uint32_t *numbers; // for each of the clause's variables, the rule's plus one, or zero
    uint32_t variable_count;
    literal_list literals;        // of the body that is being flattened
    struct variable_set in_atoms; // likewise: what its atoms, or the bodies around it, bind
};

static struct term flatten(struct flattening *flattening, const struct node *node);
static void flatten_literals(struct flattening *flattening, const struct node *body,
                             uint32_t first);
static struct body finish_body(struct flattening *flattening);

static struct arena *brief(const struct flattening *flattening) {
    return flattening->lowering->checker->brief;
}

static struct term constant(uint32_t value) {
    return (struct term){TERM_CONSTANT, value};
}

static struct term new_variable(struct flattening *flattening) {
    return (struct term){TERM_VARIABLE, flattening->variable_count++};
}

static struct term *new_terms(struct flattening *flattening, size_t count) {
    return ARENA_ARRAY(flattening->lowering->result, struct term, count);
}

// The literal has the node's operation and type.
static struct literal *emit(struct flattening *flattening, enum literal_kind kind,
                            const struct node *node, const struct term *terms, uint32_t count) {
    const struct literal literal = {kind,
                                    terms,
                                    count,
                                    .operation = node->operation,
                                    .type = node->type,
                                    .place = lower_place(flattening->lowering, node->at)};
    VECTOR_PUSH(brief(flattening), &flattening->literals, literal);
    return &flattening->literals.items[flattening->literals.count - 1];
}

static void emit_pair(struct flattening *flattening, enum literal_kind kind,
                      const struct node *node, struct term left, struct term right) {
    struct term *terms = new_terms(flattening, 2);
    terms[0] = left;
    terms[1] = right;
    emit(flattening, kind, node, terms, 2);
}

// ---- Expressions.

static const struct node *without_casts(const struct node *node) {
    while (node->kind == NODE_CAST) {
        node = &node->items[0];
    }
    return node;
}

static bool is_constant(const struct node *node) {
    bool is_fixed = node_is_constructor(node) || node->kind == NODE_CONSTANT ||
                    node->kind == NODE_STRING || node->kind == NODE_NIL || node->kind == NODE_CAST;
    for (uint32_t at = 0; is_fixed && at < node->count; at++) {
        is_fixed = is_constant(&node->items[at]);
    }
    return is_fixed;
}

// Whether the node needs no literal.
static bool is_term(const struct node *node) {
    return node->kind == NODE_VARIABLE || node->kind == NODE_WILDCARD || is_constant(node);
}

// The node's operands, after `leading` terms for the caller to fill.
static struct term *flatten_operands(struct flattening *flattening, const struct node *node,
                                     uint32_t leading) {
    struct term *terms = new_terms(flattening, leading + node->count);
    for (uint32_t at = 0; at < node->count; at++) {
        terms[leading + at] = flatten(flattening, &node->items[at]);
    }
    return terms;
}

static void define_extreme(struct flattening *flattening, const struct node *node,
                           struct term result) {
    struct term best = flatten(flattening, &node->items[0]);
    for (uint32_t at = 1; at < node->count; at++) {
        struct term *terms = new_terms(flattening, 3);
        terms[1] = best;
        terms[2] = flatten(flattening, &node->items[at]);
        best = terms[0] = at + 1 == node->count ? result : new_variable(flattening);
        emit(flattening, LITERAL_COMPUTE, node, terms, 3);
    }
}

static const struct aggregate *flatten_aggregate(struct flattening *flattening,
                                                 const struct node *node) {
    struct arena *result = flattening->lowering->result;
    const struct node *inputs = &node->items[PART_INPUTS];
    uint32_t *numbers = ARENA_ARRAY(result, uint32_t, inputs->count);
    struct flattening inner = *flattening;
    const struct clause *clause = flattening->clause;
    inner.numbers = ARENA_ARRAY(brief(flattening), uint32_t, clause->variable_names.count);
    inner.in_atoms = variable_set_create(flattening->lowering->checker, clause, NULL);
    inner.literals = (literal_list){0};
    for (uint32_t at = 0; at < inputs->count; at++) {
        numbers[at] = flatten(flattening, &inputs->items[at]).value;
        inner.numbers[inputs->items[at].value] = numbers[at] + 1;
        inner.in_atoms.has[inputs->items[at].value] = true;
    }
    inner.variable_count = flattening->variable_count;
    struct aggregate *aggregate = ARENA_NEW(result, struct aggregate);
    *aggregate = (struct aggregate){node->variant, constant(0), .inputs = numbers, inputs->count};
    flatten_literals(&inner, &node->items[PART_GOAL], 0);
    if (aggregate->kind != AGGREGATE_COUNT) {
        aggregate->target = flatten(&inner, &node->items[PART_TARGET]);
    }
    aggregate->body = finish_body(&inner);
    flattening->variable_count = inner.variable_count;
    return aggregate;
}

// Emits `result = node`, for a node that is not a term.
static void define(struct flattening *flattening, const struct node *node, struct term result) {
    if (node->kind == NODE_AGGREGATE) {
        const struct aggregate *aggregate = flatten_aggregate(flattening, node);
        struct term *terms = new_terms(flattening, 1);
        terms[0] = result;
        emit(flattening, LITERAL_AGGREGATE, node, terms, 1)->aggregate = aggregate;
        return;
    }
    if (node->operation == OPERATION_MIN || node->operation == OPERATION_MAX) {
        define_extreme(flattening, node, result);
        return;
    }
    const uint32_t leading = node->kind == NODE_BRANCH ? 2 : 1;
    struct term *terms = flatten_operands(flattening, node, leading);
    terms[0] = result;
    struct literal *literal = emit(flattening, LITERAL_COMPUTE, node, terms, leading + node->count);
    if (node->kind == NODE_BRANCH) {
        terms[1] =
            constant(flattening->lowering->checker->types.branches.items[node->value]->number);
    }
    if (node_is_constructor(node)) {
        literal->kind = LITERAL_RECORD;
    } else if (node->kind == NODE_RANGE) {
        literal->kind = LITERAL_RANGE;
    } else if (node->kind == NODE_CALL) {
        literal->operation = OPERATION_CALL;
        literal->functor = &flattening->lowering->functors[node->value];
    }
}

// A wildcard becomes a variable of its own.
static struct term flatten(struct flattening *flattening, const struct node *node) {
    node = without_casts(node);
    if (node->kind == NODE_VARIABLE) {
        uint32_t *number = &flattening->numbers[node->value];
        *number = *number ? *number : ++flattening->variable_count;
        return (struct term){TERM_VARIABLE, *number - 1};
    }
    if (is_constant(node)) {
        return constant(lower_constant(flattening->lowering, node));
    }
    const struct term result = new_variable(flattening);
    if (node->kind != NODE_WILDCARD) {
        define(flattening, node, result);
    }
    return result;
}

// ---- Literals.

// Floats are joined by their bits, but 0.0 equals -0.0 wherever Soufflé compares with a constant
// or a computed value.
static bool is_float_zero(const struct node *node) {
    return node->kind == NODE_CONSTANT && node->type == TYPE_FLOAT &&
           !(node->value & FLOAT_MAGNITUDE);
}

static bool compares_as_floats(const struct flattening *flattening, const struct node *equation) {
    bool is_inexact = false;
    FOR_EACH (item, *equation) {
        const struct node *side = without_casts(item);
        if (side->kind == NODE_WILDCARD ||
            (side->kind == NODE_VARIABLE && !flattening->in_atoms.has[side->value])) {
            return false;
        }
        is_inexact |= !is_term(side) || is_float_zero(side);
    }
    return is_inexact && equation->type == TYPE_FLOAT;
}

static void flatten_comparison(struct flattening *flattening, const struct node *comparison) {
    const struct node *left = without_casts(&comparison->items[0]);
    const struct node *right = without_casts(&comparison->items[1]);
    if (!node_is_equation(comparison) || compares_as_floats(flattening, comparison)) {
        emit(flattening, LITERAL_TEST, comparison, flatten_operands(flattening, comparison, 0), 2);
    } else if (!is_term(right)) {
        define(flattening, right, flatten(flattening, left));
    } else if (!is_term(left)) {
        define(flattening, left, flatten(flattening, right));
    } else {
        emit(flattening, LITERAL_EQUAL, comparison, flatten_operands(flattening, comparison, 0), 2);
    }
}

static void flatten_atom(struct flattening *flattening, const struct node *atom) {
    struct term *terms = new_terms(flattening, atom->count);
    for (uint32_t at = 0; at < atom->count; at++) {
        const struct node *argument = without_casts(&atom->items[at]);
        if (argument->kind == NODE_WILDCARD) {
            terms[at].kind = TERM_WILDCARD;
        } else if (atom->kind == NODE_ATOM && is_float_zero(argument)) {
            const struct node test = {NODE_COMPARISON, OPERATION_EQUAL, .type = TYPE_FLOAT,
                                      .at = argument->at};
            terms[at] = new_variable(flattening);
            emit_pair(flattening, LITERAL_TEST, &test, terms[at], constant(0));
        } else {
            terms[at] = flatten(flattening, argument);
        }
    }
    const enum literal_kind kind = atom->kind == NODE_ATOM ? LITERAL_ATOM : LITERAL_NEGATION;
    emit(flattening, kind, atom, terms, atom->count)->relation = atom->value;
}

static void flatten_literals(struct flattening *flattening, const struct node *body,
                             uint32_t first) {
    FOR_EACH (literal, *body) {
        if (literal->kind == NODE_ATOM) {
            ground_pattern(&flattening->in_atoms, literal);
        }
    }
    for (uint32_t at = first; at < body->count; at++) {
        const struct node *literal = &body->items[at];
        if (node_has_relation(literal)) {
            flatten_atom(flattening, literal);
        } else if (literal->kind == NODE_COMPARISON) {
            flatten_comparison(flattening, literal);
        } else {
            emit_pair(flattening, LITERAL_EQUAL, literal, constant(0), constant(1));
        }
    }
}

static struct body finish_body(struct flattening *flattening) {
    const literal_list *literals = &flattening->literals;
    return (struct body){arena_copy(flattening->lowering->result, literals->items,
                                    literals->count * sizeof(struct literal)),
                         (uint32_t)literals->count};
}

// The two atoms come before the literals that compute their arguments.
static const struct term *flatten_compared(struct flattening *flattening) {
    const struct node *atoms = flattening->clause->body.items;
    for (size_t at = 0; at < 2; at++) {
        emit(flattening, LITERAL_ATOM, &atoms[at], NULL, atoms[at].count)->relation =
            atoms[at].value;
    }
    for (size_t at = 0; at < 2; at++) {
        const struct term *terms = flatten_operands(flattening, &atoms[at], 0);
        flattening->literals.items[at].terms = terms;
    }
    return flattening->literals.items[0].terms;
}

struct rule lower_rule(struct lowering *lowering, const struct clause *clause) {
    struct checker *checker = lowering->checker;
    struct flattening flattening = {
        lowering, clause, ARENA_ARRAY(checker->brief, uint32_t, clause->variable_names.count),
        .in_atoms = variable_set_create(checker, clause, NULL)};
    struct rule rule = {clause->head.value, .place = lower_place(lowering, clause->head.at)};
    if (clause->is_subsumption) {
        rule.head = flatten_compared(&flattening);
        flatten_literals(&flattening, &clause->body, 2);
    } else {
        flatten_literals(&flattening, &clause->body, 0);
        rule.head = flatten_operands(&flattening, &clause->head, 0);
    }
    rule.body = finish_body(&flattening);
    rule.variable_count = flattening.variable_count;
    arena_release(checker->brief);
    return rule;
}
