// A run is the form in which tuples wait and travel: the words of a primary index's key, a count,
// and that many values of its set column.
#ifndef HORNPIPE_DATALOG_EVAL_RUN_H
#define HORNPIPE_DATALOG_EVAL_RUN_H

#include "core/datalog/store/set.h"

enum {
    RUN_PADDING = 4 // words after the last run of a buffer, which copies may read and write
};

static inline size_t run_words(uint32_t key_width, size_t count) {
    return key_width + 1 + count;
}

static inline const uint32_t *run_after(const uint32_t *run, uint32_t key_width) {
    return run + run_words(key_width, run[key_width]);
}

static inline set_word run_set(const uint32_t *run, uint32_t key_width) {
    return set_of_span(run + key_width + 1, run[key_width]);
}

// Writes the key of `row` and the count. Returns where the values go.
static inline uint32_t *run_begin(uint32_t *run, const uint32_t *const *keys, uint32_t key_width,
                                  size_t row, size_t count) {
    run[0] = keys[0][row];
    for (uint32_t part = 1; part < key_width; part++) {
        run[part] = keys[part][row];
    }
    run[key_width] = (uint32_t)count;
    return run + key_width + 1;
}

#endif
