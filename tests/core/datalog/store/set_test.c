// Sets and lists against a plain array of flags, through every change of form.
#include "core/datalog/store/list.h"
#include "core/datalog/store/overlap.h"

#include "tests/core/runtime/support.h"

enum {
    UNIVERSE = 6000
};

// Numbers the values that a test draws from. Each spreads them in another way.
typedef uint32_t spread_function(uint32_t index);

static uint32_t dense(uint32_t index) {
    return index;
}

static uint32_t around_zero(uint32_t index) {
    return index - UNIVERSE / 2;
}

static uint32_t around_the_sign(uint32_t index) {
    return 0x80000000U - UNIVERSE / 2 + index;
}

static uint32_t scattered(uint32_t index) {
    return UINT32_MAX - index * 2654435761U;
}

static uint32_t with_outliers(uint32_t index) {
    return index % 1500 == 1499 ? index << 18 : index * 3;
}

static spread_function *const spreads[] = {dense, around_zero, around_the_sign, scattered,
                                           with_outliers};

struct model {
    spread_function *spread;
    set_word set;
    bool holds[UNIVERSE];
    uint32_t size;
};

static uint64_t mix(uint32_t value) {
    return (value + 1ULL) * 0x9E3779B97F4A7C15U >> 7;
}

// Compares what a filtered read gives with the model, by count and by a sum of hashes.
static void check_read(struct worker *worker, const struct model *model, const struct model *filter,
                       bool members, size_t wanted) {
    uint64_t expected = 0;
    for (uint32_t index = 0; index < UNIVERSE; index++) {
        if (model->holds[index] && (!filter || filter->holds[index] == members)) {
            expected += mix(model->spread(index));
        }
    }
    uint32_t values[UNIVERSE];
    for (struct set_cursor cursor = {.set = model->set}; !cursor.at_end;) {
        const size_t count = filter
                                 ? set_read_filtered(&cursor, filter->set, members, values, wanted)
                                 : set_read(&cursor, values, wanted);
        REQUIRE(worker, count <= wanted + SET_OVERSHOOT);
        for (size_t at = 0; at < count; at++) {
            expected -= mix(values[at]);
        }
    }
    REQUIRE(worker, expected == 0);
}

static void check(struct worker *worker, const struct model *model) {
    REQUIRE(worker, set_size(model->set) == model->size);
    for (uint32_t index = 0; index < UNIVERSE; index++) {
        REQUIRE(worker, set_contains(model->set, model->spread(index)) == model->holds[index]);
    }
    check_read(worker, model, NULL, true, 1 + model->size % 100);
    REQUIRE(worker,
            !model->size || set_contains(model->set, set_pick(model->set, model->size * 77777)));
}

// Adds `count` values from the `range` indexes after `first`, with repeats.
static void add_some(struct worker *worker, struct model *model, uint64_t *random, size_t count,
                     uint32_t first, uint32_t range) {
    uint32_t values[256];
    uint32_t expected[256];
    size_t fresh = 0;
    for (size_t at = 0; at < count; at++) {
        const uint32_t index = first + next_random(random) % range;
        values[at] = expected[fresh] = model->spread(index);
        fresh += !model->holds[index];
        model->holds[index] = true;
    }
    model->size += (uint32_t)fresh;
    if (count == 1) {
        REQUIRE(worker, set_add_one(worker, &model->set, values[0]) == fresh);
    } else {
        REQUIRE(worker, set_add(worker, &model->set, values, count, values) == fresh);
        REQUIRE(worker, memcmp(values, expected, fresh * sizeof *values) == 0);
    }
    worker_reclaim(worker);
}

static void grow_and_shrink(struct worker *worker, void *argument) {
    unsigned *forms = argument;
    uint64_t random = 1;
    for (size_t at = 0; at < COUNT_OF(spreads); at++) {
        struct model model = {.spread = spreads[at], .set = SET_EMPTY};
        for (uint32_t round = 0; round < 120; round++) {
            add_some(worker, &model, &random, round < 45 ? 1 + round % 2 : 2 * round, 0,
                     round < 60 ? 40 + 4 * round : UNIVERSE);
            check(worker, &model);
            *forms |= 1U << set_form(model.set);
        }
        for (uint32_t step = 0; step < UNIVERSE; step++) {
            const uint32_t index = step * 7 % UNIVERSE;
            REQUIRE(worker,
                    set_remove(worker, &model.set, model.spread(index)) == model.holds[index]);
            model.size -= model.holds[index];
            model.holds[index] = false;
            if (step % 200 == 0 || model.size < 5) {
                check(worker, &model);
            }
        }
        REQUIRE(worker, model.set == SET_EMPTY);
    }
}

