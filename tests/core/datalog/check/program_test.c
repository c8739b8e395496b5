// The checked form keeps the promises of program.h.
#include <string.h>

#include "tests/core/datalog/check/support.h"

#define PRELUDE                                                                                    \
    ".decl r(x: number, y: number) .decl e(x: number, y: number) .type P = [a: number, b: number]" \
    ".decl p(x: P)\n"

static const char *show_terms(struct arena *arena, const struct term *terms, uint32_t count) {
    const char *text = "";
    for (uint32_t at = 0; at < count; at++) {
        const struct term term = terms[at];
        text = term.kind == TERM_WILDCARD
                   ? arena_printf(arena, "%s _", text)
                   : arena_printf(arena, "%s %s%u", text, term.kind == TERM_VARIABLE ? "v" : "",
                                  term.value);
    }
    return text;
}

static const char *show_body(struct arena *arena, const struct program *program, struct body body) {
    static const char *const KINDS[] = {"",        "!",      "test",  "equal",
                                        "compute", "record", "range", "aggregate"};
    const char *text = "";
    for (const struct literal *literal = body.literals; literal < body.literals + body.count;
         literal++) {
        const bool has_relation = literal->kind <= LITERAL_NEGATION;
        text = arena_printf(arena, "%s, %s%s%s", text, KINDS[literal->kind],
                            has_relation ? program->relations[literal->relation].name : "",
                            show_terms(arena, literal->terms, literal->term_count));
        const struct aggregate *aggregate = literal->aggregate;
        for (uint32_t at = 0; aggregate && at < aggregate->input_count; at++) {
            text = arena_printf(arena, "%s given v%u", text, aggregate->inputs[at]);
        }
        if (aggregate) {
            text = arena_printf(arena, "%s {%s%s }", text, show_terms(arena, &aggregate->target, 1),
                                show_body(arena, program, aggregate->body));
        }
    }
    return text;
}

// The head's terms, then the literals, of each rule and subsumption of r.
static const char *show_rules(struct arena *arena, const char *text) {
    const struct program *program = compile_sound(arena, arena_printf(arena, PRELUDE "%s", text));
    const struct relation *relation = &program->relations[0];
    const char *shown = "";
    for (uint32_t at = 0; at < relation->rule_count + relation->subsumption_count; at++) {
        const struct rule *rule = at < relation->rule_count
                                      ? &relation->rules[at]
                                      : &relation->subsumptions[at - relation->rule_count];
        shown =
            arena_printf(arena, "%s%s%s.", shown, show_terms(arena, rule->head, relation->arity),
                         show_body(arena, program, rule->body));
    }
    return shown;
}

static void rules_are_flat(void **state) {
    static const char *const PAIRS[][2] = {
        {"r(x, x + 1) :- e(x, _), !e(x * 2, _).",
         " v0 v2, e v0 _, compute v1 v0 2, !e v1 _, compute v2 v0 1."},
        {"r(x, y) :- e(x, 1), y = max(x, 2, 3).",
         " v0 v1, e v0 1, compute v2 v0 2, compute v1 v2 3."},
        {"r(x, 0) :- e(x, 1); e(2, x), x != 3.", " v0 0, e v0 1. v0 0, e 2 v0, test v0 3."},
        {"r(x, 0) :- p([x, _]), p([1, 2]).", " v1 0, record v0 v1 v2, p v0, p 1."},
        {"r(x, y) :- [x, 2] = [1, y].", " v0 v1, equal v0 1, equal 2 v1."},
        {"r(range(1, 5), 0).", " v0 0, range v0 1 5."},
        {"r(x, s) :- e(x, y), s = sum y : e(x, y).",
         " v0 v2, e v0 v1, aggregate v2 given v0 { v3, e v0 v3 }."},
        {"r(w, m) :- m = min y : e(w, y).",
         " v4 v0, equal v0 v1, aggregate v1 { v3, e v2 v3 }, e v4 v5, equal v5 v1."},
        {"r(x, c) :- e(x, _), c = count : { e(x, _), e(_, x) }.",
         " v0 v1, e v0 _, aggregate v1 given v0 { 0, e@3 v0, e@4 v0 }."},
        {"r(x + 1, _) <= r(x, _) :- true.", " v0 v2, r v0 v2, r v1 v3, compute v0 v1 1."},
    };
    for (size_t at = 0; at < COUNT_OF(PAIRS); at++) {
        assert_string_equal(show_rules(*state, PAIRS[at][0]), PAIRS[at][1]);
    }
}

