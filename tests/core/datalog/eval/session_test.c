// What a commit that fails leaves behind. The results of commits that succeed are compared with
// runs from scratch by the property test.
#include "core/datalog/eval/session.h"

#include <pthread.h>
#include <unistd.h>

#include "core/datalog/check/compile.h"
#include "tests/core/runtime/support.h"

// Inserting a `poison` of 0 divides by zero in the last stratum, after all the others have changed.
static const char program_text[] =
    ".decl edge(a: number, b: number)\n"
    ".decl poison(n: number)\n"
    ".decl path(a: number, b: number)\n"
    "path(a, b) :- edge(a, b).\n"
    "path(a, c) :- path(a, b), path(b, c).\n"
    ".decl hops(b: number, n: number)\n"
    "hops(0, 0).\n"
    "hops(b, n + 1) :- hops(a, n), edge(a, b).\n"
    "hops(b, n) <= hops(b, m) :- m < n.\n"
    ".decl linked(a: number, b: number) eqrel\n"
    "linked(a, b) :- edge(a, b).\n"
    ".decl total(a: number, n: number)\n"
    "total(a, n) :- hops(a, _), linked(a, 0), !path(a, 0), n = count : path(a, _).\n"
    ".decl ratio(n: number)\n"
    "ratio(n / d) :- total(_, n), poison(d).\n";

enum {
    EDGE,
    POISON,
    PATH,
    RELATIONS = 7,
    CHAIN = 60,
};

struct change {
    uint32_t relation;
    bool inserts;
    uint32_t first; // the edges (n, n + 1) from here on, or the poison
    uint32_t count;
};

struct fixture {
    struct pool *pool;
    const struct program *program;
    struct evaluate_options options;
    struct session *session;
    struct change changes[3];
};

static void stage(struct fixture *fixture, struct worker *leader) {
    for (size_t at = 0; at < COUNT_OF(fixture->changes); at++) {
        const struct change change = fixture->changes[at];
        struct rows *rows = rows_create(leader, change.relation == EDGE ? 2 : 1);
        for (uint32_t node = change.first; node < change.first + change.count; node++) {
            memcpy(rows_extend(rows, leader, 1), (uint32_t[]){node, node + 1},
                   rows->arity * sizeof node);
        }
        session_stage(fixture->session, leader, change.relation, change.inserts, rows);
    }
}

static void start(struct worker *leader, void *argument) {
    struct fixture *fixture = argument;
    fixture->session = session_create(leader, fixture->program, &fixture->options, NULL, true);
    stage(fixture, leader);
    session_run(fixture->session, leader, &(struct evaluation){0});
}

static void commit(struct worker *leader, void *argument) {
    struct fixture *fixture = argument;
    stage(fixture, leader);
    session_commit(fixture->session, leader, &(struct evaluation){0});
}

static void roll_back(struct worker *leader, void *argument) {
    session_roll_back(((struct fixture *)argument)->session, leader);
}

static void set_changes(struct fixture *fixture, struct change first, struct change second,
                        struct change third) {
    fixture->changes[0] = first;
    fixture->changes[1] = second;
    fixture->changes[2] = third;
}

static const struct change none = {0};

static struct fixture *open_fixture(struct pool_options options) {
    struct pool *pool = open_pool(options);
    struct fixture *fixture = shared_bytes(pool, sizeof *fixture);
    struct arena arena = pool_arena(pool, NULL);
    const struct compile_options source = {
        .path = "test.dl", .text = program_text, .text_length = strlen(program_text)};
    *fixture = (struct fixture){.pool = pool,
                                .program = compile_program(&arena, &source).program,
                                .options.parallel_threshold = 1};
    assert_non_null(fixture->program);
    assert_string_equal(fixture->program->relations[PATH].name, "path");
    set_changes(fixture, (struct change){EDGE, true, 0, CHAIN}, none, none);
    run_job(pool, start, fixture);
    return fixture;
}

// Of every relation's tuples and size.
static uint64_t digest(const struct fixture *fixture) {
    uint64_t sum = 0;
    for (uint32_t relation = 0; relation < RELATIONS; relation++) {
        const bool is_bound[2] = {false, false};
        uint32_t tuple[2] = {0};
        struct query query =
            query_open(session_engine(fixture->session), relation, is_bound, tuple);
        uint64_t count = 0;
        for (; query_next(&query, is_bound, tuple); count++) {
            sum += ((uint64_t)tuple[0] << 32 | tuple[1] << 3 | relation) * 0x9E3779B97F4A7C15U >> 9;
        }
        assert_int_equal(count, session_size(fixture->session, relation));
    }
    return sum;
}

