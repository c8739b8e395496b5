// Facts, rules and the expressions in them. Each function has its grammar rule as its comment.
#include "core/datalog/syntax/parser.h"

enum precedence {
    PRECEDENCE_NONE,
    PRECEDENCE_LOGICAL_OR,
    PRECEDENCE_LOGICAL_XOR,
    PRECEDENCE_LOGICAL_AND,
    PRECEDENCE_BIT_OR,
    PRECEDENCE_BIT_XOR,
    PRECEDENCE_BIT_AND,
    PRECEDENCE_SHIFT,
    PRECEDENCE_SUM,
    PRECEDENCE_PRODUCT,
    PRECEDENCE_PREFIX,
    PRECEDENCE_POWER,
};

static const enum precedence PRECEDENCES[] = {
    [OPERATION_LOGICAL_OR] = PRECEDENCE_LOGICAL_OR,
    [OPERATION_LOGICAL_XOR] = PRECEDENCE_LOGICAL_XOR,
    [OPERATION_LOGICAL_AND] = PRECEDENCE_LOGICAL_AND,
    [OPERATION_BIT_OR] = PRECEDENCE_BIT_OR,
    [OPERATION_BIT_XOR] = PRECEDENCE_BIT_XOR,
    [OPERATION_BIT_AND] = PRECEDENCE_BIT_AND,
    [OPERATION_SHIFT_LEFT] = PRECEDENCE_SHIFT,
    [OPERATION_SHIFT_RIGHT] = PRECEDENCE_SHIFT,
    [OPERATION_SHIFT_RIGHT_UNSIGNED] = PRECEDENCE_SHIFT,
    [OPERATION_ADD] = PRECEDENCE_SUM,
    [OPERATION_SUBTRACT] = PRECEDENCE_SUM,
    [OPERATION_MULTIPLY] = PRECEDENCE_PRODUCT,
    [OPERATION_DIVIDE] = PRECEDENCE_PRODUCT,
    [OPERATION_REMAINDER] = PRECEDENCE_PRODUCT,
    [OPERATION_POWER] = PRECEDENCE_POWER,
};

#define FLOAT_SIGN 0x80000000U

static struct node parse_operand(struct parser *parser);
static struct node parse_body(struct parser *parser, bool may_be_expression);

// ---- Building nodes.

static void push(struct parser *parser, struct node node) {
    VECTOR_PUSH(parser->arena, &parser->pending, node);
}

// Gives `node` the last `count` pending nodes as its children.
static struct node finish(struct parser *parser, struct node node, size_t count) {
    if (count) {
        parser->pending.count -= count;
        node = node_with(parser->arena, node, parser->pending.items + parser->pending.count, count);
    }
    size_t height = 0;
    FOR_EACH (item, node) {
        height = max_size(height, item->height + 1U);
    }
    if (height > MAX_NESTING) {
        parser_fail(parser, node.at, "this is nested past the limit of %d", MAX_NESTING);
    }
    node.height = (unsigned)height;
    return node;
}

static struct node leaf(enum node_kind kind, position at, uint32_t value) {
    return (struct node){kind, .at = at, .value = value};
}

static struct node applying(enum node_kind kind, const struct token *token) {
    return (struct node){kind, (enum operation)token->value, .at = token->at};
}

// ---- Expressions.

// arguments = (expression ("," expression)*)? closer, after `count` that are pending already
static struct node parse_arguments(struct parser *parser, struct node node, size_t count,
                                   enum token_kind closer) {
    if (count || parser->token.kind != closer) {
        do {
            const struct node argument = parse_expression(parser);
            push(parser, argument);
            count++;
        } while (parser_accept(parser, TOKEN_COMMA));
    }
    parser_expect(parser, closer, closer == TOKEN_CLOSE ? "',' or ')'" : "',' or ']'");
    if (count > MAX_ARITY) {
        parser_fail(parser, node.at, "%zu arguments are past the limit of %d", count, MAX_ARITY);
    }
    return finish(parser, node, count);
}

// application = "(" arguments
static struct node parse_application(struct parser *parser, struct node node) {
    parser_expect(parser, TOKEN_OPEN, "'('");
    return parse_arguments(parser, node, 0, TOKEN_CLOSE);
}

// atom = qualified-name application
static struct node parse_atom(struct parser *parser) {
    const struct mention name = parse_qualified_name(parser, "a relation's name");
    return parse_application(parser, leaf(NODE_ATOM, name.at, name.name));
}

