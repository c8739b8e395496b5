// Infers the type of each expression of a clause, by Soufflé's rules.
//
// An expression has a set of possible kinds (number, symbol, record...) and, once a declaration
// bears on it, a set of declared types. Each use narrows them, and a use that leaves nothing is an
// error. A comparison makes its sides share both sets. Arithmetic shares only the kinds, so its
// result fits any type of its kind, as a constant does. A head or a negation also narrows only the
// kinds; a head's arguments must then be within its columns' types. What stays open is a number.
#include <string.h>

#include "core/datalog/check/checker.h"

enum kinds {
    NUMBERS = 1 << TYPE_NUMBER,
    UNSIGNEDS = 1 << TYPE_UNSIGNED,
    FLOATS = 1 << TYPE_FLOAT,
    SYMBOLS = 1 << TYPE_SYMBOL,
    RECORDS = 1 << TYPE_RECORD,
    BRANCHES = 1 << TYPE_ALGEBRAIC,
    INTEGRAL = NUMBERS | UNSIGNEDS,
    NUMERIC = INTEGRAL | FLOATS,
    PRIMITIVE = NUMERIC | SYMBOLS,
    ANY = PRIMITIVE | RECORDS | BRANCHES,
};

static const struct signature {
    const char *name;
    unsigned operands; // their kinds, which they share
    unsigned result;   // zero if it shares them too
    uint32_t fewest;
    uint32_t most;
} SIGNATURES[] = {
    [OPERATION_EQUAL] = {"=", ANY, 0, 2, 2},
    [OPERATION_NOT_EQUAL] = {"!=", ANY, 0, 2, 2},
    [OPERATION_LESS] = {"<", PRIMITIVE, 0, 2, 2},
    [OPERATION_LESS_OR_EQUAL] = {"<=", PRIMITIVE, 0, 2, 2},
    [OPERATION_GREATER] = {">", PRIMITIVE, 0, 2, 2},
    [OPERATION_GREATER_OR_EQUAL] = {">=", PRIMITIVE, 0, 2, 2},
    [OPERATION_MATCH] = {"match", SYMBOLS, 0, 2, 2},
    [OPERATION_NOT_MATCH] = {"match", SYMBOLS, 0, 2, 2},
    [OPERATION_CONTAINS] = {"contains", SYMBOLS, 0, 2, 2},
    [OPERATION_NOT_CONTAINS] = {"contains", SYMBOLS, 0, 2, 2},
    [OPERATION_NEGATE] = {"-", NUMBERS | FLOATS, 0, 1, 1},
    [OPERATION_BIT_NOT] = {"bnot", INTEGRAL, 0, 1, 1},
    [OPERATION_LOGICAL_NOT] = {"lnot", INTEGRAL, 0, 1, 1},
    [OPERATION_ORD] = {"ord", ANY, NUMBERS, 1, 1},
    [OPERATION_STRLEN] = {"strlen", SYMBOLS, NUMBERS, 1, 1},
    [OPERATION_TO_NUMBER] = {"to_number", PRIMITIVE, NUMBERS, 1, 1},
    [OPERATION_TO_UNSIGNED] = {"to_unsigned", PRIMITIVE, UNSIGNEDS, 1, 1},
    [OPERATION_TO_FLOAT] = {"to_float", PRIMITIVE, FLOATS, 1, 1},
    [OPERATION_TO_STRING] = {"to_string", PRIMITIVE, SYMBOLS, 1, 1},
    [OPERATION_ADD] = {"+", PRIMITIVE, 0, 2, 2},
    [OPERATION_SUBTRACT] = {"-", NUMERIC, 0, 2, 2},
    [OPERATION_MULTIPLY] = {"*", NUMERIC, 0, 2, 2},
    [OPERATION_DIVIDE] = {"/", NUMERIC, 0, 2, 2},
    [OPERATION_REMAINDER] = {"%", INTEGRAL, 0, 2, 2},
    [OPERATION_POWER] = {"^", NUMERIC, 0, 2, 2},
    [OPERATION_BIT_AND] = {"band", INTEGRAL, 0, 2, 2},
    [OPERATION_BIT_OR] = {"bor", INTEGRAL, 0, 2, 2},
    [OPERATION_BIT_XOR] = {"bxor", INTEGRAL, 0, 2, 2},
    [OPERATION_SHIFT_LEFT] = {"bshl", INTEGRAL, 0, 2, 2},
    [OPERATION_SHIFT_RIGHT] = {"bshr", INTEGRAL, 0, 2, 2},
    [OPERATION_SHIFT_RIGHT_UNSIGNED] = {"bshru", INTEGRAL, 0, 2, 2},
    [OPERATION_LOGICAL_AND] = {"land", INTEGRAL, 0, 2, 2},
    [OPERATION_LOGICAL_OR] = {"lor", INTEGRAL, 0, 2, 2},
    [OPERATION_LOGICAL_XOR] = {"lxor", INTEGRAL, 0, 2, 2},
    [OPERATION_MIN] = {"min", PRIMITIVE, 0, 2, MAX_ARITY},
    [OPERATION_MAX] = {"max", PRIMITIVE, 0, 2, MAX_ARITY},
    [OPERATION_CAT] = {"cat", SYMBOLS, 0, 0, MAX_ARITY},
    [OPERATION_SUBSTR] = {"substr", NUMBERS, SYMBOLS, 3, 3}, // but the first operand is a symbol
    [OPERATION_AUTOINC] = {"autoinc", NUMBERS, NUMBERS, 0, 0},
    [OPERATION_ITERATION] = {"recursive_iteration_cnt", UNSIGNEDS, UNSIGNEDS, 0, 0},
};

