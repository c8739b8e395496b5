// Comparing symbols or records is slow, and rows repeat them. So for each such type the distinct
// values are collected and sorted once, and each cell is replaced by its value's rank. After that
// rows are plain numbers, and sort by radix.
//
// `facts->ranks` has a word for every interned number. It first marks the values that have been
// collected, and then holds their ranks. It is kept from one relation to the next, so that a small
// relation costs little however many symbols the run has.
#include "core/datalog/facts/order.h"

#include <endian.h>
#include <stdatomic.h>

#include "core/datalog/facts/tasks.h"
#include "core/datalog/facts/value_writer.h"

enum {
    KEY_BYTES = 7, // of a symbol in one key; the eighth counts them
    LOOKUP_BATCH = 64,
    SAMPLE_SIZE = 64,
    KEEP_SHARE = 64, // the ranks are cleared and kept if less than this share of them was used
};

// The ranking of the values of one type.
struct ranking {
    struct ordering ordering; // of rows with one value each
    struct dictionary dictionary;
    const struct relation *relation;
    const struct type *type;
    struct chunk_index index;
    _Atomic uint32_t *ranks;
    uint32_t limit;
    struct rows *distinct;
    struct buckets *buckets;
    uint32_t *values;
    uint32_t column_count;
    uint32_t columns[MAX_ARITY];
};

// ---- The order of values.

// A key ends in the count of bytes that remain, so a symbol comes before a longer one that goes on
// with zeros. An interned span has a header before it, so a word that ends in it can be loaded.
static inline uint64_t symbol_key(struct span symbol, size_t offset) {
    if (symbol.length <= offset) {
        return 0;
    }
    const size_t rest = min_size(symbol.length - offset, sizeof(uint64_t));
    uint64_t word;
    memcpy(&word, symbol.bytes + offset + rest - sizeof(word), sizeof(word));
    return (be64toh(word) << 8 * (sizeof(word) - rest) & ~UINT64_C(0xFF)) | rest;
}

static bool set_symbol_keys(const struct ordering *ordering, struct keyed_row *rows, size_t count,
                            size_t level) {
    const struct interner *symbols = ((const struct ranking *)ordering)->dictionary.symbols;
    uint64_t any_key = 0;
    for (size_t done = 0; done < count; done += LOOKUP_BATCH) {
        const size_t size = min_size(count - done, LOOKUP_BATCH);
        uint32_t numbers[LOOKUP_BATCH];
        struct span spans[LOOKUP_BATCH];
        for (size_t n = 0; n < size; n++) {
            numbers[n] = rows[done + n].row[0];
        }
        interner_get_many(symbols, numbers, size, spans);
        for (size_t n = 0; n < size; n++) {
            rows[done + n].key = symbol_key(spans[n], level * KEY_BYTES);
            any_key |= rows[done + n].key;
        }
    }
    return any_key != 0;
}

static bool set_no_keys(const struct ordering *ordering, struct keyed_row *rows, size_t count,
                        size_t level) {
    (void)ordering;
    (void)rows;
    (void)count;
    (void)level;
    return false;
}

static int compare_values(const struct ordering *ordering, const uint32_t *left,
                          const uint32_t *right) {
    const struct ranking *ranking = (const struct ranking *)ordering;
    return value_compare(ranking->dictionary, ranking->type, *left, *right);
}

// ---- Ranking.

static bool is_first_sight(struct ranking *ranking, struct worker *worker, uint32_t value) {
    if (UNLIKELY(value >= ranking->limit)) {
        value_refuse(worker, ranking->relation, ranking->type, value);
    }
    _Atomic uint32_t *mark = &ranking->ranks[value];
    return !atomic_load_explicit(mark, memory_order_relaxed) &&
           !atomic_exchange_explicit(mark, 1, memory_order_relaxed);
}

static bool collect_chunk(struct worker *worker, void *context, size_t task) {
    struct ranking *ranking = context;
    const struct row_chunk *chunk = ranking->index.chunks[task];
    const uint32_t *row = chunk->values;
    for (size_t n = 0; n < chunk->count; n++, row += ranking->relation->arity) {
        for (uint32_t column = 0; column < ranking->column_count; column++) {
            const uint32_t value = row[ranking->columns[column]];
            if (is_first_sight(ranking, worker, value)) {
                *rows_extend(ranking->distinct, worker, 1) = value;
            }
        }
    }
    return true;
}

