// The emulator.
//
// `at`, `top` and `structure` are the machine's `next`, `heap_top` and `structure`, held in
// processor registers. They are saved before anything that may allocate or wait, so that the
// instruction can run again; an instruction changes nothing that matters before it may wait.

// Left to itself GCC 12 merges every dispatch into one jump and keeps `at` in a vector register.
#ifndef __clang__
#pragma GCC optimize("no-crossjumping", "no-gcse", "no-tree-vectorize")
#endif

#include "core/logic/builtins/builtin.h"
#include "core/logic/database/search.h"
#include "core/logic/machine/arithmetic.h"
#include "core/logic/parallel/task.h"

static ALWAYS_INLINE void push_frame(struct machine *machine, size_t slots) {
    struct frame *frame = stack_take(machine, sizeof *frame + slots * sizeof(cell));
    frame->previous = machine->frame;
    frame->continuation = machine->continuation;
    machine->frame = frame;
}

static ALWAYS_INLINE void pop_frame(struct machine *machine) {
    machine->continuation = machine->frame->continuation;
    machine->frame = machine->frame->previous;
}

static ALWAYS_INLINE void bind_variable(struct machine *machine, cell variable, cell value) {
    *untag(variable, TAG_VARIABLE) = value;
    if (untag(variable, TAG_VARIABLE) < machine->heap_boundary) {
        *machine->trail_top++ = variable;
    }
}

static ALWAYS_INLINE cell push_variable(cell *top) {
    return *top = tagged(top, TAG_VARIABLE);
}

static ALWAYS_INLINE bool both_small(cell left, cell right) {
    return (((left - TAG_SMALL) | (right - TAG_SMALL)) & TAG_MASK) == 0;
}

static ALWAYS_INLINE bool add_overflows(cell left, cell right, int64_t *sum) {
    return __builtin_add_overflow((int64_t)left, (int64_t)(right - TAG_SMALL), sum);
}

// An infinite result is left to the general code, which knows whether it is an error.
static ALWAYS_INLINE bool push_finite(cell *top, double value) {
    top[0] = BOX_HEADER(BOX_FLOAT, 1);
    memcpy(&top[1], &value, sizeof value);
    return __builtin_isfinite(value);
}

static ALWAYS_INLINE uint64_t type_of(cell term) {
    return is_float(term) ? FLOAT_TYPE_BIT : 1U << tag_of(term);
}

// Spreads the goal of call/N and its extra arguments over the registers.
static struct predicate *prepare_call(struct machine *machine, uint32_t extra) {
    cell *registers = machine->registers;
    cell goal = expect_callable(machine, registers[0]);
    if (extra && has_functor(goal, KNOWN(COLON, 2))) {
        goal = expect_callable(machine, arguments_of(goal)[1]);
    }
    const cell functor = functor_of(goal);
    const uint32_t arity = functor_arity(functor);
    struct predicate *predicate =
        predicate_get(machine, FUNCTOR(functor_name(functor), (cell)arity + extra), false);
    if (extra && arity != 1) {
        memmove(&registers[arity], &registers[1], extra * sizeof(cell));
    }
    if (arity) {
        copy_cells(registers, arguments_of(goal), arity);
    }
    return predicate;
}

static bool match_fact(struct machine *machine) {
    const cell fact = machine->registers[BUILTIN_REGISTERS];
    for (uint32_t index = 0, arity = arity_of(fact); index < arity; index++) {
        const cell argument = arguments_of(fact)[index];
        if (machine->registers[index] != argument &&
            !unify(machine, machine->registers[index], argument)) {
            return false;
        }
    }
    return true;
}

static bool run_effect(struct machine *machine, const struct builtin *builtin,
                       const cell *arguments) {
    if (UNLIKELY(machine->child_count)) {
        tasks_require_turn(machine);
    }
    if (builtin->kind == EFFECT) {
        return builtin->function(machine, arguments);
    }
    machine_lock(machine, LOCK_STREAMS);
    const bool succeeded = builtin->function(machine, arguments);
    machine_unlock(machine, LOCK_STREAMS);
    return succeeded;
}