static const struct signature RANGE_SIGNATURE = {"range", NUMERIC, 0, 2, 3};

// Two union-find forests over the same slots. Each set is valid at the root of its forest.
struct slot {
    struct slot *same_kinds;
    struct slot *same_types;
    unsigned kinds;
    type_list types;       // empty if any type of those kinds will do
    struct typed *example; // among records of no declared type, one that this stands for
};

struct typed {
    struct node *node;
    struct slot *slot;
    struct typed *items; // of a record
    bool is_done;        // likewise
};

struct inference {
    struct checker *checker;
    const struct clause *clause;
    struct slot *variables;
    VECTOR(struct typed) unsettled; // nodes, each with the slot that gives its `type`
    VECTOR(struct typed *) records;
    VECTOR(struct typed) calls;
};

// ---- Slots.

static struct slot *kinds_root(struct slot *slot) {
    for (; slot->same_kinds; slot = slot->same_kinds) {
        if (slot->same_kinds->same_kinds) {
            slot->same_kinds = slot->same_kinds->same_kinds;
        }
    }
    return slot;
}

static struct slot *types_root(struct slot *slot) {
    for (; slot->same_types; slot = slot->same_types) {
        if (slot->same_types->same_types) {
            slot->same_types = slot->same_types->same_types;
        }
    }
    return slot;
}

static struct typed fresh(struct inference *inference, struct node *node, unsigned kinds) {
    struct slot *slot = ARENA_NEW(inference->checker->brief, struct slot);
    slot->kinds = kinds;
    return (struct typed){.node = node, .slot = slot};
}

// ---- Messages.

static const char *describe_kinds(struct arena *arena, unsigned kinds) {
    static const char *const NAMES[] = {"a number", "an unsigned", "a float",
                                        "a symbol", "a record",    "an algebraic value"};
    const char *text = "";
    for (unsigned kind = 0; kind < COUNT_OF(NAMES); kind++) {
        if (kinds >> kind & 1) {
            const char *separator = kinds >> kind > 1 ? ", " : " or ";
            text = arena_printf(arena, "%s%s%s", text, *text ? separator : "", NAMES[kind]);
        }
    }
    return text;
}

static const char *describe_type(struct arena *arena, const struct declared_type *type) {
    return type->number <= TYPE_SYMBOL ? describe_kinds(arena, 1U << type->kind)
                                       : arena_printf(arena, "of type %s", type->name);
}

static const char *describe(struct inference *inference, struct slot *slot) {
    const type_list *types = &types_root(slot)->types;
    struct arena *arena = inference->checker->brief;
    return types->count ? describe_type(arena, types->items[0])
                        : describe_kinds(arena, kinds_root(slot)->kinds);
}

