#include "core/datalog/store/cursor.h"
#include "core/datalog/store/directory.h"
#include "core/datalog/store/draws.h"
#include "core/datalog/store/sample.h"

#include "tests/core/runtime/support.h"

enum {
    WIDEST = 6,
    TUPLES = 20000,
};

// The leader owns every shard between phases.
static void insert(struct worker *leader, struct table *table, const uint32_t *tuple) {
    const struct table_shape *shape = &table->shape;
    const uint32_t *keys[WIDEST];
    for (uint32_t part = 0; part < shape->key_width; part++) {
        keys[part] = &tuple[shape->columns[part]];
    }
    set_word *home = NULL;
    uint32_t shard = 0;
    table_claim(table, leader, keys, &(uint32_t){0}, 1, &home, &shard);
    table_count_tuples(table, shard,
                       set_add_one(leader, home, tuple[shape->columns[shape->key_width]]));
    worker_reclaim(leader);
}

// Four tuples share each key.
static void make_tuple(uint32_t number, uint32_t width, uint32_t *tuple) {
    for (uint32_t column = 0; column + 1 < width; column++) {
        tuple[column] = number / 4 * (column + 2) - 100;
    }
    tuple[width - 1] = number;
}

static void check_found(struct worker *leader, const struct table *table, uint32_t width) {
    uint32_t tuple[WIDEST];
    for (uint32_t number = 0; number < 2 * TUPLES && width > 1; number += 7) {
        make_tuple(number, width, tuple);
        uint32_t found = 0;
        for (struct table_cursor cursor = table_cursor_under(table, tuple);
             table_cursor_next(&cursor, tuple); found++) {
            REQUIRE(leader, tuple[width - 1] / 4 == number / 4);
        }
        REQUIRE(leader, found == (number < TUPLES ? 4 : 0));
    }
    uint64_t sum = 0;
    for (struct table_cursor cursor = table_cursor_all(table); table_cursor_next(&cursor, tuple);) {
        uint32_t expected[WIDEST];
        make_tuple(tuple[width - 1], width, expected);
        REQUIRE(leader, memcmp(tuple, expected, width * sizeof *tuple) == 0);
        sum += tuple[width - 1];
    }
    REQUIRE(leader, sum == (uint64_t)TUPLES * (TUPLES - 1) / 2);
}

static void fill_and_search(struct worker *leader, void *argument) {
    (void)argument;
    struct arena arena = worker_arena(leader);
    for (uint32_t width = 1; width <= WIDEST; width++) {
        struct stored stored = {.width = width, .arena = &arena};
        struct table *table = stored_require_primary(&stored, leader, width - 1, WHOLE_KEY)->table;
        REQUIRE(leader, table_is_empty(table));
        uint32_t tuple[WIDEST];
        for (uint32_t number = 0; number < 2 * TUPLES; number++) {
            make_tuple(number % TUPLES, width, tuple);
            insert(leader, table, tuple);
        }
        REQUIRE(leader, table_tuple_count(table) == TUPLES);
        for (uint32_t shard = 0; shard < leader->count && width > 1; shard++) {
            REQUIRE(leader, table->counts[shard].tuples * leader->count > TUPLES * 9 / 10);
        }
        check_found(leader, table, width);
        directory_add(table, leader);
        check_found(leader, table, width);
        table_destroy(table, leader);
    }
}

// The keys are `stride` apart, on both sides of zero, and enough for every worker to be called in.
static void search_directory(struct worker *leader, uint32_t stride, bool is_dense) {
    const uint32_t keys = 50000;
    struct arena arena = worker_arena(leader);
    struct stored stored = {.width = 2, .arena = &arena};
    struct table *table = stored_require_primary(&stored, leader, 1, WHOLE_KEY)->table;
    for (uint32_t number = 0; number < keys; number++) {
        insert(leader, table, (uint32_t[]){(number - keys / 2) * stride, number});
    }
    directory_add(table, leader);
    REQUIRE(leader, table->directory->count == (is_dense ? (keys - 1) * stride + 1 : 0));
    for (uint32_t number = UINT32_MAX; number != keys + 1; number++) {
        const uint32_t key = (number - keys / 2) * stride;
        set_word sets[2];
        table_find(table, (const uint32_t *[]){(uint32_t[]){key, key + 1}}, 2, sets);
        REQUIRE(leader, number < keys ? set_contains(sets[0], number) : sets[0] == SET_NONE);
        REQUIRE(leader, sets[1] == SET_NONE);
    }
    table_destroy(table, leader);
}

static void search_directories(struct worker *leader, void *argument) {
    (void)argument;
    search_directory(leader, 3, true);
    search_directory(leader, 1000, false);
}

static bool is_near(double estimate, double truth) {
    return estimate > truth / 2 && estimate < truth * 2;
}