static ALWAYS_INLINE bool run_builtin(struct machine *machine, const struct builtin *builtin,
                                      const cell *arguments) {
    return builtin->kind == PURE ? builtin->function(machine, arguments)
                                 : run_effect(machine, builtin, arguments);
}

static void join(struct machine *machine, cell region) {
    if (UNLIKELY(machine->child_count > region >> REGION_SHIFT)) {
        machine_wait(machine, WAIT_JOIN, region >> REGION_SHIFT);
    }
    cut_to(machine, choice_at(machine, region));
}

// Goes back to the newest catch/3 whose goal is still running, and returns false if there is none.
// The last argument of its choice is bound when the goal exits.
static bool find_catcher(struct machine *machine) {
    struct choice *choice = machine->choice;
    while (choice->previous &&
           !(choice->catch_mark && is_variable(follow(choice->arguments[choice->arity - 1])))) {
        choice = choice->previous;
    }
    if (choice >= machine->guard) {
        machine_wait(machine, WAIT_UNWIND, level_of(machine, choice));
    }
    cut_to(machine, choice);
    machine->bag_size = choice->previous ? choice->catch_mark - 1 : 0;
    return choice->previous != NULL;
}

// clang-format off
#define X(index) (machine->registers[index])
#define Y(index) (machine->frame->slots[index])
#define SAVE() (machine->next = at, machine->heap_top = top, machine->structure = structure)
#define RELOAD() (top = machine->heap_top)
#define CASE(name) run_##name:
#define DISPATCH() goto *handlers[at->opcode] // NOLINT(bugprone-macro-parentheses)
#define NEXT() at++; DISPATCH()
#define GO_TO(code) at = (code); DISPATCH()
#define TEST(condition) if (condition) { NEXT(); } GO_TO(at + at->b)
#define HANDLER(name) &&run_##name,

// Leaves the value of `term` in it, and goes to `unbound` if it has none.
#define FOLLOW(term, unbound)                                                                      \
    while (is_variable(term)) {                                                                    \
        const cell content = *untag(term, TAG_VARIABLE);                                           \
        if (content == (term)) { goto unbound; }                                                   \
        (term) = content;                                                                          \
    }

#define OPERANDS(first, second)                                                                    \
    left = (first);                                                                                \
    right = (second);                                                                              \
    if (UNLIKELY(!both_small(left, right))) {                                                      \
        left = follow(left);                                                                       \
        right = follow(right);                                                                     \
    }

#define ARITHMETIC(name, overflows, operator)                                                      \
    OPERANDS(X(at->b), X(at->c))                                                                   \
    if (LIKELY(both_small(left, right) && !(overflows))) {                                         \
        X(at->a) = (cell)result;                                                                   \
        NEXT();                                                                                    \
    }                                                                                              \
    if (is_float(left) && is_float(right) &&                                                       \
        push_finite(top, float_value(left) operator float_value(right))) {                         \
        X(at->a) = tagged(top, TAG_BOX);                                                           \
        top += 2;                                                                                  \
        NEXT();                                                                                    \
    }                                                                                              \
    functor = KNOWN(name, 2);                                                                      \
    goto apply

#define DIVISION(name, operator)                                                                   \
    OPERANDS(X(at->b), X(at->c))                                                                   \
    if (LIKELY(both_small(left, right) && (int64_t)left > 0 && small_value(right) > 0)) {          \
        X(at->a) = small_cell(small_value(left) operator small_value(right));                      \
        NEXT();                                                                                    \
    }                                                                                              \
    functor = KNOWN(name, 2);                                                                      \
    goto apply

// `orders` has a bit for each number_order, from NUMBER_LESS up, in which the test holds.
#define COMPARISON(second, operator, orders)                                                       \
    OPERANDS(X(at->a), second)                                                                     \
    if (LIKELY(both_small(left, right))) { TEST((int64_t)left operator (int64_t)right); }          \
    result = (orders);                                                                             \
    goto compare

enum { IF_LESS = 1, IF_EQUAL = 2, IF_GREATER = 4, IF_UNORDERED = 8 };

