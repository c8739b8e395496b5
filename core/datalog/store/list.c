#include "core/datalog/store/list.h"

#include "core/datalog/store/set_forms.h"

static size_t size_for(size_t count, uint32_t width) {
    return sizeof(struct list_block) + count * width * sizeof(uint32_t);
}

static NOINLINE set_word grown(struct worker *worker, set_word list, uint32_t width) {
    const struct list_view old = list_view(list);
    const uint32_t log_size = ceiling_log2(size_for((size_t)old.count + 1, width));
    struct list_block *block = worker_alloc(worker, (size_t)1 << log_size);
    block->count = old.count;
    if (old.count) {
        memcpy(block->values, old.values, (size_t)old.count * width * sizeof(uint32_t));
    }
    return set_pack(SET_LIST, log_size, block);
}

void list_append(struct worker *worker, set_word *home, const uint32_t *const *columns,
                 uint32_t width, size_t row) {
    const set_word old = *home;
    const uint32_t count = list_view(old).count;
    const bool fits = count && size_for((size_t)count + 1, width) <= set_block_size(old);
    const set_word list = fits ? old : grown(worker, old, width);
    struct list_block *block = set_block(list);
    for (uint32_t column = 0; column < width; column++) {
        block->values[(size_t)count * width + column] = columns[column][row];
    }
    __atomic_store_n(&block->count, count + 1, __ATOMIC_RELEASE); // pairs with list_view
    if (!fits) {
        set_publish(home, list);
        if (count) {
            worker_retire(worker, set_block(old), set_block_size(old));
        }
    }
}

static bool is_row(const uint32_t *values, const uint32_t *const *columns, uint32_t width,
                   size_t row) {
    uint32_t column = 0;
    while (column < width && values[column] == columns[column][row]) {
        column++;
    }
    return column == width;
}

bool list_remove(struct worker *worker, set_word *home, const uint32_t *const *columns,
                 uint32_t width, size_t row) {
    struct list_block *block = set_block(*home);
    // From the end, since a tuple that is superseded is most often a recent one.
    for (size_t at = list_view(*home).count; at-- > 0;) {
        uint32_t *values = block->values + at * width;
        if (!is_row(values, columns, width, row)) {
            continue;
        }
        memmove(values, block->values + (size_t)--block->count * width, width * sizeof *values);
        if (!block->count) {
            set_destroy(worker, *home);
            *home = SET_EMPTY;
        }
        return true;
    }
    return false;
}
