// A row that is sent to any worker but the one whose shard holds its key would be lost to look-ups.
#include "core/datalog/store/owners.h"

#include "tests/core/runtime/support.h"

enum {
    WIDEST_KEY = 5,
    MOST_SHARDS = 1024,
};

struct batch {
    uint32_t values[WIDEST_KEY][BATCH_ROOM];
    const uint32_t *keys[WIDEST_KEY];
    uint32_t rows[BATCH_ROOM];
    size_t count;
};

enum row_order {
    ADJACENT,
    ONE_GAP,
    SCATTERED,
    ROW_ORDER_COUNT,
};

static void draw_batch(struct batch *batch, size_t count, enum row_order order, uint64_t *random) {
    for (size_t part = 0; part < WIDEST_KEY; part++) {
        batch->keys[part] = batch->values[part];
        for (size_t row = 0; row < BATCH_ROOM; row++) {
            batch->values[part][row] = next_random(random) * 0x9E3779B1U >> row % 3 * 12;
        }
    }
    const size_t gap = order == ONE_GAP ? next_random(random) % (count + 1) : 0;
    for (size_t at = 0; at < count; at++) {
        const size_t row = order == SCATTERED ? next_random(random) : at + (at >= gap);
        batch->rows[at] = (uint32_t)(row % BATCH_ROOM);
    }
    batch->count = count;
}

static void check_split(struct worker *leader, split_function *split, const struct table *table,
                        const struct batch *batch) {
    set_word *homes[BATCH_ROOM];
    uint32_t shards[BATCH_ROOM] = {0};
    table_locate(table, batch->keys, batch->rows, batch->count, homes, shards);
    const uint32_t self = shards[batch->count / 2];
    struct batch own = *batch;
    struct departures away;
    own.count = split(table, batch->keys, self, own.rows, batch->count, &away);

    size_t staying = 0;
    size_t leaving = 0;
    for (size_t at = 0; at < batch->count; at++) {
        if (shards[at] == self) {
            REQUIRE(leader, own.rows[staying++] == batch->rows[at]);
        } else {
            REQUIRE(leader, away.owners[leaving] == shards[at]);
            REQUIRE(leader, away.rows[leaving++] == batch->rows[at]);
        }
    }
    REQUIRE(leader, own.count == staying && away.count == leaving);
}

// The table is empty, so it can pass for one of any number of shards.
static void check_shape(struct worker *leader, split_function *split, struct table_shape shape) {
    static const uint32_t shard_counts[] = {1, 2, 3, 64, 511, MOST_SHARDS};
    static const size_t counts[] = {0, 1, 7, 8, 9, 16, 23, BATCH_SIZE, BATCH_ROOM};
    struct table *real = table_create(leader, &shape, 0);
    uint64_t shards[MOST_SHARDS];
    for (size_t shard = 0; shard < MOST_SHARDS; shard++) {
        shards[shard] = real->shards[0];
    }
    struct table table = *real;
    table.shards = shards;
    uint64_t random = 1;
    for (size_t spread = 0; spread < COUNT_OF(shard_counts); spread++) {
        table.shard_count = shard_counts[spread];
        for (size_t size = 0; size < COUNT_OF(counts); size++) {
            for (enum row_order order = 0; order < ROW_ORDER_COUNT; order++) {
                struct batch batch;
                draw_batch(&batch, counts[size], order, &random);
                check_split(leader, split, &table, &batch);
            }
        }
    }
    table_destroy(real, leader);
}

static void check_kernels(struct worker *leader, void *argument) {
    (void)argument;
    static const uint32_t columns[WIDEST_KEY + 1] = {0, 1, 2, 3, 4, 5};
    static const uint32_t unary[] = {0, 0};
    REQUIRE(leader, owners_kernel(SPLIT_PORTABLE) != NULL);
    for (enum split_kernel kernel = 0; kernel < SPLIT_KERNEL_COUNT; kernel++) {
        split_function *split = owners_kernel(kernel);
        if (!split) {
            continue;
        }
        check_shape(leader, split, (struct table_shape){unary, 1, 1, WHOLE_KEY});
        for (uint32_t width = 1; width <= WIDEST_KEY; width++) {
            check_shape(leader, split, (struct table_shape){columns, width, 1, WHOLE_KEY});
            for (uint32_t partition = 0; partition < width; partition++) {
                check_shape(leader, split, (struct table_shape){columns, width, 1, partition});
            }
        }
    }
}

static void every_kernel_sends_a_row_to_the_shard_that_holds_its_key(void **state) {
    (void)state;
    struct pool *pool = open_pool((struct pool_options){.workers = 1});
    run_job(pool, check_kernels, NULL);
    pool_close(pool);
}

static void consecutive_keys_share_out_evenly_among_the_most_workers(void **state) {
    (void)state;
    const uint32_t each = 1000;
    uint32_t shares[MOST_SHARDS] = {0};
    for (uint32_t key = 0; key < each * MOST_SHARDS; key++) {
        shares[owner_of(key, MOST_SHARDS)]++;
    }
    for (size_t shard = 0; shard < MOST_SHARDS; shard++) {
        assert_in_range(shares[shard], each * 9 / 10, each * 11 / 10);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_sends_a_row_to_the_shard_that_holds_its_key),
        cmocka_unit_test(consecutive_keys_share_out_evenly_among_the_most_workers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