// operations = (infix operand)*, as long as the operators bind more tightly than `floor`
static struct node parse_operations(struct parser *parser, struct node left,
                                    enum precedence floor) {
    while (parser->token.kind == TOKEN_INFIX && PRECEDENCES[parser->token.value] > floor) {
        const struct node operation = applying(NODE_FUNCTOR, &parser->token);
        const enum precedence precedence = PRECEDENCES[parser_take(parser).value];
        push(parser, left);
        parser_descend(parser);
        const struct node right =
            parse_operations(parser, parse_operand(parser),
                             precedence == PRECEDENCE_POWER ? PRECEDENCE_PREFIX : precedence);
        parser->depth--;
        push(parser, right);
        left = finish(parser, operation, 2);
    }
    return left;
}

// expression = operand operations
struct node parse_expression(struct parser *parser) {
    return parse_operations(parser, parse_operand(parser), PRECEDENCE_NONE);
}

// prefixed = ("-" | "bnot" | "lnot") operand operations
static struct node parse_prefixed(struct parser *parser, enum operation operation) {
    const position at = parser_take(parser).at;
    struct node operand = parse_operations(parser, parse_operand(parser), PRECEDENCE_PREFIX);
    const bool is_signed_numeral = operation == OPERATION_NEGATE && operand.kind == NODE_NUMERAL &&
                                   operand.variant != NUMBER_NEGATIVE &&
                                   operand.variant != NUMBER_UNSIGNED;
    if (!is_signed_numeral) {
        push(parser, operand);
        return finish(parser, (struct node){NODE_FUNCTOR, operation, .at = at}, 1);
    }
    if (operand.variant == NUMBER_INTEGER) {
        operand.variant = NUMBER_NEGATIVE;
    } else {
        operand.value ^= FLOAT_SIGN;
    }
    operand.at = at;
    return operand;
}

// goal = ":" ("{" body "}" | atom)
static struct node parse_goal(struct parser *parser, struct node aggregate, struct node target) {
    push(parser, target);
    parser_expect(parser, TOKEN_COLON, "':' before the aggregate's body");
    if (parser_accept(parser, TOKEN_OPEN_BRACE)) {
        const struct node body = parse_body(parser, false);
        push(parser, body);
        parser_expect(parser, TOKEN_CLOSE_BRACE, "',' or '}'");
    } else {
        const struct node atom = parse_atom(parser);
        push(parser, atom);
    }
    push(parser, leaf(NODE_LIST, aggregate.at, 0));
    return finish(parser, aggregate, AGGREGATE_PARTS);
}

// aggregate = "count" goal | ("sum" | "mean" | "min" | "max") expression goal
//           | ("min" | "max") "(" expression "," arguments
static struct node parse_aggregate(struct parser *parser) {
    const position at = parser->token.at;
    const enum aggregate_kind kind = parser_take(parser).value;
    const struct node aggregate = {NODE_AGGREGATE, .variant = kind, .at = at};
    if (kind == AGGREGATE_COUNT) {
        return parse_goal(parser, aggregate, leaf(NODE_WILDCARD, at, 0));
    }
    if ((kind != AGGREGATE_MIN && kind != AGGREGATE_MAX) || !parser_accept(parser, TOKEN_OPEN)) {
        return parse_goal(parser, aggregate, parse_expression(parser));
    }
    const struct node first = parse_expression(parser);
    if (parser_accept(parser, TOKEN_COMMA)) {
        const enum operation operation = kind == AGGREGATE_MIN ? OPERATION_MIN : OPERATION_MAX;
        push(parser, first);
        return parse_arguments(parser, (struct node){NODE_FUNCTOR, operation, .at = at}, 1,
                               TOKEN_CLOSE);
    }
    parser_expect(parser, TOKEN_CLOSE, "',' or ')'");
    return parse_goal(parser, aggregate, parse_operations(parser, first, PRECEDENCE_NONE));
}

// cast = "as" "(" expression "," qualified-name ")"
static struct node parse_cast(struct parser *parser) {
    const position at = parser_take(parser).at;
    parser_expect(parser, TOKEN_OPEN, "'(' after the reserved word 'as'");
    const struct node operand = parse_expression(parser);
    push(parser, operand);
    parser_expect(parser, TOKEN_COMMA, "',' and a type");
    const struct mention type = parse_qualified_name(parser, "a type");
    parser_expect(parser, TOKEN_CLOSE, "')'");
    return finish(parser, leaf(NODE_CAST, at, type.name), 1);
}

// branch = "$" qualified-name application | "$"
static struct node parse_branch(struct parser *parser) {
    const position at = parser_take(parser).at;
    if (parser->token.kind != TOKEN_NAME) {
        parser_deprecate(parser, at, "'$' is deprecated; write autoinc()");
        return (struct node){NODE_FUNCTOR, OPERATION_AUTOINC, .at = at};
    }
    const struct mention name = parse_qualified_name(parser, "a branch's name");
    return parse_application(parser, leaf(NODE_BRANCH, at, name.name));
}