enum run_status machine_run(struct machine *machine) {
    // cppcheck-suppress syntaxError ; it does not know the addresses of labels
    static const void *const handlers[] = {OPCODES(HANDLER)};
    static const struct instruction disarmed = {.opcode = OP_TRUST, .code = &machine_fail_code};
    const struct instruction *at = machine->next;
    cell *top = machine->heap_top;
    cell *structure = machine->structure;
    const struct predicate *predicate = NULL;
    cell left = NO_CELL;
    cell right = NO_CELL;
    cell functor = NO_CELL;
    int64_t result = 0;
    DISPATCH();

    // ---- Moving and building terms.

    CASE(MOVE) X(at->a) = X(at->b); NEXT();
    CASE(LOAD) X(at->a) = Y(at->b); NEXT();
    CASE(STORE) Y(at->b) = X(at->a); NEXT();
    CASE(PUT_CONSTANT) X(at->a) = at->constant; NEXT();
    CASE(PUT_VARIABLE) X(at->a) = push_variable(top++); NEXT();
    CASE(PUT_VARIABLE_Y) X(at->a) = Y(at->b) = push_variable(top++); NEXT();
    CASE(PUT_POINTER) X(at->a) = tagged(top, at->b); NEXT();
    CASE(PUT_FLOAT)
        X(at->a) = tagged(top, TAG_BOX);
        *top++ = BOX_HEADER(BOX_FLOAT, 1);
        *top++ = at->constant;
        NEXT();
    CASE(SET_CONSTANT) *top++ = at->constant; NEXT();
    CASE(SET_POINTER) *top = (cell)top + at->constant; top++; NEXT();
    CASE(SET_VALUE) *top++ = X(at->b); NEXT();
    CASE(SET_VALUE_Y) *top++ = Y(at->b); NEXT();
    CASE(SET_VARIABLE) X(at->b) = push_variable(top++); NEXT();
    CASE(SET_VARIABLE_Y) Y(at->b) = push_variable(top++); NEXT();
    CASE(RESERVE) SAVE(); heap_require(machine, at->c); NEXT();

    // ---- Unification.

    CASE(GET_CONSTANT)
        left = X(at->a);
        FOLLOW(left, bind_constant)
        if (left == at->constant) { NEXT(); }
        goto mismatch;
    bind_constant:
        bind_variable(machine, left, at->constant);
        NEXT();

    CASE(GET_STRUCTURE)
        left = X(at->a);
        FOLLOW(left, write_structure)
        if (has_functor(left, at->constant)) {
            structure = untag(left, TAG_STRUCTURE) + 1;
            NEXT();
        }
        goto mismatch;
    write_structure:
        bind_variable(machine, left, tagged(top, TAG_STRUCTURE));
        *top++ = at->constant;
        structure = NULL;
        NEXT();

    CASE(GET_LIST)
        left = X(at->a);
        FOLLOW(left, write_list)
        if (is_pair(left)) {
            structure = untag(left, TAG_LIST);
            NEXT();
        }
        goto mismatch;
    write_list:
        bind_variable(machine, left, tagged(top, TAG_LIST));
        structure = NULL;
        NEXT();

    CASE(SPLIT_LIST)
        left = X(at->a);
        FOLLOW(left, write_split)
        if (is_pair(left)) {
            X(at->b) = untag(left, TAG_LIST)[0];
            X(at->c) = untag(left, TAG_LIST)[1];
            NEXT();
        }
        goto mismatch;
    write_split:
        bind_variable(machine, left, tagged(top, TAG_LIST));
        X(at->b) = push_variable(top++);
        X(at->c) = push_variable(top++);
        NEXT();

    CASE(MATCH_LIST)
        left = X(at->a);
        FOLLOW(left, write_match)
        if (!is_pair(left)) { goto mismatch; }
        SAVE();
        if (!unify(machine, X(at->b), untag(left, TAG_LIST)[0])) { goto backtrack; }
        X(at->c) = untag(left, TAG_LIST)[1];
        NEXT();
    write_match:
        bind_variable(machine, left, tagged(top, TAG_LIST));
        *top++ = X(at->b);
        X(at->c) = push_variable(top++);
        NEXT();

