#include "core/datalog/store/sort.h"

#include <stdlib.h>

enum {
    MOST_DIGIT_BITS = 11,
    FEW_KEYS = 24, // sorted by insertion
    FEW_ROWS = 3,  // compared without keys
};

// Rows whose keys agree below `level`.
struct tie {
    struct keyed_row *rows;
    size_t count;
    size_t level;
};

struct digit {
    uint64_t least;
    uint32_t shift;
};

static inline uint64_t digit_of(struct digit digit, const struct keyed_row *row) {
    return (row->key - digit.least) >> digit.shift;
}

static void insert_by_key(struct keyed_row *rows, size_t count) {
    for (size_t n = 1; n < count; n++) {
        const struct keyed_row row = rows[n];
        size_t place = n;
        for (; place > 0 && rows[place - 1].key > row.key; place--) {
            rows[place] = rows[place - 1];
        }
        rows[place] = row;
    }
}

// Not inlined, so that its counts take no room in the frames of a recursion. Returns the greatest.
static NOINLINE size_t distribute(struct keyed_row *rows, struct keyed_row *spare, size_t count,
                                  struct digit digit, size_t digit_count) {
    size_t places[1 << MOST_DIGIT_BITS];
    memset(places, 0, digit_count * sizeof(places[0]));
    for (size_t n = 0; n < count; n++) {
        places[digit_of(digit, &rows[n])]++;
    }
    size_t greatest = 0;
    for (size_t value = 0, sum = 0; value < digit_count; value++) {
        greatest = max_size(greatest, places[value]);
        sum += places[value];
        places[value] = sum - places[value];
    }
    for (size_t n = 0; n < count; n++) {
        spare[places[digit_of(digit, &rows[n])]++] = rows[n];
    }
    memcpy(rows, spare, count * sizeof(*rows));
    return greatest;
}

// Leaves the rows in groups that are in order, each of few keys or of equal ones. A call takes at
// least five bits off the range of the keys, which bounds the depth.
static void group_by_key(struct keyed_row *rows, struct keyed_row *spare, size_t count) {
    uint64_t least = UINT64_MAX;
    uint64_t greatest = 0;
    for (size_t n = 0; n < count; n++) {
        least = rows[n].key < least ? rows[n].key : least;
        greatest = rows[n].key > greatest ? rows[n].key : greatest;
    }
    if (least == greatest) {
        return;
    }
    const size_t range_bits = 64 - (size_t)__builtin_clzll(greatest - least);
    const size_t digit_bits = min_size(65 - (size_t)__builtin_clzll(count), MOST_DIGIT_BITS);
    const struct digit digit = {least, (uint32_t)(range_bits - min_size(range_bits, digit_bits))};
    const size_t digit_count = ((greatest - least) >> digit.shift) + 1;
    if (distribute(rows, spare, count, digit, digit_count) <= FEW_KEYS || digit.shift == 0) {
        return;
    }
    for (size_t start = 0; start + FEW_KEYS < count;) {
        const uint64_t value = digit_of(digit, &rows[start]);
        size_t end = start + FEW_KEYS;
        if (digit_of(digit, &rows[end]) != value) {
            start++;
            continue;
        }
        while (end < count && digit_of(digit, &rows[end]) == value) {
            end++;
        }
        group_by_key(rows + start, spare, end - start);
        start = end;
    }
}

static int compare_rows(const void *left, const void *right, void *context) {
    const struct ordering *ordering = context;
    return ordering->compare(ordering, ((const struct keyed_row *)left)->row,
                             ((const struct keyed_row *)right)->row);
}

static void insert_by_comparison(const struct ordering *ordering, struct keyed_row *rows,
                                 size_t count) {
    for (size_t n = 1; n < count; n++) {
        const uint32_t *row = rows[n].row;
        size_t place = n;
        for (; place > 0 && ordering->compare(ordering, rows[place - 1].row, row) > 0; place--) {
            rows[place].row = rows[place - 1].row;
        }
        rows[place].row = row;
    }
}

static void break_tie(struct sorter *sorter, struct worker *worker, const struct ordering *ordering,
                      struct tie tie) {
    if (!ordering->set_keys(ordering, tie.rows, tie.count, tie.level)) {
        qsort_r(tie.rows, tie.count, sizeof(*tie.rows), compare_rows, (void *)ordering);
        return;
    }
    if (tie.count > FEW_KEYS) {
        group_by_key(tie.rows, (struct keyed_row *)sorter->spare.bytes, tie.count);
    }
    insert_by_key(tie.rows, tie.count);
    for (size_t start = 0, end = 1; end <= tie.count; end++) {
        if (end < tie.count && tie.rows[end].key == tie.rows[start].key) {
            continue;
        }
        const struct tie deeper = {tie.rows + start, end - start, tie.level + 1};
        if (deeper.count > FEW_ROWS) {
            buffer_add(&sorter->ties, worker, &deeper, sizeof(deeper));
        } else {
            insert_by_comparison(ordering, deeper.rows, deeper.count);
        }
        start = end;
    }
}

struct keyed_row *sorter_sort(struct sorter *sorter, struct worker *worker,
                              const struct ordering *ordering) {
    struct keyed_row *rows = (struct keyed_row *)sorter->rows.bytes;
    const size_t count = sorter->rows.length / sizeof(*rows);
    if (count > 1) {
        buffer_room(&sorter->spare, worker, sorter->rows.length);
        break_tie(sorter, worker, ordering, (struct tie){rows, count, 0});
    }
    while (sorter->ties.length) {
        break_tie(sorter, worker, ordering,
                  *(const struct tie *)buffer_pop(&sorter->ties, sizeof(struct tie)));
    }
    return rows;
}

struct word_ordering {
    struct ordering ordering;
    size_t width;
};

static bool set_word_keys(const struct ordering *ordering, struct keyed_row *rows, size_t count,
                          size_t level) {
    const bool has_level = level < ((const struct word_ordering *)ordering)->width;
    for (size_t n = 0; has_level && n < count; n++) {
        rows[n].key = rows[n].row[level];
    }
    return has_level;
}

static int compare_words(const struct ordering *ordering, const uint32_t *left,
                         const uint32_t *right) {
    for (size_t n = 0; n < ((const struct word_ordering *)ordering)->width; n++) {
        if (left[n] != right[n]) {
            return left[n] < right[n] ? -1 : 1;
        }
    }
    return 0;
}

struct keyed_row *sorter_sort_words(struct sorter *sorter, struct worker *worker,
                                    const uint32_t *words, size_t count, size_t width) {
    sorter->rows.length = 0;
    struct keyed_row *rows =
        (struct keyed_row *)buffer_room(&sorter->rows, worker, count * sizeof(*rows));
    for (size_t n = 0; n < count; n++) {
        rows[n].row = words + n * width;
    }
    sorter->rows.length = count * sizeof(*rows);
    const struct word_ordering by_words = {{set_word_keys, compare_words}, width};
    return sorter_sort(sorter, worker, &by_words.ordering);
}

void sorter_free(struct sorter *sorter, struct worker *worker) {
    buffer_free(&sorter->rows, worker);
    buffer_free(&sorter->spare, worker);
    buffer_free(&sorter->ties, worker);
}
