// Rows of two or more values under one key of an index, in the order of their arrival.
//
// A list is named by a set_word and follows a set's rules for readers and the writer, but does not
// look for repeats: it is fed only tuples that the relation has already found to be new.
#ifndef HORNPIPE_DATALOG_STORE_LIST_H
#define HORNPIPE_DATALOG_STORE_LIST_H

#include "core/datalog/store/set.h"

struct list_block {
    uint32_t count;
    uint32_t values[]; // row after row
};

struct list_view {
    const uint32_t *values;
    uint32_t count;
};

static inline struct list_view list_view(set_word list) {
    if (set_form(list) != SET_LIST) {
        return (struct list_view){0};
    }
    const struct list_block *block = set_block(list);
    // Pairs with the release in list_append.
    return (struct list_view){block->values, __atomic_load_n(&block->count, __ATOMIC_ACQUIRE)};
}

// Each takes one row of `width` columns.
void list_append(struct worker *worker, set_word *home, const uint32_t *const *columns,
                 uint32_t width, size_t row);
bool list_remove(struct worker *worker, set_word *home, const uint32_t *const *columns,
                 uint32_t width, size_t row);

#endif
