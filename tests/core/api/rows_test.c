// Staging, reading and committing rows through the public header.
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "tests/core/api/support.h"

#define OK(call) assert_int_equal((call), HP_OK)

// Enough for a leak to reach the memory limit. That would take ThreadSanitizer minutes.
#ifdef __SANITIZE_THREAD__
#define RUNAWAY_COMMITS 1
#define CHURNING_COMMITS 6
#else
#define RUNAWAY_COMMITS 16
#define CHURNING_COMMITS 60
#endif

static const char closure[] = ".decl edge(x: number, y: number)\n"
                              ".decl path(x: number, y: number)\n"
                              ".output path\n"
                              "path(x, y) :- edge(x, y).\n"
                              "path(x, z) :- path(x, y), edge(y, z).\n";

struct fixture {
    const char *jobs;
    hp_pool *pool;
    hp_datalog *datalog;
};

static int open_pool(void **state) {
    struct fixture *fixture = *state;
    fixture->pool = new_pool(fixture->jobs);
    fixture->datalog = NULL;
    return 0;
}

static int close_pool(void **state) {
    struct fixture *fixture = *state;
    hp_datalog_free(fixture->datalog);
    hp_pool_free(fixture->pool);
    return 0;
}

static hp_datalog *incremental(void **state, const char *text) {
    struct fixture *fixture = *state;
    fixture->datalog = loaded(fixture->pool, text);
    OK(hp_datalog_set(fixture->datalog, "no-output", "true"));
    OK(hp_datalog_set(fixture->datalog, "incremental", "true"));
    OK(hp_datalog_set(fixture->datalog, "parallel-threshold", "1"));
    return fixture->datalog;
}

static hp_status insert_pair(hp_datalog *datalog, const char *relation, int32_t x, int32_t y) {
    return hp_datalog_insert(datalog, relation, (hp_value[]){{x}, {y}}, 2);
}

static void insert_chain(hp_datalog *datalog, int32_t first, int32_t last) {
    for (int32_t node = first; node < last; node++) {
        OK(insert_pair(datalog, "edge", node, node + 1));
    }
}

static uint64_t count(hp_datalog *datalog, const char *relation) {
    uint64_t size = 0;
    OK(hp_datalog_count(datalog, relation, &size));
    return size;
}

static uint64_t drain(hp_rows *rows) {
    uint64_t size = 0;
    const hp_value *row = NULL;
    for (OK(hp_rows_next(rows, &row)); row != NULL; OK(hp_rows_next(rows, &row))) {
        size++;
    }
    hp_rows_free(rows);
    return size;
}

static uint64_t count_by(hp_datalog *datalog, const char *relation, const hp_value *first,
                         const hp_value *second) {
    hp_rows *rows = NULL;
    OK(hp_datalog_lookup(datalog, relation, (const hp_value *[]){first, second}, 2, &rows));
    return drain(rows);
}

static void every_type_goes_in_and_comes_out(void **state) {
    hp_datalog *datalog = incremental(state, ".type T = Leaf {} | Node {l: T, s: symbol}\n"
                                             ".decl a(n: number, u: unsigned, f: float, s: symbol,"
                                             " t: T)");
    const char *types = NULL;
    OK(hp_datalog_types(datalog, "a", &types));
    assert_string_equal(types, "nufsc");
    const char *fields[] = {"-1", "4294967295", "0.25", "a\tb", "$Node($Leaf, \"x, y\")"};
    hp_value row[] = {{-1},
                      {.unsigned_number = UINT32_MAX},
                      {.real = 0.25F},
                      {.text = fields[3]},
                      {.text = fields[4]}};
    OK(hp_datalog_insert(datalog, "a", row, 5));
    OK(hp_datalog_insert_fields(datalog, "a", fields, 5));
    OK(hp_datalog_insert_columns(
        datalog, "a", (const void *[]){&row[0], &row[1], &row[2], &fields[3], &fields[4]}, 5, 1));
    OK(hp_datalog_run(datalog));
    assert_int_equal(count(datalog, "a"), 1);

    hp_rows *rows = NULL;
    const hp_value *found = NULL;
    OK(hp_datalog_lookup(datalog, "a", (const hp_value *[]){NULL, NULL, &row[2], &row[3], &row[4]},
                         5, &rows));
    assert_null(hp_rows_field(rows, 0, NULL));
    OK(hp_rows_next(rows, &found));
    assert_true(found[0].number == -1 && found[1].unsigned_number == UINT32_MAX);
    assert_true(found[2].real == 0.25F);
    assert_string_equal(found[3].text, fields[3]);
    assert_string_equal(found[4].text, fields[4]);
    for (size_t column = 0; column < 5; column++) {
        assert_string_equal(hp_rows_field(rows, column, NULL), fields[column]);
    }
    assert_null(hp_rows_field(rows, 5, NULL));
    assert_int_equal(drain(rows), 0);
}

