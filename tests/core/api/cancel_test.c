// Commits that are cancelled at every stage, beside a twin that is never disturbed.
#include "tests/core/api/support.h"

#define OK(call) assert_int_equal((call), HP_OK)

enum {
    NODES = 60,
    COMMITS = 40,
    CHANGES = 6, // in each
};

// Tuples change owners, and each kind of stratum has work in hand when it is stopped.
static const char program[] = ".decl edge, peer, apart, degree, best, near(x: number, y: number)\n"
                              ".decl same(x: number, y: number) eqrel\n"
                              ".decl parent(x: number, y: number) choice-domain y\n"
                              "peer(a, b) :- edge(p, a), edge(p, b).\n"
                              "peer(a, b) :- edge(p, a), peer(p, q), edge(q, b).\n"
                              "apart(a, b) :- edge(a, _), edge(_, b), !peer(a, b).\n"
                              "degree(a, n) :- edge(a, _), n = count : peer(a, _).\n"
                              "near(a, b) :- edge(a, _), edge(b, _), a < b, b < a + 9.\n"
                              "same(a, b) :- edge(a, b), a % 3 = 0.\n"
                              "parent(a, b) :- edge(a, b).\n"
                              "best(a, a) :- edge(a, _).\n"
                              "best(b, l) :- best(a, l), edge(a, b).\n"
                              "best(a, l) <= best(a, m) :- m < l.\n";

static const char *const relations[] = {"edge", "peer", "apart", "degree",
                                        "best", "near", "same",  "parent"};

static hp_datalog *started(hp_pool *pool) {
    hp_datalog *datalog = loaded(pool, program);
    OK(hp_datalog_set(datalog, "incremental", "true"));
    OK(hp_datalog_set(datalog, "parallel-threshold", "1"));
    OK(hp_datalog_run(datalog));
    return datalog;
}

static uint64_t checksum(hp_datalog *datalog, const char *relation) {
    hp_rows *rows = NULL;
    OK(hp_datalog_scan(datalog, relation, &rows));
    uint64_t sum = 0;
    const hp_value *row = NULL;
    while (hp_rows_next(rows, &row) == HP_OK && row != NULL) {
        const uint64_t mixed =
            (uint64_t)(row[0].number * 4096 + row[1].number + 1) * 0x9E3779B97F4A7C15U;
        sum += mixed ^ mixed >> 29;
    }
    hp_rows_free(rows);
    return sum;
}

static void assert_same_rows(hp_datalog *datalog, hp_datalog *twin) {
    for (size_t at = 0; at < sizeof relations / sizeof *relations; at++) {
        assert_int_equal(checksum(datalog, relations[at]), checksum(twin, relations[at]));
    }
}

// A third of the changes take back insertions of the commit before.
static void stage(hp_datalog *datalog, uint32_t commit) {
    for (uint32_t change = 0; change < CHANGES; change++) {
        const bool retracts = change % 3 == 2;
        const uint32_t hash =
            (commit * CHANGES + change - (retracts ? CHANGES + 1 : 0)) * 0x9E3779B1U;
        const hp_value edge[] = {{(int32_t)(hash >> 8) % NODES}, {(int32_t)(hash >> 20) % NODES}};
        OK((retracts ? hp_datalog_retract : hp_datalog_insert)(datalog, "edge", edge, 2));
    }
}

// Each commit is tried with more and more time, until it succeeds.
static void check_layout(const char *jobs, const char *groups) {
    hp_pool *pool = new_pool(jobs);
    hp_pool *calm = new_pool("1");
    OK(hp_pool_set(pool, "threads", "true")); // so that AddressSanitizer sees freed blocks
    OK(hp_pool_set(pool, "groups", groups));
    hp_datalog *datalog = started(pool);
    hp_datalog *twin = started(calm);
    unsigned cancelled = 0;
    for (uint32_t commit = 0; commit < COMMITS; commit++) {
        hp_status status = HP_ERROR_CANCELLED;
        for (unsigned microseconds = 10 + commit; status != HP_OK; microseconds *= 3) {
            assert_int_equal(status, HP_ERROR_CANCELLED);
            assert_same_rows(datalog, twin);
            struct canceller canceller;
            stage(datalog, commit);
            start_cancelling(&canceller, pool, microseconds);
            status = hp_datalog_commit(datalog, NULL, NULL);
            stop_cancelling(&canceller);
            cancelled += status == HP_ERROR_CANCELLED;
        }
        stage(twin, commit);
        OK(hp_datalog_commit(twin, NULL, NULL));
    }
    assert_same_rows(datalog, twin);
    assert_true(cancelled > 0);
    hp_datalog_free(datalog);
    hp_datalog_free(twin);
    hp_pool_free(pool);
    hp_pool_free(calm);
}

static void one_worker_rolls_back_whole(void **state) {
    (void)state;
    check_layout("1", "1");
}

static void workers_that_relay_roll_back_whole(void **state) {
    (void)state;
    check_layout("3", "2");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_worker_rolls_back_whole),
        cmocka_unit_test(workers_that_relay_roll_back_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