static uint64_t count_changes(const struct fixture *fixture, bool added) {
    uint64_t count = 0;
    uint32_t tuple[2];
    for (struct table_cursor cursor = session_changes(fixture->session, PATH, added);
         table_cursor_next(&cursor, tuple);) {
        count++;
    }
    return count;
}

// Cuts the chain and mends it, which uses every index of the state that was rolled back to.
static void check_restored(struct fixture *fixture, uint64_t before) {
    run_job(fixture->pool, roll_back, fixture);
    assert_int_equal(digest(fixture), before);
    assert_int_equal(count_changes(fixture, true) + count_changes(fixture, false), 0);
    for (int mends = 0; mends < 2; mends++) {
        set_changes(fixture, (struct change){EDGE, mends, 9, 1}, none, none);
        run_job(fixture->pool, commit, fixture);
        assert_int_equal(count_changes(fixture, mends), 10 * (CHAIN - 9));
        assert_int_equal(count_changes(fixture, !mends), 0);
    }
    assert_int_equal(digest(fixture), before);
}

static void an_error_in_a_rule_is_rolled_back(void **state) {
    (void)state;
    for (uint32_t workers = 1; workers <= 3; workers += 2) {
        struct fixture *fixture =
            open_fixture((struct pool_options){.workers = workers, .ring_slots = 2});
        const uint64_t before = digest(fixture);
        set_changes(fixture, (struct change){EDGE, false, 30, 2},
                    (struct change){EDGE, true, CHAIN, 5}, (struct change){POISON, true, 0, 1});
        run_failing_job(fixture->pool, commit, fixture, FAILURE_INPUT, "test.dl:15");
        check_restored(fixture, before);
        pool_close(fixture->pool);
    }
}

static void running_out_of_memory_is_rolled_back(void **state) {
    (void)state;
    for (uint32_t workers = 1; workers <= 2; workers++) {
        struct fixture *fixture =
            open_fixture((struct pool_options){.workers = workers, .memory_limit = 24 << 20});
        const uint64_t before = digest(fixture);
        set_changes(fixture, (struct change){EDGE, false, 30, 1},
                    (struct change){EDGE, true, CHAIN, 60000}, none);
        run_failing_job(fixture->pool, commit, fixture, FAILURE_MEMORY, "memory");
        check_restored(fixture, before);
        pool_close(fixture->pool);
    }
}

struct canceller {
    struct pool *pool;
    unsigned microseconds;
    bool is_done; // atomic
};

static void *keep_cancelling(void *argument) {
    struct canceller *canceller = argument;
    while (!__atomic_load_n(&canceller->is_done, __ATOMIC_ACQUIRE)) {
        usleep(canceller->microseconds);
        pool_cancel(canceller->pool);
    }
    return NULL;
}

// The commit would take minutes, so it is cancelled wherever it has come to.
static void a_cancelled_commit_is_rolled_back(void **state) {
    (void)state;
    struct fixture *fixture = open_fixture((struct pool_options){.workers = 2, .threads = true});
    const uint64_t before = digest(fixture);
    for (unsigned microseconds = 50; microseconds < 30000; microseconds += microseconds / 2) {
        struct canceller canceller = {fixture->pool, microseconds, false};
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, keep_cancelling, &canceller), 0);
        set_changes(fixture, (struct change){EDGE, false, 30, 1},
                    (struct change){EDGE, true, CHAIN, 20000}, none);
        run_failing_job(fixture->pool, commit, fixture, FAILURE_CANCELLED, "cancel");
        __atomic_store_n(&canceller.is_done, true, __ATOMIC_RELEASE);
        assert_int_equal(pthread_join(thread, NULL), 0);
        check_restored(fixture, before);
    }
    pool_close(fixture->pool);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_error_in_a_rule_is_rolled_back),
        cmocka_unit_test(running_out_of_memory_is_rolled_back),
        cmocka_unit_test(a_cancelled_commit_is_rolled_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
