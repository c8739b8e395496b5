// Each kind of error and warning, with its place and its words.
#include <string.h>

#include "tests/core/datalog/check/support.h"

// The first line of every program.
#define PRELUDE                                                                                    \
    ".decl n(x: number) .decl s(x: symbol) .decl e(x: number, y: number) n(1). s(\"\"). e(1, "     \
    "2).\n"

struct mistake {
    const char *text;
    unsigned column;
    const char *cause;
};

static const struct mistake SYNTAX[] = {
    {"n(1) n(2).", 6, "expected '.' or ':-', but found 'n'"},
    {"n(x) :- e(x, 1)", 15, "expected ',' or the '.' that ends the rule after this"},
    {"n(x) :- x.y.", 12, "expected a name after '.'"},
    {"n(1 +).", 6, "expected an expression, but found ')'"},
    {"n(ord).", 3, "expected an expression, but found the reserved word 'ord'"},
    {"n(1) :- (1 + 2), n(1).", 16, "expected a comparison"},
    {"n(1) :- match(\"a\").", 9, "this test takes 2 arguments, not 1"},
    {"s('a').", 3, "unexpected character '"},
    {"s(\xE2\x80\x9C).", 3, "unexpected byte 0xE2 outside a string"},
    {"s(\"a).", 3, "this string has no closing quote"},
    {"s(\"a).\ns(\"b\").", 3, "this string has no closing quote"},
    {"s(\"a\\d\").", 5, "unknown escape"},
    {"/* n(1).", 1, "this comment has no closing */"},
    {"@[note n(1).", 1, "this annotation has no closing ]"},
    {"n(1.2.3.256).", 3, "each part of an IP address must be at most 255"},
    {"n(4294967296u).", 3, "this number is too large for type unsigned"},
    {"n(9999999999999999999999999999999999999999).", 3, "this number is too large for any type"},
    {".outptu n", 1, "'.outptu' is not a directive"},
    {".decl r(x number)", 11, "expected ':' and a type"},
    {".decl r(x: number) inline inline r(1).", 27, "'inline' is given twice"},
    {".decl r(x: number) brie btree", 25, "a relation takes only one of"},
    {".comp C {", 1, "this component has no closing '}'"},
    {".override n", 1, ".override belongs inside a component"},
    {".include 5", 10, "expected a file's name in quotes"},
    {".include \"no/such.dl\"", 10, "cannot open no/such.dl"},
};

static const struct mistake UNSUPPORTED[] = {
    {".functor f(number): number stateful n(@f(1)).", 39, "functor 'f' is stateful"},
    {"n(x) :- x = @@f y : 0, { n(y) }.", 13, "user-defined aggregates are not supported"},
    {".decl r(x: number<>)", 12, "lattice attributes are not supported"},
};

static const struct mistake DECLARATIONS[] = {
    {".decl n(x: number)", 7, "relation 'n' is already declared at p.dl:1"},
    {".decl r(x: nubmer)", 12, "unknown type 'nubmer'; did you mean 'number'?"},
    {".decl r(x: number, x: number)", 20, "two attributes are named 'x'"},
    {".decl r(x: number) eqrel", 7, "equivalence relation 'r' must have two attributes"},
    {".decl r(key: number) choice-domain kye", 36,
     "relation 'r' has no attribute 'kye'; did you mean 'key'?"},
    {".decl r() btree_delete", 7, "btree_delete relation 'r' needs an attribute"},
    {".decl d = debug_delta(n) d(1, 1).", 7, "debug_delta relation 'd' cannot have rules"},
    {".decl T() .type T <: symbol", 7, "the name 'T' is also a type's, at p.dl:2"},
    {".type float <: number", 7, "type 'float' is already built in"},
    {".type A = B .type B <: A", 7, "type 'A' is defined in terms of itself"},
    {".type U = number | symbol", 20, "union 'U' mixes number with symbol"},
    {".type R = [] .type U = R | number", 24, "a union cannot hold the record"},
    {".type R = [] .type S <: R", 25, "the record type 'R' cannot have subtypes"},
    {".type T = A {} | A {}", 18, "branch 'A' is already declared"},
    {".type R = [] .functor f(R): number", 25, "a functor with a C signature cannot take"},
    {".decl edge() .output egde", 22, "unknown relation 'egde'; did you mean 'edge'?"},
    {".printsize n .printsize n", 25, "relation 'n' already has this directive"},
    {".limitsize n(n=many)", 12, ".limitsize needs a whole number"},
};