    CASE(UNIFY_VARIABLE) X(at->b) = structure ? *structure++ : push_variable(top++); NEXT();
    CASE(UNIFY_VARIABLE_Y) Y(at->b) = structure ? *structure++ : push_variable(top++); NEXT();
    CASE(UNIFY_CONSTANT)
        if (!structure) {
            *top++ = at->constant;
            NEXT();
        }
        left = *structure;
        FOLLOW(left, bind_argument)
        if (left != at->constant) { goto mismatch; }
        structure++;
        NEXT();
    bind_argument:
        structure++;
        goto bind_constant;

    CASE(UNIFY_VALUE_Y)
        left = Y(at->b);
        goto unify_argument;
    CASE(UNIFY_VALUE)
        left = X(at->b);
    unify_argument:
        if (!structure) {
            *top++ = left;
            NEXT();
        }
        right = *structure;
        result = 1;
        goto unify_terms;
    CASE(GET_VALUE)
        left = X(at->a);
        right = X(at->b);
        result = 0;
    unify_terms: // and step over `result` arguments
        left = follow(left);
        right = follow(right);
        if (left == right) {
        } else if (is_variable(left) && !is_variable(right)) {
            bind_variable(machine, left, storable(right));
        } else if (is_variable(right) && !is_variable(left)) {
            bind_variable(machine, right, storable(left));
        } else if ((!is_pointer(left) && !is_pointer(right)) ||
                   (SAVE(), !unify(machine, left, right))) {
            goto backtrack;
        }
        structure = result ? structure + 1 : structure;
        NEXT();

    mismatch:
        if (LIKELY(!has_tag(left, TAG_FUTURE))) { goto backtrack; }
    await_left:
        SAVE();
        machine_wait(machine, WAIT_FUTURE, left);

    // ---- Calls.

    CASE(ALLOCATE) machine->heap_top = top; push_frame(machine, (size_t)at->b); NEXT();
    CASE(DEALLOCATE) pop_frame(machine); NEXT();
    CASE(JUMP) GO_TO(at + at->b);

#define ENTER(callee)                                                                              \
    predicate = (callee);                                                                          \
    at = predicate_code(predicate);                                                                \
    machine->barrier = machine->choice;                                                            \
    if (UNLIKELY(--machine->fuel < 0 || top > machine->heap_trigger)) { goto interrupt; }          \
    DISPATCH()

    CASE(CALL) machine->continuation = at + 1; ENTER(at->predicate);
    CASE(LEAVE_EXECUTE) pop_frame(machine); ENTER(at->predicate);
    CASE(EXECUTE) ENTER(at->predicate);
    CASE(META_CALL) SAVE(); ENTER(prepare_call(machine, at->a - 1U));
    interrupt:
        SAVE();
        machine->interrupted = predicate;
        if (top > machine->heap_trigger) {
            machine_collect(machine, functor_arity(predicate->functor));
        }
        return RUN_YIELDED;

    CASE(PROCEED)
        if (UNLIKELY(top > machine->heap_trigger)) {
            SAVE();
            machine_collect(machine, 0);
            RELOAD();
        }
        GO_TO(machine->continuation);

    CASE(BUILTIN)
        SAVE();
        if (!run_builtin(machine, at->builtin, &X(at->a))) { goto backtrack; }
        RELOAD();
        NEXT();

    CASE(LINK) SAVE(); GO_TO(predicate_link(machine, at->predicate));
    CASE(SEARCH) SAVE(); at = search_call(machine, at->predicate); RELOAD(); DISPATCH();
    CASE(CLAUSE) SAVE(); at = search_clause(machine); RELOAD(); DISPATCH();
    CASE(SEARCH_AGAIN) SAVE(); at = search_again(machine); RELOAD(); DISPATCH();
    CASE(MATCH_FACT)
        SAVE();
        if (!match_fact(machine)) { goto backtrack; }
        goto run_PROCEED;

    // ---- Choices.