static void many_rows_go_in_as_columns(void **state) {
    enum {
        ROWS = 200000 // more than a batch, and many handfuls
    };
    static int32_t numbers[ROWS];
    static char texts[ROWS][12];
    static const char *symbols[ROWS];
    for (int32_t n = 0; n < ROWS; n++) {
        numbers[n] = n;
        snprintf(texts[n], sizeof(texts[n]), "%d", n);
        symbols[n] = texts[n];
    }
    hp_datalog *datalog = incremental(state, ".type P = [s: symbol]\n"
                                             ".decl a(n: number, s: symbol)\n"
                                             ".decl b(p: P, n: number)\n"
                                             "b([s], n) :- a(n, s).");
    OK(hp_datalog_insert_columns(datalog, "a", (const void *[]){numbers, symbols}, 2, ROWS));
    OK(hp_datalog_retract_columns(datalog, "a", (const void *[]){numbers, symbols}, 2, 10));
    OK(hp_datalog_run(datalog));
    hp_rows *rows = NULL;
    OK(hp_datalog_scan(datalog, "b", &rows));
    size_t seen = 0;
    for (const hp_value *row = NULL; hp_rows_next(rows, &row) == HP_OK && row != NULL; seen++) {
        char expected[32];
        snprintf(expected, sizeof(expected), "[\"%d\"]", row[1].number);
        assert_string_equal(row[0].text, expected);
    }
    hp_rows_free(rows);
    assert_int_equal(seen, ROWS - 10);
    assert_int_equal(count_by(datalog, "a", NULL, &(hp_value){.text = "777"}), 1);
    assert_int_equal(count_by(datalog, "a", NULL, &(hp_value){.text = "7"}), 0);
    assert_int_equal(count_by(datalog, "a", NULL, &(hp_value){.text = "never seen"}), 0);
}

static void look_ups_follow_commits(void **state) {
    hp_datalog *datalog = incremental(state, closure);
    insert_chain(datalog, 0, 100);
    OK(hp_datalog_run(datalog));
    const hp_value low = {30};
    const hp_value high = {80};
    for (int32_t cut = 0; cut < 2; cut++) {
        assert_int_equal(count_by(datalog, "path", &low, NULL), cut ? 20 : 70);
        assert_int_equal(count_by(datalog, "path", NULL, &high), cut ? 29 : 80);
        assert_int_equal(count_by(datalog, "path", &low, &high), !cut);
        assert_int_equal(count_by(datalog, "path", NULL, NULL), count(datalog, "path"));
        OK(hp_datalog_retract(datalog, "edge", (hp_value[]){{50}, {51}}, 2));
        OK(hp_datalog_commit(datalog, NULL, NULL));
    }
}

static void an_equivalence_reads_as_its_pairs(void **state) {
    hp_datalog *datalog = incremental(state, ".decl edge(x: number, y: number) eqrel");
    insert_chain(datalog, 0, 9);
    insert_chain(datalog, 20, 21);
    OK(hp_datalog_run(datalog));
    assert_int_equal(count(datalog, "edge"), 104);
    assert_int_equal(count_by(datalog, "edge", NULL, NULL), 104);
    assert_int_equal(count_by(datalog, "edge", NULL, &(hp_value){4}), 10);
    assert_int_equal(count_by(datalog, "edge", &(hp_value){21}, &(hp_value){20}), 1);
}

