// Arithmetic and tests, compiled in line.
#include "core/logic/compiler/compiler.h"
#include "core/logic/machine/arithmetic.h"

#define TYPE(name) (1U << TAG_##name)
#define INTEGERS (TYPE(SMALL) | TYPE(BOX))
#define COMPOUNDS (TYPE(STRUCTURE) | TYPE(LIST))

static const struct test {
    cell functor;
    enum opcode opcode;
    enum opcode with_small; // when the second operand is a small integer
    uint32_t types;
    bool swapped;
} tests[] = {
    {KNOWN(LESS, 2), OP_LESS, OP_LESS_SMALL, 0, false},
    {KNOWN(GREATER, 2), OP_LESS, OP_GREATER_SMALL, 0, true},
    {KNOWN(LESS_EQUAL, 2), OP_LESS_EQUAL, OP_LESS_EQUAL_SMALL, 0, false},
    {KNOWN(GREATER_EQUAL, 2), OP_LESS_EQUAL, OP_GREATER_EQUAL_SMALL, 0, true},
    {KNOWN(EQUAL, 2), OP_EQUAL, OP_EQUAL_SMALL, 0, false},
    {KNOWN(NOT_EQUAL, 2), OP_NOT_EQUAL, OP_NOT_EQUAL_SMALL, 0, false},
    {KNOWN(IDENTICAL, 2), .opcode = OP_IDENTICAL},
    {KNOWN(NOT_IDENTICAL, 2), .opcode = OP_NOT_IDENTICAL},
    {KNOWN(VAR, 1), .types = TYPE(VARIABLE)},
    {KNOWN(NONVAR, 1), .types = ~TYPE(VARIABLE)},
    {KNOWN(ATOM, 1), .types = TYPE(ATOM)},
    {KNOWN(INTEGER, 1), .types = INTEGERS},
    {KNOWN(FLOAT, 1), .types = FLOAT_TYPE_BIT},
    {KNOWN(NUMBER, 1), .types = INTEGERS | FLOAT_TYPE_BIT},
    {KNOWN(ATOMIC, 1), .types = TYPE(ATOM) | INTEGERS | FLOAT_TYPE_BIT},
    {KNOWN(COMPOUND, 1), .types = COMPOUNDS},
    {KNOWN(CALLABLE, 1), .types = TYPE(ATOM) | COMPOUNDS},
};

static const struct test *find_test(cell functor) {
    for (size_t index = 0; index < COUNT_OF(tests); index++) {
        if (tests[index].functor == functor) {
            return &tests[index];
        }
    }
    return NULL;
}

// What the translation of KL1 puts among tests. A guard may give values to new variables.
static bool is_guard(cell functor) {
    return functor == KNOWN(GUARD_BEGIN, 0) || functor == KNOWN(GUARD_MATCH, 2) ||
           functor == KNOWN(GUARD_TYPE, 1) || functor == KNOWN(GUARD_LET, 2) ||
           functor == KNOWN(GUARD_CALL, 1);
}

bool is_inline_test(const struct compiler *compiler, cell functor) {
    return find_test(functor) || (compiler->in_library && is_guard(functor));
}

static bool is_function(cell term) {
    return has_tag(term, TAG_STRUCTURE) && arithmetic_is_function(functor_of(term));
}

static struct instruction prepare(struct compiler *compiler, cell term, uint32_t depth);

// The operand may hold any expression: the instruction that reads it evaluates what is no number.
static struct operand load_expression(struct compiler *compiler, cell term, uint32_t depth) {
    if (!is_function(term) || depth > MAX_NESTING) {
        return load_operand(compiler, term);
    }
    const struct instruction last = prepare(compiler, term, depth + 1);
    const int32_t target = take_register(compiler);
    emit_code(compiler, last.opcode, target, last.b, last.c);
    return (struct operand){target, NULL};
}

static struct instruction binary(cell functor, int32_t left, int32_t right) {
    struct instruction instruction = {.b = left, .c = (uint64_t)right};
    switch (functor) {
    case KNOWN(PLUS, 2):
        instruction.opcode = OP_ADD;
        break;
    case KNOWN(MINUS, 2):
        instruction.opcode = OP_SUBTRACT;
        break;
    case KNOWN(TIMES, 2):
        instruction.opcode = OP_MULTIPLY;
        break;
    case KNOWN(QUOTIENT, 2):
        instruction.opcode = OP_QUOTIENT;
        break;
    case KNOWN(MOD, 2):
        instruction.opcode = OP_MODULO;
        break;
    default:
        return (struct instruction){OP_APPLY, 0, left | right << 16, {functor}};
    }
    return instruction;
}