static const struct mistake COMPONENTS[] = {
    {".comp Graph {} .init g = Grpah", 26, "unknown component 'Grpah'; did you mean 'Graph'?"},
    {".comp C<T> {} .init c = C", 25, "component 'C' is declared with 1 parameters, but given 0"},
    {".comp C : C {}", 7, "component 'C' inherits from itself"},
    {".comp C { .init c = C } .init c = C", 21, "instances and bases are nested past the limit"},
    {".comp B { .decl r() } .comp C : B { .override r }", 29,
     "component 'C' overrides 'r', which is not declared overridable"},
    {".comp n {}", 7, "the name 'n' is also declared at p.dl:1"},
    {".comp C { .decl r() } .init c = C r().", 35, "unknown relation 'r'; did you mean 'c.r'?"},
};

static const struct mistake TYPES[] = {
    {"n(\"a\").", 3, "this constant is a symbol, but attribute 'x' of 'n' must be a number"},
    {"n(x) :- s(x).", 3, "'x' is a symbol, but attribute 'x' of 'n' must be a number"},
    {"n(x) :- n(x), !s(x).", 18, "'x' is a number, but attribute 'x' of 's' must be a symbol"},
    {"n(x) :- n(x), s(y), x < y.", 23, "the two sides have no type in common"},
    {"n(1.5).", 3, "this constant is a float"},
    {"n(nil).", 3, "this constant is a record"},
    {"n(2147483648).", 3, "this constant is out of range for a number"},
    {".decl u(x: unsigned) u(-1).", 24, "this constant is out of range for an unsigned"},
    {"n(strlen(1)).", 10,
     "this constant is a number, an unsigned or a float, but an operand of 'strlen' must be a "
     "symbol"},
    {"s(substr(\"a\", 1)).", 3, "'substr' cannot take 2 arguments"},
    {"s(\"\") :- _ = mean x : n(x).", 19,
     "'x' is a number, but an operand of 'mean' must be a float"},
    {".type A <: number .decl a(x: A) a(x) :- n(x).", 35,
     "'x' is of type number, which is not a subtype of A"},
    {".type A <: number .type B <: number .decl r(a: A, b: B) n(1) :- r(x, x).", 70,
     "'x' is of type A, but attribute 'b' of 'r' must be of type B"},
    {".type R = [a: number] .decl r(x: R) r([1, 2]).", 39,
     "a record of type R has 1 fields, not 2"},
    {".type R = [a: number] .decl r(x: R) r([\"a\"]).", 40,
     "this constant is a symbol, but attribute 'a' of 'R'"},
    {"n(x) :- r = [1], r = [x, _].", 22,
     "this record has 2 fields, but is compared with one that has 1"},
    {".type T = Some {x: number} .decl t(x: T) t($Some()).", 44,
     "branch 'Some' takes 1 argument, not 0"},
    {"n(as(1, Nothing)).", 3, "unknown type 'Nothing'"},
    {"n(@f(1)).", 3, "unknown functor 'f'"},
    {".type A <: number .decl a(x: A) .functor f(): number n(1) :- a(@f()).", 64,
     "this functor returns type number, which is not a subtype of A"},
};