struct tally {
    hp_datalog *datalog;
    uint64_t rows[2]; // that disappeared, and that appeared
};

static void add_up(void *context, const char *relation, int appeared, hp_rows *rows) {
    struct tally *tally = context;
    assert_string_equal(relation, "path");
    assert_int_equal(hp_datalog_commit(tally->datalog, NULL, NULL), HP_ERROR_USAGE);
    const hp_value *row = NULL;
    while (hp_rows_next(rows, &row) == HP_OK && row != NULL) {
        assert_int_equal(count_by(tally->datalog, "path", &row[0], &row[1]), appeared);
        tally->rows[appeared]++;
    }
}

static void the_callback_gets_exactly_the_changes(void **state) {
    hp_datalog *datalog = incremental(state, closure);
    insert_chain(datalog, 0, 10);
    OK(hp_datalog_run(datalog));
    hp_rows *stale = NULL;
    OK(hp_datalog_scan(datalog, "path", &stale));
    OK(hp_datalog_retract(datalog, "edge", (hp_value[]){{4}, {5}}, 2));
    OK(insert_pair(datalog, "edge", 4, 6));
    OK(insert_pair(datalog, "edge", 10, 11));
    struct tally tally = {datalog, {0, 0}};
    OK(hp_datalog_commit(datalog, add_up, &tally));
    assert_int_equal(tally.rows[0], 5);  // from 0...4 to 5
    assert_int_equal(tally.rows[1], 11); // from 0...10 to 11
    const hp_value *row = NULL;
    assert_int_equal(hp_rows_next(stale, &row), HP_ERROR_USAGE);
    hp_rows_free(stale);
}

// However far each attempt gets, the relations are as before it or as after it. The cancellations
// come faster than a roll-back takes, and must not hold it up.
static void a_cancelled_commit_leaves_the_previous_state(void **state) {
    hp_datalog *datalog = incremental(state, closure);
    insert_chain(datalog, 0, 200);
    OK(hp_datalog_run(datalog));
    const hp_value middle[] = {{100}, {101}};
    bool is_cut = false;
    for (unsigned microseconds = 50; microseconds < 50000; microseconds += microseconds / 2) {
        struct canceller canceller;
        OK((is_cut ? hp_datalog_insert : hp_datalog_retract)(datalog, "edge", middle, 2));
        start_cancelling(&canceller, ((struct fixture *)*state)->pool, microseconds);
        hp_status status = hp_datalog_commit(datalog, NULL, NULL);
        stop_cancelling(&canceller);
        assert_true(status == HP_OK || status == HP_ERROR_CANCELLED);
        is_cut ^= status == HP_OK;
        assert_int_equal(count(datalog, "edge"), is_cut ? 199 : 200);
        assert_int_equal(count(datalog, "path"), is_cut ? 10000 : 20100);
        assert_int_equal(count_by(datalog, "path", NULL, NULL), is_cut ? 10000 : 20100);
        assert_int_equal(count_by(datalog, "path", NULL, &(hp_value){150}), is_cut ? 49 : 150);
    }
}

static void cancelled_commits_do_not_use_up_memory(void **state) {
    hp_pool *pool = ((struct fixture *)*state)->pool;
    hp_datalog *datalog = incremental(state, ".decl edge, tick(x: number, y: number)\n"
                                             "tick(x, y) :- edge(x, y).\n"
                                             "tick(x, y + 1) :- tick(x, y), x != 0.");
    OK(insert_pair(datalog, "edge", 0, 0));
    OK(hp_datalog_run(datalog));
    size_t before = 0;
    for (unsigned turn = 0; turn < 600; turn++) {
        before = turn == 100 ? hp_pool_memory(pool) : before;
        struct canceller canceller;
        OK(insert_pair(datalog, "edge", 1, 0));
        start_cancelling(&canceller, pool, turn % 20 * 50);
        assert_int_equal(hp_datalog_commit(datalog, NULL, NULL), HP_ERROR_CANCELLED);
        stop_cancelling(&canceller);
    }
    assert_int_equal(count(datalog, "tick"), 1);
    assert_in_range(hp_pool_memory(pool), 0, before + (2 << 20));
}