// Emits the operands, and returns the instruction that computes the value, without its target.
static struct instruction prepare(struct compiler *compiler, cell term, uint32_t depth) {
    const cell functor = is_function(term) ? functor_of(term) : NO_CELL;
    const struct operand left = load_expression(compiler, functor ? part(term, 0) : term, depth);
    const cell second = functor_arity(functor) == 2 ? part(term, 1) : NO_CELL;
    const bool adds = functor == KNOWN(PLUS, 2);
    struct instruction last = {functor ? OP_APPLY : OP_EVALUATE, 0, left.number, {functor}};
    if (is_small(second) && (adds || (functor == KNOWN(MINUS, 2) && small_value(second) > 0))) {
        last.opcode = OP_ADD_SMALL;
        last.constant = adds ? second : small_cell(-small_value(second));
    } else if (second) {
        const struct operand right = load_expression(compiler, second, depth);
        last = binary(functor, left.number, right.number);
        release_operand(compiler, right);
    }
    release_operand(compiler, left);
    return last;
}

void emit_is(struct compiler *compiler, cell result, cell expression) {
    const struct instruction last = prepare(compiler, expression, 0);
    struct variable *variable = as_variable(result);
    const bool defines = variable && !variable->seen;
    const int32_t target = defines ? define_begin(compiler, variable) : take_register(compiler);
    emit_code(compiler, last.opcode, target, last.b, last.c);
    if (defines) {
        define_end(compiler, variable, target);
    } else {
        emit_match(compiler, result, (struct operand){target, NULL});
    }
}

static size_t emit_plain_test(struct compiler *compiler, cell goal) {
    const struct test *test = find_test(functor_of(goal));
    const uint32_t depth = test->with_small ? 0 : MAX_NESTING + 1; // terms are not evaluated
    const struct operand left = load_expression(compiler, part(goal, 0), depth);
    size_t jump = 0;
    if (test->types) {
        jump = emit_code(compiler, OP_HAS_TYPE, left.number, 0, test->types);
    } else if (test->with_small && is_small(part(goal, 1))) {
        jump = emit_code(compiler, test->with_small, left.number, 0, part(goal, 1));
    } else {
        const struct operand right = load_expression(compiler, part(goal, 1), depth);
        jump = emit_code(compiler, test->opcode, test->swapped ? right.number : left.number, 0,
                         (cell)(test->swapped ? left.number : right.number));
        release_operand(compiler, right);
    }
    release_operand(compiler, left);
    return jump;
}

// The pattern is atomic, or has a new variable for each argument.
static size_t emit_guard_match(struct compiler *compiler, cell subject, cell pattern) {
    const struct operand operand = load_operand(compiler, subject);
    const size_t jump = emit_code(compiler, OP_GUARD_MATCH, operand.number, 0, key_of(pattern));
    release_operand(compiler, operand);
    for (uint32_t index = 0; is_compound(pattern) && index < arity_of(pattern); index++) {
        emit_argument_match(compiler, as_variable(part(pattern, index)));
    }
    return jump;
}

static size_t emit_guard(struct compiler *compiler, cell goal) {
    const cell inner = part(goal, 0);
    if (has_functor(goal, KNOWN(GUARD_MATCH, 2))) {
        return emit_guard_match(compiler, inner, part(goal, 1));
    }
    if (has_functor(goal, KNOWN(GUARD_TYPE, 1))) {
        const size_t jump = emit_plain_test(compiler, inner);
        compiler->code.items[jump].opcode = OP_GUARD_TYPE;
        return jump;
    }
    const struct predicate *callee = predicate_find(compiler->machine, functor_of(inner), true);
    emit_builtin_arguments(compiler, inner);
    return emit_code(compiler, OP_GUARD_CALL, BUILTIN_REGISTERS, 0, (cell)callee->builtin);
}

void emit_test(struct compiler *compiler, cell goal, jump_list *jumps) {
    if (goal == ATOM(GUARD_BEGIN)) {
        emit_code(compiler, OP_GUARD_BEGIN, 0, 0, 0);
    } else if (has_functor(goal, KNOWN(GUARD_LET, 2))) {
        emit_is(compiler, part(goal, 0), part(goal, 1));
    } else {
        const size_t jump =
            (is_guard(functor_of(goal)) ? emit_guard : emit_plain_test)(compiler, goal);
        VECTOR_PUSH(&compiler->arena, jumps, jump);
    }
}
