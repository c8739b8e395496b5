// Prolog, KL1 and tasks through the public header.
#include <stdio.h>
#include <string.h>

#include "tests/core/api/support.h"

static const char *const pool_sizes[] = {"1", "3"};

static hp_status load_text(hp_logic *logic, const char *text) {
    return hp_logic_load_text(logic, "text", text, strlen(text));
}

// `expected` is NULL where there must be no more answers.
static void assert_next(hp_logic *logic, const char *variable, const char *expected) {
    int found = -1;
    const hp_status status = hp_logic_next(logic, &found);
    assert_string_equal(hp_logic_error(logic), "");
    assert_int_equal(status, HP_OK);
    assert_int_equal(found, expected != NULL);
    if (expected != NULL) {
        assert_string_equal(hp_logic_value(logic, variable), expected);
    } else {
        assert_null(hp_logic_value(logic, variable));
    }
}

static void assert_answer(hp_logic *logic, const char *goal, const char *expected) {
    assert_int_equal(hp_logic_query(logic, goal), HP_OK);
    assert_next(logic, "X", expected);
}

static void assert_error(hp_logic *logic, const char *goal, const char *expected) {
    int found = -1;
    assert_int_equal(hp_logic_query(logic, goal), HP_OK);
    assert_int_equal(hp_logic_next(logic, &found), HP_ERROR_INPUT);
    assert_int_equal(found, 0);
    assert_string_equal(hp_logic_error(logic), expected);
}

static void prolog_answers_come_one_at_a_time(void **state) {
    (void)state;
    for (size_t n = 0; n < sizeof(pool_sizes) / sizeof(pool_sizes[0]); n++) {
        hp_pool *pool = new_pool(pool_sizes[n]);
        hp_logic *logic = hp_logic_new_prolog(pool);
        hp_logic *other = hp_logic_new_prolog(pool);
        assert_int_equal(load_text(logic, "p(1).\np(a b).\np('A b')."), HP_ERROR_INPUT);
        assert_string_equal(hp_logic_error(logic),
                            "text:2:5: error: syntax error: operator expected");
        assert_answer(logic, "p(X)", "1");
        assert_error(other, "p(X)", "error: unknown procedure p/1");
        assert_next(logic, "X", "'A b'");
        assert_next(logic, "X", NULL);
        assert_next(logic, "X", NULL);
        assert_answer(logic, "between(1, inf, N), dp_and([Y is N * 2, X = f(Y)]).", "f(2)");
        assert_next(logic, "N", "2");
        assert_null(hp_logic_value(logic, "Absent"));
        assert_answer(logic, "assertz(q(7)), fail", NULL);
        assert_answer(logic, "q(X)", "7");
        assert_error(logic, "halt(4)", "error: the program halted with status 4");
        assert_int_equal(load_text(logic, "r."), HP_ERROR_USAGE);
        assert_int_equal(hp_logic_load_file(other, "absent.pl"), HP_ERROR_INPUT);
        hp_logic_free(logic);
        hp_logic_free(other);
        hp_pool_free(pool);
    }
}

static void a_kl1_query_has_one_answer(void **state) {
    (void)state;
    hp_pool *pool = new_pool("3");
    hp_logic *logic = hp_logic_new_kl1(pool);
    assert_int_equal(load_text(logic, "pair(N, P) :- P = {N, M}, m:twice(N, M)@node(2)."), HP_OK);
    assert_int_equal(load_text(logic, ":- module m.\ntwice(N, M) :- N > 0 | M := 2 * N."), HP_OK);
    assert_answer(logic, "pair(4, X)@node(1)", "{4,8}");
    assert_next(logic, "X", NULL);
    assert_error(logic, "pair(0, X)", "text:2:1: error: a goal failed on worker 2: m:twice(0,A)");
    assert_error(logic, "m:twice(N, X)",
                 "error: global suspension: 1 goal waits for ever\n"
                 "text:2:1: note: (1) m:twice(A,B) on worker 0 waits for A");
    assert_answer(logic, "pair(1, X)", "{1,2}");
    hp_logic_free(logic);
    hp_pool_free(pool);
}