// An edge from 1 derives without end, and one from 0 derives much that fits.
static void a_commit_beyond_the_memory_limit_leaves_the_previous_state_and_its_room(void **state) {
    enum {
        ROWS = 200000
    };
    OK(hp_pool_set(((struct fixture *)*state)->pool, "memory-limit", "32M"));
    hp_datalog *datalog = incremental(state, ".decl edge, a(x: number, y: number)\n"
                                             "a(n, 0) :- edge(0, rows), n = range(0, rows).\n"
                                             "a(1, 1) :- edge(1, _).\n"
                                             "a(x * 69069 + n, y + x) :- a(x, y), y != 0,"
                                             " n = range(1, 9).");
    OK(insert_pair(datalog, "edge", 0, 1));
    OK(hp_datalog_run(datalog));
    for (int turn = 0; turn < RUNAWAY_COMMITS; turn++) {
        OK(insert_pair(datalog, "edge", 1, 0));
        assert_int_equal(hp_datalog_commit(datalog, NULL, NULL), HP_ERROR_MEMORY);
        assert_int_equal(count_by(datalog, "a", NULL, NULL), 1);
    }
    OK(insert_pair(datalog, "edge", 0, ROWS));
    OK(hp_datalog_commit(datalog, NULL, NULL));
    assert_int_equal(count(datalog, "a"), ROWS);
}

static void commits_do_not_use_up_memory(void **state) {
    hp_datalog *datalog = incremental(state, closure);
    insert_chain(datalog, 0, 6);
    OK(hp_datalog_run(datalog));
    size_t before = 0;
    for (int turn = 0; turn < 500; turn++) {
        before = turn == 100 ? hp_pool_memory(((struct fixture *)*state)->pool) : before;
        OK((turn % 2 ? hp_datalog_insert : hp_datalog_retract)(datalog, "edge",
                                                               (hp_value[]){{3}, {4}}, 2));
        OK(hp_datalog_commit(datalog, NULL, NULL));
    }
    assert_int_equal(hp_pool_memory(((struct fixture *)*state)->pool), before);
}

static void keys_that_come_and_go_do_not_use_up_memory(void **state) {
    enum {
        KEYS = 5000
    };
    OK(hp_pool_set(((struct fixture *)*state)->pool, "memory-limit", "32M"));
    hp_datalog *datalog =
        incremental(state, ".decl edge(x: number, y: number)\n"
                           ".decl wide(a: number, b: number, c: number, d: number, e: number)\n"
                           "wide(x, x, y, n, n) :- edge(x, y), n = range(0, 2).");
    OK(hp_datalog_run(datalog));
    for (int32_t first = 0; first < CHURNING_COMMITS * KEYS; first += KEYS) {
        insert_chain(datalog, first, first + KEYS);
        for (int32_t node = first - KEYS; node < first; node++) {
            OK(hp_datalog_retract(datalog, "edge", (hp_value[]){{node}, {node + 1}}, 2));
        }
        OK(hp_datalog_commit(datalog, NULL, NULL));
        assert_int_equal(count(datalog, "wide"), 2 * KEYS);
    }
    assert_int_equal(count_by(datalog, "edge", &(hp_value){CHURNING_COMMITS * KEYS - 1}, NULL), 1);
}

static void a_retraction_may_break_a_large_cycle(void **state) {
    hp_datalog *datalog = incremental(state, closure);
    insert_chain(datalog, 0, 99);
    OK(hp_datalog_run(datalog));
    for (int32_t node = 99; node > 96; node--) {
        OK(insert_pair(datalog, "edge", node, (node + 1) % 100));
        OK(hp_datalog_commit(datalog, NULL, NULL));
        assert_int_equal(count(datalog, "path"), 100 * 100);
        OK(hp_datalog_retract(datalog, "edge", (hp_value[]){{node - 1}, {node}}, 2));
        OK(hp_datalog_commit(datalog, NULL, NULL));
        assert_int_equal(count(datalog, "path"), 100 * 99 / 2);
        assert_int_equal(count_by(datalog, "path", &(hp_value){node}, NULL), 99);
        assert_int_equal(count_by(datalog, "path", NULL, &(hp_value){node}), 0);
    }
}