static const char *subject(struct inference *inference, const struct node *node) {
    if (node->kind != NODE_VARIABLE) {
        return node->count ? "this expression" : "this constant";
    }
    const uint32_t name = inference->clause->variable_names.items[node->value];
    return arena_printf(inference->checker->brief, "'%s'", checker_name(inference->checker, name));
}

// What asks for a type: `owner`, or its `field`.
struct demand {
    const char *owner;
    const char *field;
};

static void report_mismatch(struct inference *inference, struct typed value, struct demand demand,
                            const char *needed) {
    const char *asker = demand.field && *demand.field ? arena_printf(inference->checker->brief,
                                                                     "attribute '%s'", demand.field)
                                                      : "an operand";
    report_error(inference->checker->report, value.node->at, "%s is %s, but %s of '%s' must be %s",
                 subject(inference, value.node), describe(inference, value.slot), asker,
                 demand.owner, needed);
}

// ---- Narrowing. A step that fails changes nothing.

static bool narrow_kinds(struct slot *slot, unsigned kinds) {
    struct slot *root = kinds_root(slot);
    if (!(root->kinds & kinds)) {
        return false;
    }
    root->kinds &= kinds;
    return true;
}

static bool share_kinds(struct slot *left, struct slot *right) {
    left = kinds_root(left);
    right = kinds_root(right);
    if (!narrow_kinds(left, right->kinds)) {
        return false;
    }
    right->same_kinds = left == right ? NULL : left;
    return true;
}

static bool narrow_types(struct arena *arena, struct slot *slot, const type_list *types) {
    struct slot *root = types_root(slot);
    type_list common = {0};
    FOR_EACH (allowed, *types) {
        FOR_EACH (possible, root->types) {
            type_intersect(arena, *possible, *allowed, &common);
        }
        if (!root->types.count) {
            VECTOR_PUSH(arena, &common, *allowed);
        }
    }
    if (!common.count || !narrow_kinds(slot, 1U << common.items[0]->kind)) {
        return false;
    }
    root->types = common;
    return true;
}

static void require_kinds(struct inference *inference, struct typed value, unsigned kinds,
                          struct demand demand) {
    if (!narrow_kinds(value.slot, kinds)) {
        report_mismatch(inference, value, demand, describe_kinds(inference->checker->brief, kinds));
    }
}

static void require_type(struct inference *inference, struct typed value,
                         const struct declared_type *type, struct demand demand) {
    struct arena *arena = inference->checker->brief;
    if (type && !narrow_types(arena, value.slot, &(type_list){&type, 1, 1})) {
        report_mismatch(inference, value, demand, describe_type(arena, type));
    }
}

static void unify(struct inference *inference, struct typed left, struct typed right, position at) {
    struct slot *first = types_root(left.slot);
    struct slot *second = types_root(right.slot);
    if (first == second) {
        return;
    }
    if ((second->types.count && !narrow_types(inference->checker->brief, first, &second->types)) ||
        !share_kinds(first, second)) {
        report_error(inference->checker->report, at,
                     "the two sides have no type in common: one is %s, and the other is %s",
                     describe(inference, first), describe(inference, second));
        return;
    }
    second->same_types = first;
}

// ---- Expressions.

static struct typed infer(struct inference *inference, struct node *node);
static void infer_body(struct inference *inference, struct node *body);

static void settle_later(struct inference *inference, struct node *node, struct slot *slot) {
    VECTOR_PUSH(inference->checker->brief, &inference->unsettled,
                (struct typed){.node = node, .slot = slot});
}

static void infer_fields(struct inference *inference, struct node *node, const char *owner,
                         const field_list *fields) {
    for (uint32_t at = 0; at < node->count; at++) {
        require_type(inference, infer(inference, &node->items[at]), fields->items[at].type,
                     (struct demand){owner, fields->items[at].name});
    }
}

static struct typed of_type(struct inference *inference, struct node *node,
                            const struct declared_type *type) {
    const struct typed value = fresh(inference, node, ANY);
    require_type(inference, value, type, (struct demand){"", NULL});
    return value;
}