// call = "@" name application
static struct node parse_call(struct parser *parser) {
    const position at = parser_take(parser).at;
    if (parser->token.kind == TOKEN_AT) {
        parser_fail(
            parser, at,
            "user-defined aggregates are not supported, because they need stateful functors");
    }
    return parse_application(parser,
                             leaf(NODE_CALL, at, parse_name(parser, "a functor's name").name));
}

// intrinsic = (functor | test | "range") application
static struct node parse_intrinsic(struct parser *parser, enum node_kind kind) {
    if (parser->following.kind != TOKEN_OPEN) {
        parser_fail_expecting(parser, "an expression");
    }
    const struct node node = applying(kind, &parser->token);
    parser_take(parser);
    return parse_application(parser, node);
}

// simple = name | "_" | "nil" | numeral | string
static struct node parse_simple(struct parser *parser, enum node_kind kind) {
    const struct token token = parser_take(parser);
    struct node node = {kind, .variant = token.form, .at = token.at, .value = token.value};
    if (kind == NODE_STRING) {
        node.value = names_intern(&parser->tree->strings, parser->arena, token.text, token.length);
    }
    return node;
}

// compound = "(" expression ")" | "[" arguments | prefixed | aggregate | cast | branch | call
//          | intrinsic
static struct node parse_compound(struct parser *parser) {
    switch (parser->token.kind) {
    case TOKEN_OPEN: {
        parser_take(parser);
        const struct node inner = parse_expression(parser);
        parser_expect(parser, TOKEN_CLOSE, "')'");
        return inner;
    }
    case TOKEN_OPEN_BRACKET:
        return parse_arguments(parser, leaf(NODE_RECORD, parser_take(parser).at, 0), 0,
                               TOKEN_CLOSE_BRACKET);
    case TOKEN_PREFIX:
        return parse_prefixed(parser, parser->token.value);
    case TOKEN_AGGREGATE:
        return parse_aggregate(parser);
    case TOKEN_AS:
        return parse_cast(parser);
    case TOKEN_DOLLAR:
        return parse_branch(parser);
    case TOKEN_AT:
        return parse_call(parser);
    case TOKEN_FUNCTOR:
        return parse_intrinsic(parser, NODE_FUNCTOR);
    case TOKEN_RANGE:
        return parse_intrinsic(parser, NODE_RANGE);
    default:
        if (parser->token.kind != TOKEN_INFIX || parser->token.value != OPERATION_SUBTRACT) {
            parser_fail_expecting(parser, "an expression");
        }
        return parse_prefixed(parser, OPERATION_NEGATE);
    }
}

// operand = simple | compound
static struct node parse_operand(struct parser *parser) {
    switch (parser->token.kind) {
    case TOKEN_NAME:
        return parse_simple(parser, NODE_VARIABLE);
    case TOKEN_WILDCARD:
        return parse_simple(parser, NODE_WILDCARD);
    case TOKEN_NIL:
        return parse_simple(parser, NODE_NIL);
    case TOKEN_NUMERAL:
        return parse_simple(parser, NODE_NUMERAL);
    case TOKEN_STRING:
        return parse_simple(parser, NODE_STRING);
    default:
        parser_descend(parser);
        const struct node compound = parse_compound(parser);
        parser->depth--;
        return compound;
    }
}

// ---- Bodies. What starts with "(" may turn out to be an expression, as in `(x + 1) < y`.

static bool is_expression(const struct node *node) {
    return node->kind < NODE_ATOM;
}

// comparison = operand operations comparator expression
static struct node parse_comparison(struct parser *parser, struct node operand,
                                    bool may_be_expression) {
    const struct node left = parse_operations(parser, operand, PRECEDENCE_NONE);
    if (may_be_expression && parser->token.kind == TOKEN_CLOSE) {
        return left;
    }
    const struct node comparison = applying(NODE_COMPARISON, &parser->token);
    parser_expect(parser, TOKEN_COMPARISON,
                  left.kind == NODE_VARIABLE ? "'(' or a comparison" : "a comparison");
    push(parser, left);
    const struct node right = parse_expression(parser);
    push(parser, right);
    return finish(parser, comparison, 2);
}

// test = ("match" | "contains") "(" expression "," expression ")"
static struct node parse_test(struct parser *parser) {
    const struct node test = parse_intrinsic(parser, NODE_COMPARISON);
    if (test.count != 2) {
        parser_fail(parser, test.at, "this test takes 2 arguments, not %u", test.count);
    }
    return test;
}