static void constant_facts_are_rows(void **state) {
    const struct program *program =
        compile_sound(*state, ".type T = Z {} | A {s: symbol, t: T} .type E = No {} | Maybe {}\n"
                              ".decl r(t: T, e: E, x: float)\n"
                              "r($A(\"s\", $Z()), $No(), 2). r($Z(), $Maybe(), as(-2, float)).");
    const struct relation *relation = &program->relations[0];
    const uint32_t rows[] = {2, 1, 0x40000000, 1, 0, 0xC0000000};
    assert_int_equal(relation->rule_count, 0);
    assert_int_equal(relation->fact_count, 2);
    assert_memory_equal(relation->facts, rows, sizeof rows);
    const uint32_t fields[] = {0, 0, 1};
    assert_int_equal(program->record_count, 2);
    assert_int_equal(program->records[1].length, sizeof fields);
    assert_memory_equal(program->records[1].bytes, fields, sizeof fields);
    assert_string_equal(program->symbols[0].bytes, "s");
    const struct type *type = relation->columns[0].type;
    assert_string_equal(type->branches[0].name, "A");
    assert_ptr_equal(type->branches[0].fields[1].type, type);
    assert_int_equal(relation->columns[1].type->kind, TYPE_ENUMERATION);
}

static void overloads_follow_their_context(void **state) {
    const struct program *program = compile_sound(
        *state, ".decl r(u: unsigned, f: float, s: symbol) r(1 + 2, 1 + 2, \"a\" + to_string(1)).");
    const struct literal *literals = program->relations[0].rules[0].body.literals;
    assert_int_equal(literals[0].type, TYPE_UNSIGNED);
    assert_int_equal(literals[1].type, TYPE_FLOAT);
    assert_int_equal(literals[1].terms[2].value, 0x40000000);
    assert_int_equal(literals[2].type, TYPE_NUMBER);
    assert_int_equal(literals[3].operation, OPERATION_CAT);
}

static void strata_follow_what_they_read(void **state) {
    const struct program *program =
        compile_sound(*state, ".decl top, odd, even, base() top() :- !odd(). odd() :- even().\n"
                              "even() :- odd(), base().");
    const struct relation *relations = program->relations;
    assert_int_equal(program->stratum_count, 3);
    assert_int_equal(relations[3].stratum, 0);
    assert_int_equal(relations[2].stratum, 1);
    assert_int_equal(relations[1].stratum, 1);
    assert_true(program->strata[1].is_recursive);
    assert_false(program->strata[2].is_recursive);
}

static void declarations_pass_through(void **state) {
    const struct program *program = compile_sound(
        *state, ".decl r(a: number, b: number) eqrel choice-domain b, (b, a)\n"
                ".input r(delimiter=\"\\t\", headers=true) .limitsize r(n=7) .pragma \"k\" \"v\"\n"
                ".type S <: symbol .functor f(x: S, float): unsigned");
    const struct relation *relation = &program->relations[0];
    assert_true(relation->is_equivalence);
    assert_int_equal(relation->size_limit, 7);
    assert_int_equal(relation->choice_domain_count, 2);
    assert_int_equal(relation->choice_domains[1].columns[0], 1);
    assert_int_equal(relation->directive_count, 1);
    assert_string_equal(relation->directives[0].parameters[0].value, "\t");
    assert_string_equal(relation->directives[0].parameters[1].value, "true");
    const struct place *place = relation->directives[0].place;
    assert_int_equal(place->line, 2);
    assert_memory_equal(place->line_text + place->column - 1, "r(delimiter", strlen("r(delimiter"));
    assert_string_equal(program->pragmas[0].value, "v");
    assert_int_equal(program->functors[0].parameters[0], TYPE_SYMBOL);
    assert_int_equal(program->functors[0].result, TYPE_UNSIGNED);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        ARENA_TEST(rules_are_flat),
        ARENA_TEST(constant_facts_are_rows),
        ARENA_TEST(overloads_follow_their_context),
        ARENA_TEST(strata_follow_what_they_read),
        ARENA_TEST(declarations_pass_through),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