static void filter_pairs(struct worker *worker, void *argument) {
    (void)argument;
    uint64_t random = 2;
    for (uint32_t round = 0; round < 400; round++) {
        struct model pair[2];
        for (size_t side = 0; side < 2; side++) {
            pair[side] =
                (struct model){.spread = spreads[round % COUNT_OF(spreads)], .set = SET_EMPTY};
            const uint32_t first = next_random(&random) % (UNIVERSE - 1);
            const uint32_t range = 1 + next_random(&random) % (UNIVERSE - first);
            for (uint32_t batches = next_random(&random) % 5; batches; batches--) {
                add_some(worker, &pair[side], &random, 1 + next_random(&random) % 256, first,
                         range);
            }
        }
        check_read(worker, &pair[0], &pair[1], true, 1 + round);
        check_read(worker, &pair[0], &pair[1], false, 1 + round);
        set_destroy(worker, pair[0].set);
        set_destroy(worker, pair[1].set);
    }
}

static void remove_from_small_sets(struct worker *worker, void *argument) {
    (void)argument;
    struct model model = {.spread = scattered, .set = SET_EMPTY};
    for (; model.size < SET_SMALL; model.holds[model.size++] = true) {
        set_add_one(worker, &model.set, scattered(model.size));
    }
    for (uint32_t index = 0; index < SET_SMALL; index++) {
        REQUIRE(worker, set_remove(worker, &model.set, scattered(index)));
        model.holds[index] = false;
        model.size--;
        check(worker, &model);
    }
}

static void append_and_remove_rows(struct worker *worker, void *argument) {
    (void)argument;
    set_word list = SET_EMPTY;
    uint32_t row[3];
    const uint32_t *columns[] = {&row[0], &row[1], &row[2]};
    for (uint32_t at = 0; at < 1000; at++) {
        row[0] = at, row[1] = 7, row[2] = ~at;
        list_append(worker, &list, columns, 3, 0);
        const struct list_view view = list_view(list);
        REQUIRE(worker, view.count == at + 1 && view.values[3 * at + 2] == ~at);
    }
    for (uint32_t step = 0; step < 1000; step++) {
        row[0] = step * 7 % 1000, row[2] = ~row[0];
        REQUIRE(worker, list_remove(worker, &list, columns, 3, 0));
        REQUIRE(worker, !list_remove(worker, &list, columns, 3, 0));
    }
    REQUIRE(worker, list == SET_EMPTY);
}

static unsigned run_alone(job_function *job) {
    struct pool *pool = open_pool((struct pool_options){.workers = 1});
    unsigned *shared = shared_bytes(pool, sizeof *shared);
    run_job(pool, job, shared);
    const unsigned result = *shared;
    pool_close(pool);
    return result;
}

static void a_set_keeps_its_values_through_every_form(void **state) {
    (void)state;
    assert_int_equal(run_alone(grow_and_shrink),
                     1 << SET_ONE | 1 << SET_SPAN | 1 << SET_HASH | 1 << SET_BITMAP);
}

static void any_two_sets_intersect_and_subtract(void **state) {
    (void)state;
    run_alone(filter_pairs);
}

static void a_small_set_shrinks_to_nothing(void **state) {
    (void)state;
    run_alone(remove_from_small_sets);
}

static void a_list_keeps_its_rows(void **state) {
    (void)state;
    run_alone(append_and_remove_rows);
}

enum {
    MOST_WORDS = 150,
    UNTOUCHED = 0x55555555,
};

static void check_kernel(overlap_function *list, const struct overlap *overlap, size_t wanted) {
    uint32_t values[MOST_WORDS * 64 + SET_OVERSHOOT + 1];
    values[wanted + SET_OVERSHOOT] = UNTOUCHED;
    const struct listing listing = list(overlap, values, wanted);
    assert_int_equal(values[wanted + SET_OVERSHOOT], UNTOUCHED);
    assert_true(listing.words == overlap->length || listing.count >= wanted);
    size_t count = 0;
    for (uint32_t bit = 0; bit < listing.words * 64; bit++) {
        if ((overlap->words[bit / 64] & (overlap->filter[bit / 64] ^ overlap->flip)) >> bit % 64 &
            1) {
            assert_int_equal(values[count++], overlap->first + bit);
        }
    }
    assert_int_equal(count, listing.count);
}

static void every_kernel_lists_the_same_bits(void **state) {
    (void)state;
    uint64_t random = 3;
    for (uint32_t round = 0; round < 600; round++) {
        uint64_t words[2][MOST_WORDS];
        for (size_t at = 0; at < 2 * MOST_WORDS; at++) {
            const uint64_t choices[] = {0, UINT64_MAX, (uint64_t)1 << at % 64,
                                        mix(next_random(&random)) << round % 8};
            words[at % 2][at / 2] = choices[next_random(&random) % (1 + round % 4)];
        }
        const struct overlap overlap = {words[0], words[1], round % 3 ? 0 : UINT64_MAX,
                                        round % (MOST_WORDS + 1), (round - 300) * 64};
        for (enum overlap_kernel kernel = 0; kernel < OVERLAP_KERNEL_COUNT; kernel++) {
            if (overlap_kernel(kernel)) {
                check_kernel(overlap_kernel(kernel), &overlap, 1 + next_random(&random) % 3000);
            }
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_set_keeps_its_values_through_every_form),
        cmocka_unit_test(any_two_sets_intersect_and_subtract),
        cmocka_unit_test(a_small_set_shrinks_to_nothing),
        cmocka_unit_test(a_list_keeps_its_rows),
        cmocka_unit_test(every_kernel_lists_the_same_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