// Half of the tuples share the value 0 in column 0. Column 1 has groups of 50, and column 2 is a
// key.
static void estimate(struct worker *leader, void *argument) {
    (void)argument;
    struct arena arena = worker_arena(leader);
    for (uint32_t set_column = 0; set_column <= 3; set_column++) {
        struct stored stored = {.width = 3, .arena = &arena};
        if (set_column < 3) {
            stored_require_primary(&stored, leader, set_column, WHOLE_KEY);
        } else {
            stored.bag = rows_create(leader, 3);
        }
        for (uint32_t number = 0; number < TUPLES; number++) {
            const uint32_t tuple[] = {number % 2 ? number : 0, number / 50, number};
            if (stored.bag) {
                memcpy(rows_extend(stored.bag, leader, 1), tuple, sizeof tuple);
            } else {
                insert(leader, stored.primary->table, tuple);
            }
        }
        REQUIRE(leader, is_near(sample_group_size(&stored, leader, (bool[]){true, false, false}),
                                TUPLES / 4.0));
        REQUIRE(leader,
                is_near(sample_group_size(&stored, leader, (bool[]){false, true, false}), 50));
        REQUIRE(leader,
                is_near(sample_group_size(&stored, leader, (bool[]){false, false, true}), 1));
        REQUIRE(leader, is_near(sample_share(&stored, leader, 0, 0), 0.5));
        REQUIRE(leader, sample_share(&stored, leader, 0, 2) < 0.01);
    }
}

// The keys take turns to hold one value, a span, a hash set and a bitmap.
static const struct {
    uint32_t size;
    uint32_t stride;
} sets_by_key[] = {{1, 1}, {20, 3}, {60, 1000003}, {60, 2}};

static void draw_from_each_form(struct worker *leader, void *argument) {
    (void)argument;
    struct arena arena = worker_arena(leader);
    struct stored stored = {.width = 2, .arena = &arena};
    stored_require_primary(&stored, leader, 1, WHOLE_KEY);
    for (uint32_t key = 0; key < TUPLES / 4; key++) {
        for (uint32_t at = 1; at <= sets_by_key[key % 4].size; at++) {
            insert(leader, stored.primary->table,
                   (uint32_t[]){key, key + at * sets_by_key[key % 4].stride});
        }
    }
    const struct draws draws = draws_take(&arena, &stored);
    double shares[COUNT_OF(sets_by_key)] = {0};
    for (const uint32_t *draw = draws.values; draw < draws.values + 2 * draws.count; draw += 2) {
        const uint32_t form = draw[0] % 4;
        const uint32_t offset = draw[1] - draw[0];
        REQUIRE(leader, offset % sets_by_key[form].stride == 0);
        REQUIRE(leader, offset / sets_by_key[form].stride - 1 < sets_by_key[form].size);
        shares[form] += 1 / (double)draws.count;
    }
    for (size_t form = 1; form < COUNT_OF(sets_by_key); form++) {
        REQUIRE(leader, is_near(shares[form], sets_by_key[form].size / (1.0 + 20 + 60 + 60)));
    }
}

// A bag of one column, in which each of `count` values from `first` occurs once.
static struct stored bag_of_range(struct worker *leader, struct arena *arena, uint32_t first,
                                  uint32_t count) {
    const struct stored stored = {.width = 1, .arena = arena, .bag = rows_create(leader, 1)};
    for (uint32_t number = 0; number < count; number++) {
        *rows_extend(stored.bag, leader, 1) = first + number;
    }
    return stored;
}

// Half of the tuples have the value 0, and the others have a value each.
static void estimate_matches(struct worker *leader, void *argument) {
    (void)argument;
    struct arena arena = worker_arena(leader);
    struct stored skewed = bag_of_range(leader, &arena, 1, TUPLES / 2);
    for (uint32_t number = 0; number < TUPLES / 2; number++) {
        *rows_extend(skewed.bag, leader, 1) = 0;
    }
    struct stored heavy = bag_of_range(leader, &arena, 0, 10);
    struct stored light = bag_of_range(leader, &arena, 1, TUPLES / 2);
    REQUIRE(leader, is_near(sample_matches(&skewed, leader, 0, &heavy, 0), TUPLES / 2.0 / 10));
    REQUIRE(leader, sample_matches(&skewed, leader, 0, &light, 0) < 4);
    REQUIRE(leader, is_near(sample_matches(&skewed, leader, 0, &skewed, 0), TUPLES / 4.0));

    // What was found for `light` no longer holds once it is mostly zeros.
    for (uint32_t number = 0; number < 2 * TUPLES; number++) {
        *rows_extend(light.bag, leader, 1) = 0;
    }
    REQUIRE(leader, is_near(sample_matches(&skewed, leader, 0, &light, 0), TUPLES * 0.4));
}

static void run_on_three(job_function *job) {
    struct pool *pool = open_pool((struct pool_options){.workers = 3});
    run_job(pool, job, NULL);
    pool_close(pool);
}

static void a_table_of_any_width_finds_its_tuples_and_spreads_them(void **state) {
    (void)state;
    run_on_three(fill_and_search);
}

static void close_keys_get_a_directory_that_finds_the_same(void **state) {
    (void)state;
    run_on_three(search_directories);
}

static void samples_see_skew_in_any_layout(void **state) {
    (void)state;
    run_on_three(estimate);
}

static void draws_are_tuples_and_favour_no_form_of_set(void **state) {
    (void)state;
    run_on_three(draw_from_each_form);
}

static void two_samples_show_whether_heavy_keys_are_asked_for(void **state) {
    (void)state;
    run_on_three(estimate_matches);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_of_any_width_finds_its_tuples_and_spreads_them),
        cmocka_unit_test(close_keys_get_a_directory_that_finds_the_same),
        cmocka_unit_test(samples_see_skew_in_any_layout),
        cmocka_unit_test(draws_are_tuples_and_favour_no_form_of_set),
        cmocka_unit_test(two_samples_show_whether_heavy_keys_are_asked_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