// describe(+Number, +Term, -Atom, -Term) holds for even numbers.
static const char *describe(void *context, hp_value *arguments, int *holds) {
    arguments[2].text = context;
    arguments[3].text = arguments[1].text;
    *holds = arguments[0].number % 2 == 0;
    return arguments[0].number < 0 ? "no negative numbers" : NULL;
}

static void a_callback_is_a_predicate(void **state) {
    (void)state;
    hp_pool *pool = new_pool("2");
    assert_int_equal(hp_pool_define_predicate(pool, "p", "x", "", describe, NULL), HP_ERROR_USAGE);
    assert_int_equal(hp_pool_define_predicate(pool, "describe", "nc", "sc", describe, "Even"),
                     HP_OK);
    hp_logic *logic = hp_logic_new_prolog(pool);
    assert_answer(logic, "dp_and([describe(2, f('a b', [1]), A, T), true]), X = A-T",
                  "'Even'-f('a b',[1])");
    assert_answer(logic, "describe(3, t, X, _)", NULL);
    assert_error(logic, "describe(-1, t, _, _)", "error: no negative numbers");
    assert_error(logic, "describe(a, t, _, _)", "error: type error: expected integer, found a");
    assert_int_equal(hp_pool_define_predicate(pool, "p", "", "", describe, NULL), HP_ERROR_USAGE);
    hp_logic_free(logic);
    hp_pool_free(pool);
}

struct link {
    uint64_t number;
    hp_future *before;
    hp_future *after;
};

static void fold_one(hp_task *task, void *argument) {
    const struct link *link = argument;
    const uint64_t digest =
        *(const uint64_t *)hp_future_wait(task, link->before) * 31 + link->number;
    hp_future_free(task, link->before);
    hp_future_signal(task, link->after, &digest, sizeof(digest));
}

// The argument is a count, and becomes the digest.
static void fold(hp_task *task, void *argument) {
    uint64_t *count = argument;
    struct link link = {.after = hp_future_new(task)};
    const int firsts = hp_future_signal(task, link.after, &(uint64_t){7}, sizeof(uint64_t)) +
                       hp_future_signal(task, link.after, &(uint64_t){8}, sizeof(uint64_t));
    for (uint64_t number = 0; number < *count; number++) {
        link = (struct link){number, link.after, hp_future_new(task)};
        hp_task_spawn(task, fold_one, &link, sizeof(link));
    }
    hp_task_finish(task);
    *count = *(const uint64_t *)hp_future_wait(task, link.after) * (uint64_t)firsts;
}

static void wait_for_ever(hp_task *task, void *argument) {
    (void)argument;
    hp_future_wait(task, hp_future_new(task));
}

static void tasks_fold_through_futures(void **state) {
    (void)state;
    for (size_t n = 0; n < sizeof(pool_sizes) / sizeof(pool_sizes[0]); n++) {
        hp_pool *pool = new_pool(pool_sizes[n]);
        assert_int_equal(hp_pool_run_task(pool, wait_for_ever, NULL, 0, 0), HP_ERROR_INPUT);
        uint64_t result = 300;
        uint64_t digest = 7;
        for (uint64_t number = 0; number < result; number++) {
            digest = digest * 31 + number;
        }
        assert_int_equal(hp_pool_run_task(pool, fold, &result, sizeof(result), 4), HP_OK);
        assert_int_equal(result, digest);
        hp_pool_free(pool);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(prolog_answers_come_one_at_a_time),
        cmocka_unit_test(a_kl1_query_has_one_answer),
        cmocka_unit_test(a_callback_is_a_predicate),
        cmocka_unit_test(tasks_fold_through_futures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