static bool rank_bucket(struct worker *worker, void *context, size_t task) {
    struct ranking *ranking = context;
    const struct sorted_bucket bucket = buckets_sort(ranking->buckets, worker, task);
    for (size_t n = 0; n < bucket.count; n++) {
        const uint32_t value = bucket.rows[n].row[0];
        const uint32_t rank = (uint32_t)(bucket.rows_before + n);
        ranking->values[rank] = value;
        atomic_store_explicit(&ranking->ranks[value], rank, memory_order_relaxed);
    }
    return true;
}

static bool rewrite_chunk(struct worker *worker, void *context, size_t task) {
    (void)worker;
    const struct ranking *ranking = context;
    struct row_chunk *chunk = ranking->index.chunks[task];
    const size_t arity = ranking->relation->arity;
    const size_t cell_count = chunk->count * arity;
    for (uint32_t column = 0; column < ranking->column_count; column++) {
        for (size_t cell = ranking->columns[column]; cell < cell_count; cell += arity) {
            chunk->values[cell] =
                atomic_load_explicit(&ranking->ranks[chunk->values[cell]], memory_order_relaxed);
        }
    }
    return true;
}

static void borrow_ranks(struct facts *facts, struct worker *leader, struct ranking *ranking) {
    const bool of_symbols = ranking->type->kind == TYPE_SYMBOL;
    ranking->limit =
        interner_limit(of_symbols ? facts->dictionary.symbols : facts->dictionary.records);
    const size_t size = ranking->limit * sizeof(uint32_t);
    if (facts->ranks.capacity < size) {
        const size_t capacity = size + facts->ranks.capacity / 4;
        buffer_free(&facts->ranks, leader);
        facts->ranks = (struct buffer){worker_alloc_zeroed(leader, capacity), 0, capacity};
    }
    ranking->ranks = (_Atomic uint32_t *)facts->ranks.bytes;
}

static void return_ranks(struct facts *facts, struct worker *leader, struct ranking *ranking,
                         size_t count) {
    if (count > ranking->limit / KEEP_SHARE) {
        buffer_free(&facts->ranks, leader);
        return;
    }
    for (size_t rank = 0; rank < count; rank++) {
        atomic_store_explicit(&ranking->ranks[ranking->values[rank]], 0, memory_order_relaxed);
    }
}

// Returns the number of distinct values.
static size_t rank_values(struct facts *facts, struct worker *leader, struct ranking *ranking,
                          uint64_t row_count) {
    const uint64_t bytes = row_count * ranking->column_count * sizeof(struct keyed_row);
    struct tasks over_chunks = {
        .count = ranking->index.count,
        .workers = facts_workers_for(facts, leader, bytes),
        .context = ranking,
        .run = collect_chunk,
    };
    borrow_ranks(facts, leader, ranking);
    ranking->distinct = rows_create(leader, 1);
    tasks_run(leader, over_chunks);

    const size_t count = rows_count(ranking->distinct);
    ranking->values = worker_alloc(leader, count * sizeof(uint32_t));
    ranking->buckets = buckets_create(facts, leader, ranking->distinct, &ranking->ordering, 0);
    tasks_run(leader, (struct tasks){
                          .count = buckets_count(ranking->buckets),
                          .workers = buckets_workers(ranking->buckets),
                          .context = ranking,
                          .run = rank_bucket,
                      });
    buckets_destroy(ranking->buckets, leader);

    over_chunks.run = rewrite_chunk;
    tasks_run(leader, over_chunks);
    return_ranks(facts, leader, ranking, count);
    return count;
}

static bool rank_together(const struct type *left, const struct type *right) {
    return left == right || (left->kind == TYPE_SYMBOL && right->kind == TYPE_SYMBOL);
}

// Ranks the column `first`, and all later ones of its type.
static void rank_columns(struct facts *facts, struct worker *leader, struct ranking *ranking,
                         struct ordered_rows *ordered, uint32_t first) {
    const struct field *columns = ranking->relation->columns;
    ranking->type = columns[first].type;
    ranking->ordering = (struct ordering){
        .set_keys = ranking->type->kind == TYPE_SYMBOL ? set_symbol_keys : set_no_keys,
        .compare = compare_values,
    };
    ranking->column_count = 0;
    for (uint32_t column = first; column < ordered->arity; column++) {
        if (rank_together(columns[column].type, ranking->type)) {
            ranking->columns[ranking->column_count++] = column;
        }
    }
    ordered->columns[first].owned = rank_values(facts, leader, ranking, ordered->count);
    for (uint32_t n = 0; n < ranking->column_count; n++) {
        ordered->columns[ranking->columns[n]].values = ranking->values;
    }
}