    CASE(SWITCH)
        left = X(0);
        FOLLOW(left, switch_on_variable)
        if (is_pair(left)) {
            X(0) = left;
            GO_TO(at->table->on_list);
        }
        if (UNLIKELY(has_tag(left, TAG_FUTURE))) { goto await_left; }
        X(0) = left;
        functor = has_tag(left, TAG_STRUCTURE) ? *untag(left, TAG_STRUCTURE) : left;
        GO_TO(at->table->cases[switch_find(at->table, functor)].code);
    switch_on_variable:
        GO_TO(at->table->on_variable);

    CASE(TRY) push_choice(machine, top, at + 1, at->a); GO_TO(at->code);
    CASE(RETRY)
        machine->choice->alternative = at + 1;
        machine->barrier = machine->choice->previous;
        GO_TO(at->code);
    CASE(TRUST)
        machine->barrier = machine->choice->previous;
        cut_to(machine, machine->barrier);
        GO_TO(at->code);
    CASE(BRANCH)
        machine->continuation = at + at->b + 1;
        push_choice(machine, top, at + at->b, 0);
        NEXT();
    CASE(RESUME) cut_to(machine, machine->choice->previous); NEXT();
    CASE(NECK_CUT) cut_to(machine, machine->barrier); NEXT();
    CASE(GET_BARRIER) X(at->a) = level_of(machine, machine->barrier); NEXT();
    CASE(GET_LEVEL) X(at->a) = level_of(machine, machine->choice); NEXT();
    CASE(CUT) cut_to(machine, choice_at(machine, X(at->a))); NEXT();
    CASE(SOFT_CUT) choice_at(machine, X(at->a))->alternative = &disarmed; NEXT();

    CASE(THROW)
        SAVE();
        if (!find_catcher(machine)) { return RUN_THREW; }
        goto backtrack;
    CASE(STOP) SAVE(); return (enum run_status)at->a;

    CASE(FAIL)
    backtrack: {
        const struct choice *choice = machine->choice;
        if (UNLIKELY(choice >= machine->guard)) {
            at = &machine_fail_code;
            SAVE();
            machine_wait(machine, WAIT_UNWIND, level_of(machine, choice));
        }
        untrail(machine, choice->trail_top);
        top = choice->heap_top;
        machine->frame = choice->frame;
        machine->continuation = choice->continuation;
        copy_cells(machine->registers, choice->arguments, choice->arity);
        GO_TO(choice->alternative);
    }

    // ---- Arithmetic and tests.

    CASE(ADD) ARITHMETIC(PLUS, add_overflows(left, right, &result), +);
    CASE(SUBTRACT)
        ARITHMETIC(MINUS,
                   __builtin_sub_overflow((int64_t)left, (int64_t)(right - TAG_SMALL), &result), -);
    CASE(MULTIPLY)
        ARITHMETIC(TIMES,
                   __builtin_mul_overflow(small_value(left), (int64_t)(right - TAG_SMALL), &result) ||
                       (result += TAG_SMALL, false), *);
    CASE(QUOTIENT) DIVISION(QUOTIENT, /);
    CASE(MODULO) DIVISION(MOD, %);
    CASE(ADD_SMALL)
        left = follow(X(at->b));
        right = at->constant;
        if (LIKELY(is_small(left) && !add_overflows(left, right, &result))) {
            X(at->a) = (cell)result;
            NEXT();
        }
        functor = KNOWN(PLUS, 2);
        goto apply;
    CASE(EVALUATE)
        left = follow(X(at->b));
        functor = KNOWN(PLUS, 1);
        if (!is_number(left)) { goto apply; }
        X(at->a) = left;
        NEXT();
    CASE(APPLY)
        left = X(at->b & UINT16_MAX);
        right = X(at->b >> 16);
        functor = at->constant;
    apply:
        SAVE();
        X(at->a) = arithmetic_apply(machine, functor, left, right);
        RELOAD();
        NEXT();

