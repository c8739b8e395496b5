// A relation's rows in the order of their values, which is the same in every run.
#ifndef HORNPIPE_DATALOG_FACTS_ORDER_H
#define HORNPIPE_DATALOG_FACTS_ORDER_H

#include "core/datalog/facts/buckets.h"
#include "core/datalog/facts/value.h"

// In the buckets, a symbol or a record is replaced by its rank among the values of its type.
struct ordered_column {
    struct number_order order;
    uint32_t *values; // by rank; NULL for a column of numbers
    size_t owned;     // how many they are, in the one column that frees them
};

struct ordered_rows {
    struct ordering ordering;
    struct buckets *buckets;
    uint64_t count;
    uint32_t arity;
    struct ordered_column columns[];
};

// Takes over `rows`.
struct ordered_rows *order_rows(struct facts *facts, struct worker *leader,
                                const struct relation *relation, struct rows *rows);
void ordered_rows_destroy(struct ordered_rows *rows, struct worker *leader);

static inline uint32_t ordered_value(const struct ordered_rows *rows, const uint32_t *row,
                                     uint32_t column) {
    const uint32_t *values = rows->columns[column].values;
    return values ? values[row[column]] : row[column];
}

#endif