static struct typed infer_numeral(struct inference *inference, struct node *numeral) {
    static const unsigned KINDS[] = {
        [NUMBER_INTEGER] = NUMERIC, [NUMBER_NEGATIVE] = NUMERIC, [NUMBER_UNSIGNED] = UNSIGNEDS,
        [NUMBER_FLOAT] = FLOATS,    [NUMBER_HUGE] = NUMERIC,
    };
    const struct typed value = fresh(inference, numeral, KINDS[numeral->variant]);
    settle_later(inference, numeral, value.slot);
    return value;
}

static struct typed infer_operation(struct inference *inference, struct node *node,
                                    const struct signature *signature) {
    if (node->count < signature->fewest || node->count > signature->most) {
        report_error(inference->checker->report, node->at, "'%s' cannot take %u argument%s",
                     signature->name, node->count, node->count == 1 ? "" : "s");
    }
    const struct typed shared = fresh(inference, node, signature->operands);
    const struct demand demand = {signature->name, NULL};
    FOR_EACH (item, *node) {
        const struct typed operand = infer(inference, item);
        if (node->operation == OPERATION_SUBSTR && item == node->items) {
            require_kinds(inference, operand, SYMBOLS, demand);
        } else if (!share_kinds(shared.slot, operand.slot)) {
            report_mismatch(inference, operand, demand, describe(inference, shared.slot));
        }
    }
    const struct typed result =
        signature->result ? fresh(inference, node, signature->result) : shared;
    settle_later(inference, node, node->operation == OPERATION_SUBSTR ? result.slot : shared.slot);
    return result;
}

static struct typed infer_record(struct inference *inference, struct node *node) {
    struct arena *arena = inference->checker->brief;
    struct typed *record = ARENA_NEW(arena, struct typed);
    *record = fresh(inference, node, RECORDS);
    record->items = ARENA_ARRAY(arena, struct typed, node->count);
    VECTOR_PUSH(arena, &inference->records, record);
    for (uint32_t at = 0; at < node->count; at++) {
        record->items[at] = infer(inference, &node->items[at]);
    }
    return *record;
}

// A cast keeps the bits. Only what has no type of its own takes the cast's.
static struct typed infer_cast(struct inference *inference, struct node *cast) {
    const struct declared_type *type = inference->checker->types.list.items[cast->value];
    const struct typed operand = infer(inference, &cast->items[0]);
    const enum node_kind kind = operand.node->kind;
    if (kind == NODE_NUMERAL || kind == NODE_STRING || kind == NODE_NIL || kind == NODE_RECORD) {
        require_type(inference, operand, type, (struct demand){"as", NULL});
    }
    return of_type(inference, cast, type);
}

static struct typed infer_call(struct inference *inference, struct node *call) {
    struct checker *checker = inference->checker;
    const struct declared_functor *functor = &checker->functors.items[call->value];
    infer_fields(inference, call, catalog_name(&checker->functor_names, call->value),
                 &functor->parameters);
    const struct typed result = of_type(inference, call, functor->result);
    VECTOR_PUSH(checker->brief, &inference->calls, result);
    return result;
}

static struct typed infer_aggregate(struct inference *inference, struct node *aggregate) {
    static const struct signature AGGREGATES[] = {
        [AGGREGATE_COUNT] = {"count", .operands = NUMBERS},
        [AGGREGATE_SUM] = {"sum", .operands = NUMERIC},
        [AGGREGATE_MIN] = {"min", .operands = NUMERIC},
        [AGGREGATE_MAX] = {"max", .operands = NUMERIC},
        [AGGREGATE_MEAN] = {"mean", .operands = FLOATS},
    };
    const struct signature *signature = &AGGREGATES[aggregate->variant];
    infer_body(inference, &aggregate->items[PART_GOAL]);
    const struct typed target = infer(inference, &aggregate->items[PART_TARGET]);
    require_kinds(inference, target, signature->operands, (struct demand){signature->name, NULL});
    settle_later(inference, aggregate, target.slot);
    return (struct typed){.node = aggregate, .slot = target.slot};
}