    CASE(LESS) COMPARISON(X(at->c), <, IF_LESS);
    CASE(LESS_EQUAL) COMPARISON(X(at->c), <=, IF_LESS | IF_EQUAL);
    CASE(EQUAL) COMPARISON(X(at->c), ==, IF_EQUAL);
    CASE(NOT_EQUAL) COMPARISON(X(at->c), !=, IF_LESS | IF_GREATER | IF_UNORDERED);
    CASE(LESS_SMALL) COMPARISON(at->constant, <, IF_LESS);
    CASE(GREATER_SMALL) COMPARISON(at->constant, >, IF_GREATER);
    CASE(LESS_EQUAL_SMALL) COMPARISON(at->constant, <=, IF_LESS | IF_EQUAL);
    CASE(GREATER_EQUAL_SMALL) COMPARISON(at->constant, >=, IF_GREATER | IF_EQUAL);
    CASE(EQUAL_SMALL) COMPARISON(at->constant, ==, IF_EQUAL);
    CASE(NOT_EQUAL_SMALL) COMPARISON(at->constant, !=, IF_LESS | IF_GREATER | IF_UNORDERED);
    compare:
        SAVE();
        result >>= arithmetic_compare(machine, left, right) - NUMBER_LESS;
        RELOAD();
        TEST(result & 1);

    CASE(IDENTICAL)
    CASE(NOT_IDENTICAL)
        left = follow(X(at->a));
        right = follow(X(at->c));
        result = left == right || ((is_pointer(left) || is_pointer(right)) &&
                                   (SAVE(), term_compare(machine, left, right) == 0));
        TEST(result == (at->opcode == OP_IDENTICAL));
    CASE(HAS_TYPE)
        left = follow(X(at->a));
        if (UNLIKELY(has_tag(left, TAG_FUTURE))) { goto await_left; }
        TEST(type_of(left) & at->c);

    // ---- The guards of KL1, which bind nothing and never wait.

    CASE(GUARD_BEGIN) machine->roots[ROOTS_MISSED].count = 0; NEXT();
    CASE(GUARD_MATCH)
        left = X(at->a);
        FOLLOW(left, miss)
        if (is_pair(left)) {
            structure = untag(left, TAG_LIST);
            TEST(at->constant == KNOWN(DOT, 2));
        }
        if (has_tag(left, TAG_STRUCTURE)) {
            structure = untag(left, TAG_STRUCTURE) + 1;
            TEST(structure[-1] == at->constant);
        }
        if (has_tag(left, TAG_FUTURE)) { goto miss; }
        TEST(left == at->constant);
    CASE(GUARD_TYPE)
        left = X(at->a);
        FOLLOW(left, miss)
        if (UNLIKELY(has_tag(left, TAG_FUTURE))) { goto miss; }
        TEST(type_of(left) & at->c);
    miss:
        SAVE();
        roots_push(machine, ROOTS_MISSED, storable(left));
        GO_TO(at + at->b);
    CASE(GUARD_CALL)
        SAVE();
        result = run_builtin(machine, at->builtin, &X(at->a));
        RELOAD();
        TEST(result);

    // ---- Parallel conjunctions.

    CASE(SPARK)
        X(at->a) = region_here(machine);
        TEST(UNLIKELY(!(machine->inline_sites >> at->c % SITE_COUNT & 1)) &&
             tasks_are_welcome(machine, (uint32_t)at->c));
    CASE(REGION) X(at->a) = region_here(machine); NEXT();
    CASE(JOIN) SAVE(); join(machine, X(at->a)); NEXT();
    CASE(TAIL_JOIN)
        if (UNLIKELY(machine->continuation != machine_join_code)) {
            SAVE();
            push_frame(machine, 1);
            Y(0) = X(at->a);
            machine->continuation = machine_join_code;
        }
        NEXT();
    CASE(LEFT_RETURN)
        if (machine->choice != choice_at(machine, Y(at->b))) {
            SAVE();
            join(machine, Y(at->b));
        }
        NEXT();
    CASE(LEFT_EXIT)
        if (machine->frame->continuation->opcode != OP_LEFT_RETURN) {
            SAVE();
            join(machine, Y(at->b));
        }
        NEXT();
}
// clang-format on