static const struct mistake RULES[] = {
    {"n(1, 2).", 1, "relation 'n' takes 1 argument, not 2"},
    {"s(word).", 3,
     "the arguments of a fact must be constant; a symbol is written in double quotes"},
    {"n(autoinc()).", 3, "the arguments of a fact must be constant"},
    {"n(x) :- s(_).", 3, "variable 'x' is not grounded"},
    {"n(x) :- n(x + 1).", 3, "variable 'x' is not grounded"},
    {"s(\"\") :- !n(x), x > 0.", 13, "variable 'x' is not grounded"},
    {"n(x) :- n(x); s(_).", 3, "variable 'x' is not grounded"},
    {"n(_) :- s(_).", 3, "'_' stands where a value is needed"},
    {"n(1) :- n(_ + 1).", 11, "'_' stands where a value is needed"},
    {"n(1) :- _ < 2.", 9, "'_' cannot be a side of a comparison"},
    {"n(c) :- c = count : { s(_); e(_, _) }.", 13,
     "the body of an aggregate cannot have a disjunction"},
    {"n(x) :- _ = count : e(x, _).", 23,
     "'x' is used outside this aggregate but bound only inside it"},
    {"n(a) :- e(a, b), 0 = count : { e(a, x), x < b }, 0 = count : { e(b, x), x < a }.", 54,
     "this aggregate and the one at p.dl:2 each use a variable"},
    {"n(x) <= e(x, _) :- true.", 1, "a subsumption must compare tuples of one relation"},
    {".decl r(x: number) brie r(x) <= r(y) :- x < y.", 7, "'r' has a subsumption, so it"},
    {"n(autoinc()) :- n(_).", 3, "autoinc() cannot be used in a recursive rule"},
    {".output n n(x) :- n(y), e(y, x). .plan 0: (1, 1)", 43,
     "this plan must list each of the rule's atoms, 1 to 2, once"},
    {".output n n(x) :- n(y), e(y, x). .plan 1: (2, 1)", 43, "this plan is for version 1"},
    {"n(1) :- !s(\"\"). s(\"\") :- e(_, _). e(x, x) :- n(x).", 10,
     "the program cannot be stratified: 'n' depends on itself through this negation, in the cycle "
     "n -> !s -> e -> n"},
    {"n(c) :- c = count : n(_).", 21,
     "the program cannot be stratified: 'n' depends on itself through this aggregate, in the cycle "
     "n -> n"},
};

#define INLINE ".decl i(x: number) inline "

static const struct mistake INLINING[] = {
    {INLINE ".output i", 7, "inline relation 'i' cannot be read, written or printed"},
    {INLINE "i(x) :- i(x).", 7, "inline relations cannot form the cycle i -> i"},
    {INLINE "i(1). n(c) :- c = count : i(_).", 53,
     "inline relation 'i' cannot be used in an aggregate"},
    {INLINE "i(x) :- e(x, y), e(y, _). n(1) :- !i(1).", 62,
     "inline relation 'i' cannot be negated"},
    {INLINE "i(1). n(1) :- !i(_).", 44, "a negated inline relation cannot take '_'"},
    {INLINE "i(autoinc()) :- s(_).", 29, "autoinc() cannot be used with an inline relation"},
    {INLINE "i(x) :- x > 0. .pragma \"inline-exclude\" \"i\"", 29, "variable 'x' is not grounded"},
};

static const struct mistake WARNINGS[] = {
    {"n(x) :- e(x, y).", 14, "variable 'y' occurs only once"},
    {".decl r()", 7, "relation 'r' has no rules, facts or input"},
    {".type T", 7, "this form is deprecated; write .type T <: symbol"},
    {".decl r() input", 7, "this qualifier is deprecated; write .input"},
    {"n($) :- s(_).", 3, "'$' is deprecated; write autoinc()"},
    {".output n n(1) :- s(_). .plan 0: (1)", 34, "a plan is for a recursive rule only"},
    {"n(x) :- _ = max x : e(x, _).", 17, "outside this aggregate, 'x' takes every value"},
};

static const char *with_prelude(struct arena *arena, const char *text) {
    return arena_printf(arena, PRELUDE "%s", text);
}

static const char *message_of(struct arena *arena, const struct mistake *mistake,
                              const char *severity) {
    return arena_printf(arena, "p.dl:2:%u: %s: %s", mistake->column, severity, mistake->cause);
}