static void rank_all_columns(struct facts *facts, struct worker *leader,
                             const struct relation *relation, const struct rows *rows,
                             struct ordered_rows *ordered) {
    struct ranking *ranking = worker_alloc(leader, sizeof(*ranking));
    ranking->dictionary = facts->dictionary;
    ranking->relation = relation;
    ranking->index = chunk_index_create(leader, rows);
    for (uint32_t column = 0; column < relation->arity; column++) {
        if (value_is_interned(relation->columns[column].type) && !ordered->columns[column].values) {
            rank_columns(facts, leader, ranking, ordered, column);
        }
    }
    chunk_index_destroy(ranking->index, leader);
    worker_free(leader, ranking, sizeof(*ranking));
}

// ---- The order of rows. A key is two columns.

static bool set_row_keys(const struct ordering *ordering, struct keyed_row *rows, size_t count,
                         size_t level) {
    const struct ordered_rows *ordered = (const struct ordered_rows *)ordering;
    const size_t high = 2 * level;
    if (high >= ordered->arity) {
        return false;
    }
    const size_t low = min_size(high + 1, ordered->arity - 1);
    const uint32_t shift = low > high ? 32 : 0;
    const struct number_order high_order = ordered->columns[high].order;
    const struct number_order low_order = ordered->columns[low].order;
    for (size_t n = 0; n < count; n++) {
        rows[n].key = (uint64_t)number_order_key(high_order, rows[n].row[high]) << shift |
                      number_order_key(low_order, rows[n].row[low]);
    }
    return true;
}

static int compare_rows(const struct ordering *ordering, const uint32_t *left,
                        const uint32_t *right) {
    const struct ordered_rows *ordered = (const struct ordered_rows *)ordering;
    for (uint32_t column = 0; column < ordered->arity; column++) {
        if (left[column] != right[column]) {
            const struct number_order order = ordered->columns[column].order;
            return number_order_key(order, left[column]) < number_order_key(order, right[column])
                       ? -1
                       : 1;
        }
    }
    return 0;
}

// Of the symbols in one row, judged from the first row of some chunks.
static size_t text_size(const struct facts *facts, const struct relation *relation,
                        const struct ordered_rows *ordered, const struct rows *rows) {
    size_t size = 0;
    size_t count = 0;
    for (uint32_t list = 0; list < rows->list_count; list++) {
        for (const struct row_chunk *chunk = rows->lists[list].chunks; chunk && count < SAMPLE_SIZE;
             chunk = chunk->next, count++) {
            for (uint32_t column = 0; chunk->count && column < rows->arity; column++) {
                if (relation->columns[column].type->kind == TYPE_SYMBOL) {
                    const uint32_t symbol = ordered_value(ordered, chunk->values, column);
                    size += interner_get(facts->dictionary.symbols, symbol).length;
                }
            }
        }
    }
    return size / max_size(count, 1);
}

static size_t ordered_rows_size(uint32_t arity) {
    return sizeof(struct ordered_rows) + arity * sizeof(struct ordered_column);
}

struct ordered_rows *order_rows(struct facts *facts, struct worker *leader,
                                const struct relation *relation, struct rows *rows) {
    struct ordered_rows *ordered = worker_alloc_zeroed(leader, ordered_rows_size(relation->arity));
    ordered->ordering = (struct ordering){set_row_keys, compare_rows};
    ordered->count = rows_count(rows);
    ordered->arity = relation->arity;
    for (uint32_t column = 0; column < relation->arity; column++) {
        ordered->columns[column].order = number_order_of(relation->columns[column].type->kind);
    }
    if (ordered->count > 0) {
        rank_all_columns(facts, leader, relation, rows, ordered);
    }
    ordered->buckets = buckets_create(facts, leader, rows, &ordered->ordering,
                                      text_size(facts, relation, ordered, rows));
    return ordered;
}

void ordered_rows_destroy(struct ordered_rows *rows, struct worker *leader) {
    buckets_destroy(rows->buckets, leader);
    for (uint32_t n = 0; n < rows->arity; n++) {
        if (rows->columns[n].owned) {
            worker_free(leader, rows->columns[n].values, rows->columns[n].owned * sizeof(uint32_t));
        }
    }
    worker_free(leader, rows, ordered_rows_size(rows->arity));
}