static void mistakes_are_refused(void **state) {
    hp_datalog *datalog = incremental(state, ".decl edge, seeded, derived(x: number, y: number)\n"
                                             ".decl quick(x: number, y: number) inline\n"
                                             ".decl name(s: symbol)\n"
                                             "quick(x, y) :- edge(x, y).\n"
                                             "seeded(x, y) :- quick(x, y).\n"
                                             "derived(x, y) :- seeded(x, y).");
    uint64_t size = 0;
    assert_int_equal(hp_datalog_count(datalog, "edge", &size), HP_ERROR_USAGE);
    assert_int_equal(hp_datalog_commit(datalog, NULL, NULL), HP_ERROR_USAGE);
    assert_int_equal(insert_pair(datalog, "absent", 1, 2), HP_ERROR_USAGE);
    assert_int_equal(insert_pair(datalog, "quick", 1, 2), HP_ERROR_USAGE);
    assert_int_equal(insert_pair(datalog, "name", 1, 2), HP_ERROR_USAGE);
    assert_string_equal(hp_datalog_error(datalog), "error: name has 1 column, not 2");
    const char *names[] = {"a", NULL};
    assert_int_equal(hp_datalog_insert_columns(datalog, "name", (const void *[]){names}, 1, 2),
                     HP_ERROR_INPUT);
    OK(insert_pair(datalog, "seeded", 1, 2));
    OK(hp_datalog_run(datalog));
    assert_int_equal(count(datalog, "name"), 0);
    assert_int_equal(insert_pair(datalog, "derived", 1, 2), HP_ERROR_USAGE);
    OK(insert_pair(datalog, "edge", 5, 6));
    hp_datalog_discard(datalog);
    OK(insert_pair(datalog, "seeded", 2, 3));
    OK(hp_datalog_commit(datalog, NULL, NULL));
    assert_int_equal(count(datalog, "derived"), 2);
}

static const char *label(void *context, const hp_value *arguments, hp_value *result) {
    static _Thread_local char text[64];
    snprintf(text, sizeof(text), "%s%s%d", arguments[0].text, (const char *)context,
             arguments[1].number);
    result->text = text;
    return arguments[1].number < 0 ? "a negative number" : NULL;
}

static void a_callback_is_a_functor(void **state) {
    hp_pool *pool = ((struct fixture *)*state)->pool;
    char separator[] = "#";
    OK(hp_pool_define_functor(pool, "label", label, separator));
    hp_datalog *datalog = incremental(state, ".functor label(s: symbol, n: number): symbol\n"
                                             ".decl edge(x: number, y: number)\n"
                                             ".decl a(x: number, s: symbol)\n"
                                             "a(x, @label(\"to\", y)) :- edge(x, y).");
    assert_int_equal(hp_pool_define_functor(pool, "late", label, NULL), HP_ERROR_USAGE);
    insert_chain(datalog, 0, 3000);
    OK(hp_datalog_run(datalog));
    OK(insert_pair(datalog, "edge", 1, -1));
    assert_int_equal(hp_datalog_commit(datalog, NULL, NULL), HP_ERROR_INPUT);
    assert_non_null(strstr(hp_datalog_error(datalog), "label failed: a negative number"));
    assert_int_equal(count(datalog, "a"), 3000);
    assert_int_equal(count_by(datalog, "a", &(hp_value){41}, &(hp_value){.text = "to#42"}), 1);
}

static const char *crash_on_negative(void *context, const hp_value *arguments, hp_value *result) {
    (void)context;
    if (arguments[0].number < 0) {
        raise(SIGKILL);
    }
    *result = arguments[0];
    return NULL;
}

