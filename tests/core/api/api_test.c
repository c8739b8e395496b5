// The public header, as a host program uses it.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/core/api/support.h"

static const char doubling[] = ".decl a(x: number)\n.output a\na(1).\na(x * 2) :- a(x), x < 5.\n";

static void assert_doubles(hp_datalog *datalog) {
    assert_int_equal(hp_datalog_run(datalog), HP_OK);
    assert_string_equal(hp_datalog_error(datalog), "");
    char text[64] = "";
    FILE *file = fopen("a.csv", "r");
    assert_non_null(file);
    assert_int_not_equal(fread(text, 1, sizeof(text) - 1, file), 0);
    fclose(file);
    assert_string_equal(text, "1\n2\n4\n8\n");
    assert_int_equal(unlink("a.csv"), 0);
}

static void calls_out_of_order_are_errors(void **state) {
    (void)state;
    hp_pool *pool = new_pool("1");
    hp_datalog *datalog = hp_datalog_new(pool);
    assert_int_equal(hp_datalog_run(datalog), HP_ERROR_USAGE);
    assert_string_equal(hp_datalog_error(datalog), "error: no program is loaded");
    assert_int_equal(load(datalog, doubling), HP_OK);
    assert_int_equal(load(datalog, doubling), HP_ERROR_USAGE);
    assert_int_equal(hp_datalog_set(datalog, "legacy", "true"), HP_ERROR_USAGE);
    assert_int_equal(hp_pool_set(pool, "jobs", "2"), HP_ERROR_USAGE);
    assert_string_equal(hp_pool_error(pool), "error: jobs must be set before the workers start");
    assert_doubles(datalog);
    assert_int_equal(hp_datalog_run(datalog), HP_ERROR_USAGE);
    hp_datalog_free(datalog);
    hp_pool_free(pool);
}

static void unknown_options_and_reports_are_errors(void **state) {
    (void)state;
    hp_pool *pool = new_pool("1");
    hp_datalog *datalog = hp_datalog_new(pool);
    const char *text = NULL;
    assert_int_equal(hp_pool_set(pool, "colour", "red"), HP_ERROR_USAGE);
    assert_int_equal(hp_pool_set(pool, "jobs", NULL), HP_ERROR_USAGE);
    assert_int_equal(hp_pool_report(pool, (hp_pool_report_kind)99, &text), HP_ERROR_USAGE);
    assert_string_equal(text, "");
    assert_int_equal(hp_datalog_set(datalog, "colour", "red"), HP_ERROR_USAGE);
    assert_int_equal(hp_datalog_set(datalog, "sync", "yes"), HP_ERROR_USAGE);
    assert_string_equal(hp_datalog_error(datalog), "error: sync must be true or false, not 'yes'");
    assert_null(hp_datalog_new(NULL));
    hp_datalog_free(datalog);
    hp_pool_free(pool);
}

static void strings_are_copied(void **state) {
    (void)state;
    hp_pool *pool = new_pool("2");
    hp_datalog *datalog = hp_datalog_new(pool);
    char directory[] = ".";
    char name[] = "mine.dl";
    char text[] = ".decl a(x: number) .output a a(0). a(1 / x) :- a(x). and no further";
    assert_int_equal(hp_datalog_set(datalog, "output-dir", directory), HP_OK);
    assert_int_equal(hp_datalog_load_text(datalog, name, text, strlen(text) - 15), HP_OK);
    memset(directory, '?', strlen(directory));
    memset(name, '?', strlen(name));
    memset(text, '?', strlen(text));
    assert_int_equal(hp_datalog_run(datalog), HP_ERROR_INPUT);
    assert_non_null(strstr(hp_datalog_error(datalog), "mine.dl:1:"));
    assert_non_null(strstr(hp_datalog_error(datalog), "a(1 / x)"));
    hp_datalog_free(datalog);
    hp_pool_free(pool);
}

static void programs_share_a_pool_and_survive_failures(void **state) {
    (void)state;
    hp_pool *pool = new_pool("3");
    hp_datalog *bad = hp_datalog_new(pool);
    assert_int_equal(load(bad, "a(1)."), HP_ERROR_INPUT);
    assert_memory_equal(hp_datalog_error(bad), "text.dl:1:", 10);
    assert_int_equal(load(bad, ".decl a(x: number) .output a a(0). a(1 / x) :- a(x)."), HP_OK);
    hp_datalog *good = loaded(pool, doubling);
    assert_int_equal(hp_datalog_set(good, "one-shot", "true"), HP_OK);
    assert_doubles(good);
    assert_int_equal(hp_datalog_run(bad), HP_ERROR_INPUT);
    hp_datalog_free(bad);
    assert_doubles(good);
    hp_datalog_free(good);
    hp_pool_free(pool);
}

static void memory_returns_with_the_last_program(void **state) {
    (void)state;
    hp_pool *pool = new_pool("2");
    assert_int_equal(hp_pool_set(pool, "memory-limit", "32M"), HP_OK);
    for (int turn = 0; turn < 2; turn++) {
        hp_datalog *datalog =
            loaded(pool, ".decl a(x: number, y: number) .output a a(1, 1).\n"
                         "a(x * 69069 + n, y * 7 + x) :- a(x, y), n = range(0, 9).");
        assert_int_equal(hp_datalog_run(datalog), HP_ERROR_MEMORY);
        hp_datalog_free(datalog);
        datalog = loaded(pool, doubling);
        assert_doubles(datalog);
        hp_datalog_free(datalog);
    }
    hp_pool_free(pool);
}

static void pools_are_independent(void **state) {
    (void)state;
    hp_pool *first = new_pool("2");
    hp_pool *second = new_pool("2");
    assert_int_equal(hp_pool_start(first), HP_OK);
    hp_datalog *datalog = loaded(second, doubling);
    hp_pool_free(first);
    assert_doubles(datalog);
    hp_datalog_free(datalog);
    hp_pool_free(second);
}

static void another_thread_cancels(void **state) {
    (void)state;
    hp_pool *pool = new_pool("2");
    hp_datalog *endless = loaded(pool, ".decl a(x: number) .output a a(0). a(x + 1) :- a(x).");
    struct canceller canceller;
    start_cancelling(&canceller, pool, 20000);
    hp_status status = hp_datalog_run(endless);
    stop_cancelling(&canceller);
    assert_int_equal(status, HP_ERROR_CANCELLED);
    hp_datalog *next = loaded(pool, doubling);
    assert_doubles(next);
    hp_datalog_free(next);
    hp_datalog_free(endless);
    hp_pool_free(pool);
}

int main(void) {
    const char *folder = getenv("TEST_TMPDIR");
    if (folder != NULL && chdir(folder) != 0) {
        return EXIT_FAILURE;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(calls_out_of_order_are_errors),
        cmocka_unit_test(unknown_options_and_reports_are_errors),
        cmocka_unit_test(strings_are_copied),
        cmocka_unit_test(programs_share_a_pool_and_survive_failures),
        cmocka_unit_test(memory_returns_with_the_last_program),
        cmocka_unit_test(pools_are_independent),
        cmocka_unit_test(another_thread_cancels),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