// plain-term = atom | test | "true" | "false" | "(" body ")" | comparison
static struct node parse_plain_term(struct parser *parser, bool may_be_expression) {
    const enum token_kind following = parser->following.kind;
    if (parser->token.kind == TOKEN_NAME && (following == TOKEN_OPEN || following == TOKEN_DOT)) {
        return parse_atom(parser);
    }
    if (parser->token.kind == TOKEN_TEST) {
        return parse_test(parser);
    }
    if (parser->token.kind == TOKEN_TRUTH) {
        const position at = parser->token.at;
        return leaf(parser_take(parser).value, at, 0);
    }
    if (!parser_accept(parser, TOKEN_OPEN)) {
        return parse_comparison(parser, parse_operand(parser), may_be_expression);
    }
    parser_descend(parser);
    const struct node inner = parse_body(parser, true);
    parser->depth--;
    parser_expect(parser, TOKEN_CLOSE, "',', ';' or ')'");
    return is_expression(&inner) ? parse_comparison(parser, inner, may_be_expression) : inner;
}

// term = "!"* plain-term
static struct node parse_term(struct parser *parser, bool may_be_expression) {
    size_t negations = 0;
    while (parser_accept(parser, TOKEN_NOT)) {
        negations++;
    }
    struct node term = parse_plain_term(parser, may_be_expression && !negations);
    if (negations % 2) {
        node_negate(&term);
    }
    return term;
}

static struct node join(struct parser *parser, enum node_kind kind, size_t count) {
    const struct node first = parser->pending.items[parser->pending.count - count];
    if (count > 1) {
        return finish(parser, leaf(kind, first.at, 0), count);
    }
    parser->pending.count--;
    return first;
}

// body = term ("," term)* (";" term ("," term)*)*
static struct node parse_body(struct parser *parser, bool may_be_expression) {
    size_t alternatives = 0;
    do {
        size_t terms = 0;
        do {
            const struct node term = parse_term(parser, may_be_expression);
            push(parser, term);
            may_be_expression = false;
            terms++;
        } while (parser_accept(parser, TOKEN_COMMA));
        const struct node conjunction = join(parser, NODE_AND, terms);
        push(parser, conjunction);
        alternatives++;
    } while (parser_accept(parser, TOKEN_SEMICOLON));
    return join(parser, NODE_OR, alternatives);
}

// ---- Clauses.

static struct node parse_index(struct parser *parser, enum node_kind kind) {
    if (parser->token.kind != TOKEN_NUMERAL || parser->token.form != NUMBER_INTEGER) {
        parser_fail_expecting(parser, "a whole number");
    }
    return parse_simple(parser, kind);
}

// order = numeral ":" "(" (numeral ("," numeral)*)? ")"
static struct node parse_order(struct parser *parser) {
    struct node order = parse_index(parser, NODE_LIST);
    parser_expect(parser, TOKEN_COLON, "':'");
    order.at = parser_expect(parser, TOKEN_OPEN, "'('").at;
    size_t count = 0;
    for (; !parser_accept(parser, TOKEN_CLOSE); count++) {
        if (count) {
            parser_expect(parser, TOKEN_COMMA, "',' or ')'");
        }
        push(parser, parse_index(parser, NODE_NUMERAL));
    }
    return finish(parser, order, count);
}

// plan = (".plan" order ("," order)*)?
static struct node parse_plan(struct parser *parser) {
    const struct node plan = leaf(NODE_LIST, parser->token.at, 0);
    size_t count = 0;
    for (; parser_accept(parser, count ? TOKEN_COMMA : TOKEN_PLAN); count++) {
        const struct node order = parse_order(parser);
        push(parser, order);
    }
    return finish(parser, plan, count);
}

// clause = atom "." | atom ("," atom)* ":-" body "." plan | atom "<=" atom ":-" body "." plan
struct node parse_clause(struct parser *parser) {
    const struct node first = parse_atom(parser);
    if (parser_accept(parser, TOKEN_DOT)) {
        return first;
    }
    push(parser, first);
    const bool subsumes = parser_accept_comparison(parser, OPERATION_LESS_OR_EQUAL);
    size_t count = 1;
    for (; subsumes ? count < 2 : parser_accept(parser, TOKEN_COMMA); count++) {
        const struct node head = parse_atom(parser);
        push(parser, head);
    }
    const struct node heads = finish(parser, leaf(NODE_LIST, first.at, 0), count);
    push(parser, heads);
    parser_expect(parser, TOKEN_IF, count == 1 ? "'.' or ':-'" : "':-'");
    const struct node body = parse_body(parser, false);
    push(parser, body);
    parser_expect(parser, TOKEN_DOT, "',' or the '.' that ends the rule");
    const struct node plan = parse_plan(parser);
    push(parser, plan);
    return finish(parser, leaf(subsumes ? NODE_SUBSUMPTION : NODE_RULE, first.at, 0), RULE_PARTS);
}