static struct typed infer(struct inference *inference, struct node *node) {
    switch (node->kind) {
    case NODE_VARIABLE:
        return (struct typed){.node = node, .slot = &inference->variables[node->value]};
    case NODE_NUMERAL:
        return infer_numeral(inference, node);
    case NODE_CONSTANT:
        return fresh(inference, node, 1U << node->type);
    case NODE_STRING:
        return fresh(inference, node, SYMBOLS);
    case NODE_NIL:
        return fresh(inference, node, RECORDS);
    case NODE_RECORD:
        return infer_record(inference, node);
    case NODE_BRANCH: {
        const struct declared_branch *branch =
            inference->checker->types.branches.items[node->value];
        infer_fields(inference, node, branch->name, &branch->fields);
        return of_type(inference, node, branch->owner);
    }
    case NODE_CAST:
        return infer_cast(inference, node);
    case NODE_FUNCTOR:
        return infer_operation(inference, node, &SIGNATURES[node->operation]);
    case NODE_RANGE:
        return infer_operation(inference, node, &RANGE_SIGNATURE);
    case NODE_CALL:
        return infer_call(inference, node);
    case NODE_AGGREGATE:
        return infer_aggregate(inference, node);
    default:
        return fresh(inference, node, ANY);
    }
}

// ---- Literals.

static void infer_comparison(struct inference *inference, struct node *comparison) {
    const struct signature *signature = &SIGNATURES[comparison->operation];
    const struct typed left = infer(inference, &comparison->items[0]);
    unify(inference, left, infer(inference, &comparison->items[1]), comparison->at);
    require_kinds(inference, left, signature->operands, (struct demand){signature->name, NULL});
    settle_later(inference, comparison, left.slot);
}

// A head or a negation. Returns its arguments.
static struct typed *infer_sink(struct inference *inference, struct node *atom) {
    const struct declared_relation *relation = checker_relation(inference->checker, atom);
    struct typed *arguments = ARENA_ARRAY(inference->checker->brief, struct typed, atom->count);
    for (uint32_t at = 0; at < atom->count; at++) {
        const struct declared_field *column = &relation->columns.items[at];
        const struct demand demand = {relation->name, column->name};
        arguments[at] = infer(inference, &atom->items[at]);
        if (column->type && column->type->kind > TYPE_SYMBOL) {
            require_type(inference, arguments[at], column->type->root, demand);
        } else if (column->type) {
            require_kinds(inference, arguments[at], 1U << column->type->kind, demand);
        }
    }
    return arguments;
}

// Atoms come first, since a message is clearest when it starts from declared types.
static void infer_body(struct inference *inference, struct node *body) {
    FOR_EACH (literal, *body) {
        if (literal->kind == NODE_ATOM) {
            const struct declared_relation *relation =
                checker_relation(inference->checker, literal);
            infer_fields(inference, literal, relation->name, &relation->columns);
        }
    }
    FOR_EACH (literal, *body) {
        if (literal->kind == NODE_NEGATION) {
            infer_sink(inference, literal);
        } else if (literal->kind == NODE_COMPARISON) {
            infer_comparison(inference, literal);
        }
    }
}

// ---- Records, whose fields have types only once the record has.

static bool apply_declared(struct inference *inference, struct typed *record) {
    const type_list *types = &types_root(record->slot)->types;
    if (!types->count) {
        return false;
    }
    const struct declared_type *type = types->items[0];
    const field_list *fields = &type->branches.items[0]->fields;
    if (fields->count != record->node->count) {
        report_error(inference->checker->report, record->node->at,
                     "a record of type %s has %zu fields, not %u", type->name, fields->count,
                     record->node->count);
        return true;
    }
    for (uint32_t at = 0; at < fields->count; at++) {
        require_type(inference, record->items[at], fields->items[at].type,
                     (struct demand){type->name, fields->items[at].name});
    }
    return true;
}

// Records of no declared type that are compared must agree field by field.
static bool apply_example(struct inference *inference, struct typed *record) {
    struct slot *root = types_root(record->slot);
    const struct typed *example = root->example;
    if (!example || example == record) {
        root->example = record;
        return false;
    }
    if (example->node->count != record->node->count) {
        report_error(inference->checker->report, record->node->at,
                     "this record has %u fields, but is compared with one that has %u",
                     record->node->count, example->node->count);
        return true;
    }
    for (uint32_t at = 0; at < record->node->count; at++) {
        unify(inference, example->items[at], record->items[at], record->items[at].node->at);
    }
    return true;
}

