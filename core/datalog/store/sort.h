// Sorts rows on one worker, by radix as far as an ordering offers keys and by comparison after
// that.
#ifndef HORNPIPE_DATALOG_STORE_SORT_H
#define HORNPIPE_DATALOG_STORE_SORT_H

#include "core/datalog/store/buffer.h"

struct keyed_row {
    uint64_t key;
    const uint32_t *row;
};

// Stands first in a structure that holds what its functions need.
struct ordering {
    // Sets each row's key at `level`. Among rows whose keys agree at all lower levels, a smaller
    // key means an earlier row. Returns false if there is no such level.
    bool (*set_keys)(const struct ordering *ordering, struct keyed_row *rows, size_t count,
                     size_t level);
    int (*compare)(const struct ordering *ordering, const uint32_t *left, const uint32_t *right);
};

// Space that a worker keeps from one sort to the next. All zeros is an empty one.
struct sorter {
    struct buffer rows; // of struct keyed_row, which the caller puts there
    struct buffer spare;
    struct buffer ties;
};

// Returns the rows, in order.
struct keyed_row *sorter_sort(struct sorter *sorter, struct worker *worker,
                              const struct ordering *ordering);

// Returns the `count` rows at `words`, each of `width` words, in the order of those.
struct keyed_row *sorter_sort_words(struct sorter *sorter, struct worker *worker,
                                    const uint32_t *words, size_t count, size_t width);

void sorter_free(struct sorter *sorter, struct worker *worker);

#endif