static void refuse_all(struct arena *arena, const struct mistake *mistakes, size_t count) {
    for (const struct mistake *mistake = mistakes; mistake < mistakes + count; mistake++) {
        assert_refused(arena, with_prelude(arena, mistake->text),
                       message_of(arena, mistake, "error"));
    }
}

static void each_mistake_gets_one_error(void **state) {
    refuse_all(*state, SYNTAX, COUNT_OF(SYNTAX));
    refuse_all(*state, UNSUPPORTED, COUNT_OF(UNSUPPORTED));
    refuse_all(*state, DECLARATIONS, COUNT_OF(DECLARATIONS));
    refuse_all(*state, COMPONENTS, COUNT_OF(COMPONENTS));
    refuse_all(*state, TYPES, COUNT_OF(TYPES));
    refuse_all(*state, RULES, COUNT_OF(RULES));
    refuse_all(*state, INLINING, COUNT_OF(INLINING));
}

static void a_user_must_ground_what_it_inlines(void **state) {
    assert_says(compile_text(*state, PRELUDE INLINE "i(x) :- x > 0.\nn(y) :- i(y)."),
                "p.dl:3:3: error: variable 'y' is not grounded");
}

static void warnings_do_not_stop_a_program(void **state) {
    for (const struct mistake *mistake = WARNINGS; mistake < WARNINGS + COUNT_OF(WARNINGS);
         mistake++) {
        const struct compilation compilation =
            compile_text(*state, with_prelude(*state, mistake->text));
        assert_says(compilation, message_of(*state, mistake, "warning"));
        assert_non_null(compilation.program);
    }
}

static void warnings_can_be_silenced(void **state) {
    static const char *const QUIET[] = {
        "n(x) :- e(x, _y).",
        "n(x) :- e(x, y). .pragma \"no-warn\"",
        ".decl r, q() .pragma \"suppress-warnings\" \"q,r\"",
        ".type T .pragma \"legacy\"",
    };
    for (size_t at = 0; at < COUNT_OF(QUIET); at++) {
        assert_string_equal(compile_text(*state, with_prelude(*state, QUIET[at])).messages, "");
    }
    const struct compile_options options = {"p.dl", ".decl r()", 9, .no_warnings = true};
    assert_string_equal(compile_program(*state, &options).messages, "");
}

static void one_run_shows_every_error_in_order(void **state) {
    const struct compilation compilation = compile_text(*state, PRELUDE "n(1) :- !n(2).\n"
                                                                        "n(,).\n"
                                                                        "s(1).\n"
                                                                        "n(1) :- count : {. }.\n"
                                                                        ".output m\n");
    assert_int_equal(compilation.error_count, 5);
    const char *rest = compilation.messages;
    for (unsigned line = 2; rest && line <= 6; line++) {
        rest = strstr(rest, arena_printf(*state, "p.dl:%u:", line));
    }
    assert_non_null(rest);
}

static void a_message_shows_its_line(void **state) {
    assert_string_equal(compile_text(*state, PRELUDE "\tn(1) :- m(1).\n").messages,
                        "p.dl:2:10: error: unknown relation 'm'\n\tn(1) :- m(1).\n\t        ^\n");
}

static void parsing_alone_finds_only_syntax_errors(void **state) {
    struct compile_options options = {"p.dl", "a(x). b(", 5, .parse_only = true};
    const struct compilation compilation = compile_program(*state, &options);
    assert_int_equal(compilation.error_count, 0);
    assert_null(compilation.program);
    options.text_length = strlen(options.text);
    assert_int_equal(compile_program(*state, &options).error_count, 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        ARENA_TEST(each_mistake_gets_one_error),
        ARENA_TEST(a_user_must_ground_what_it_inlines),
        ARENA_TEST(warnings_do_not_stop_a_program),
        ARENA_TEST(warnings_can_be_silenced),
        ARENA_TEST(one_run_shows_every_error_in_order),
        ARENA_TEST(a_message_shows_its_line),
        ARENA_TEST(parsing_alone_finds_only_syntax_errors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