static bool sweep_records(struct inference *inference,
                          bool (*apply)(struct inference *, struct typed *)) {
    bool has_progressed = false;
    FOR_EACH (record, inference->records) {
        if (!(*record)->is_done && apply(inference, *record)) {
            (*record)->is_done = true;
            has_progressed = true;
        }
    }
    return has_progressed;
}

// ---- Conclusions.

static uint32_t float_bits(float value) {
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

bool numeral_settle(struct node *numeral, enum type_kind type) {
    const uint32_t magnitude = numeral->value;
    const enum number_form form = numeral->variant;
    const bool is_negative = form == NUMBER_NEGATIVE;
    const bool is_plain = form == NUMBER_INTEGER || is_negative;
    if (type == TYPE_NUMBER && is_plain && magnitude <= (uint32_t)INT32_MAX + is_negative) {
        numeral->value = is_negative ? -magnitude : magnitude;
    } else if (type == TYPE_FLOAT && is_plain) {
        numeral->value = float_bits(is_negative ? -(float)magnitude : (float)magnitude);
    } else if (type == TYPE_FLOAT
                   ? form == NUMBER_UNSIGNED
                   : type != TYPE_UNSIGNED || (form != NUMBER_INTEGER && form != NUMBER_UNSIGNED)) {
        return false;
    }
    numeral->kind = NODE_CONSTANT;
    numeral->type = type;
    return true;
}

static void settle(struct inference *inference, struct node *node, struct slot *slot) {
    const enum type_kind type = (enum type_kind)__builtin_ctz(kinds_root(slot)->kinds);
    node->type = type;
    if (node->kind == NODE_NUMERAL && !numeral_settle(node, type)) {
        report_error(inference->checker->report, node->at, "this constant is out of range for %s",
                     type == TYPE_NUMBER ? "a number, which is from -2147483648 to 2147483647"
                                         : "an unsigned, which is from 0 to 4294967295");
    }
    if (node->kind == NODE_FUNCTOR && node->operation == OPERATION_ADD && type == TYPE_SYMBOL) {
        node->operation = OPERATION_CAT;
    }
}

static void check_head(struct inference *inference, const struct node *head,
                       const struct typed *arguments) {
    const struct declared_relation *relation = checker_relation(inference->checker, head);
    for (uint32_t at = 0; at < head->count; at++) {
        const struct declared_field *column = &relation->columns.items[at];
        FOR_EACH (type, types_root(arguments[at].slot)->types) {
            if (column->type && column->type->root == (*type)->root &&
                !type_is_within(*type, column->type)) {
                report_error(
                    inference->checker->report, head->items[at].at,
                    "%s is of type %s, which is not a subtype of %s, the type of attribute "
                    "'%s' of '%s'; as(..., %s) or --legacy allows it",
                    subject(inference, &head->items[at]), (*type)->name, column->type->name,
                    column->name, relation->name, column->type->name);
                break;
            }
        }
    }
}

static void check_call(struct inference *inference, const struct typed *call) {
    const struct declared_type *result =
        inference->checker->functors.items[call->node->value].result;
    const type_list *types = &types_root(call->slot)->types;
    if (result && !type_is_within(result, types->items[0])) {
        report_error(inference->checker->report, call->node->at,
                     "this functor returns type %s, which is not a subtype of %s", result->name,
                     types->items[0]->name);
    }
}

void infer_types(struct checker *checker, struct clause *clause) {
    const size_t count = clause->variable_names.count;
    struct inference inference = {checker, clause,
                                  .variables = ARENA_ARRAY(checker->brief, struct slot, count)};
    for (size_t variable = 0; variable < count; variable++) {
        inference.variables[variable].kinds = ANY;
    }
    infer_body(&inference, &clause->body);
    const struct typed *arguments = infer_sink(&inference, &clause->head);
    while (sweep_records(&inference, apply_declared) || sweep_records(&inference, apply_example)) {
    }
    FOR_EACH (unsettled, inference.unsettled) {
        settle(&inference, unsettled->node, unsettled->slot);
    }
    FOR_EACH (call, inference.calls) {
        check_call(&inference, call);
    }
    if (!checker->legacy) {
        check_head(&inference, &clause->head, arguments);
    }
}