// Its worker is killed a little later, as it adds tuples.
static const char *set_timer(void *context, const hp_value *arguments, hp_value *result) {
    (void)context;
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
    const struct itimerspec soon = {.it_value.tv_nsec = 20000000};
    timer_t timer = NULL;
    *result = arguments[0];
    const bool is_set = timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer) == 0 &&
                        timer_settime(timer, 0, &soon, NULL) == 0;
    return is_set ? NULL : "no timer";
}

static hp_datalog *endless_after(void **state, hp_functor *functor) {
    const struct fixture *fixture = *state;
    if (!has_processes(fixture->jobs)) {
        skip();
    }
    OK(hp_pool_define_functor(fixture->pool, "f", functor, NULL));
    hp_datalog *datalog = incremental(state, ".functor f(n: number): number\n"
                                             ".decl edge, a(x: number, y: number)\n"
                                             "a(x, @f(y)) :- edge(x, y).\n"
                                             "a(x + 1, y) :- a(x, y), y = 0.");
    OK(hp_datalog_set(datalog, "parallel-threshold", "100000"));
    OK(hp_datalog_run(datalog));
    return datalog;
}

static void a_commit_whose_functor_crashes_leaves_the_previous_state(void **state) {
    hp_datalog *datalog = endless_after(state, crash_on_negative);
    insert_chain(datalog, 0, 100);
    OK(hp_datalog_commit(datalog, NULL, NULL));
    OK(hp_datalog_retract(datalog, "edge", (hp_value[]){{4}, {5}}, 2));
    OK(insert_pair(datalog, "edge", 1, -1));
    assert_int_equal(hp_datalog_commit(datalog, NULL, NULL), HP_ERROR_WORKER);
    assert_int_equal(count_by(datalog, "a", NULL, NULL), 100);
    OK(insert_pair(datalog, "edge", 1, 7));
    OK(hp_datalog_commit(datalog, NULL, NULL));
    assert_int_equal(count(datalog, "a"), 101);
}

static void relations_that_a_killed_worker_was_changing_are_not_read(void **state) {
    hp_datalog *datalog = endless_after(state, set_timer);
    OK(insert_pair(datalog, "edge", 1, 0));
    assert_int_equal(hp_datalog_commit(datalog, NULL, NULL), HP_ERROR_WORKER);
    uint64_t size = 0;
    assert_int_equal(hp_datalog_count(datalog, "a", &size), HP_ERROR_WORKER);
    assert_non_null(strstr(hp_datalog_error(datalog), "load the program again"));
    assert_int_equal(hp_datalog_commit(datalog, NULL, NULL), HP_ERROR_WORKER);
}

#define TEST(name) cmocka_unit_test_prestate_setup_teardown(name, open_pool, close_pool, &fixture)

static int run_with(const char *jobs) {
    struct fixture fixture = {.jobs = jobs};
    const struct CMUnitTest tests[] = {
        TEST(every_type_goes_in_and_comes_out),
        TEST(many_rows_go_in_as_columns),
        TEST(look_ups_follow_commits),
        TEST(an_equivalence_reads_as_its_pairs),
        TEST(the_callback_gets_exactly_the_changes),
        TEST(a_cancelled_commit_leaves_the_previous_state),
        TEST(a_commit_beyond_the_memory_limit_leaves_the_previous_state_and_its_room),
        TEST(cancelled_commits_do_not_use_up_memory),
        TEST(commits_do_not_use_up_memory),
        TEST(keys_that_come_and_go_do_not_use_up_memory),
        TEST(a_retraction_may_break_a_large_cycle),
        TEST(mistakes_are_refused),
        TEST(a_callback_is_a_functor),
        TEST(a_commit_whose_functor_crashes_leaves_the_previous_state),
        TEST(relations_that_a_killed_worker_was_changing_are_not_read),
    };
    return cmocka_run_group_tests_name(jobs, tests, NULL, NULL);
}

int main(void) {
    return run_with("1") + run_with("3");
}
