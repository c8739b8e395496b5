// The operations on a set that only its owner may do.
#include "core/datalog/store/set_forms.h"

enum {
    SMALLEST_SPAN = 4,
    BUCKET_LOAD = 6,   // values per bucket of eight at which a hash set grows
    BITMAP_FAVOUR = 2, // a bitmap is faster, so it may be this many times the size of a hash set
    LARGEST_BITMAP = 1 << 28,
    MOVED_AT_ONCE = 256,
};

// A stored span's room follows from its count, so it needs no header.
static size_t span_block_size(size_t count) {
    return sizeof(uint32_t) << ceiling_log2(max_size(count, SMALLEST_SPAN));
}

static size_t allocated_size(set_word set) {
    if (set_form(set) > SET_SPAN) {
        return set_block_size(set);
    }
    return set > SET_EMPTY ? span_block_size(set_size_field(set)) : 0;
}

static void replace(struct worker *worker, set_word *home, set_word set) {
    const set_word old = *home;
    set_publish(home, set);
    const size_t size = allocated_size(old);
    if (size) {
        worker_retire(worker, set_block(old), size);
    }
}

void set_destroy(struct worker *worker, set_word set) {
    const size_t size = allocated_size(set);
    if (size) {
        worker_free(worker, set_block(set), size);
    }
}

// ---- Building the large forms.

// Places a value that the set lacks. The caller counts it.
static inline void hash_place(struct hash_view hash, uint32_t value) {
    if (UNLIKELY(value == HOLE)) {
        POKE(hash.block->holds_hole, 1);
        return;
    }
    uint32_t at = hash_home(hash, value);
    while (UNLIKELY(hash.block->buckets[at][BUCKET_SLOTS - 1] != HOLE)) {
        at = hash_after(hash, at);
    }
    uint32_t *bucket = hash.block->buckets[at];
    POKE(bucket[bucket_fill(bucket)], value);
}

static inline void bitmap_place(struct bitmap_block *bitmap, uint32_t value) {
    bitmap->words[(value - bitmap->base) / WORD_BITS] |= (uint64_t)1 << value % WORD_BITS;
}

// Values are compared as signed numbers here, so that those around zero are neighbours.
struct extent {
    int64_t least;
    int64_t greatest;
};

static void extent_include(struct extent *extent, uint32_t value) {
    const int64_t number = (int32_t)value;
    extent->least = number < extent->least ? number : extent->least;
    extent->greatest = number > extent->greatest ? number : extent->greatest;
}

static size_t bitmap_size_for(struct extent extent) {
    const size_t words = (size_t)((extent.greatest >> 6) - (extent.least >> 6) + 1);
    return (size_t)1 << ceiling_log2(sizeof(struct bitmap_block) + words * sizeof(uint64_t));
}

// Stops early once the extent is too wide for a bitmap of `most_size` bytes.
static struct extent extent_of(set_word set, uint32_t extra, size_t most_size) {
    struct extent extent = {(int32_t)extra, (int32_t)extra};
    if (set_form(set) == SET_BITMAP) {
        const struct bitmap_block *bitmap = set_block(set);
        for (uint32_t at = 0; at < bitmap->word_count; at++) {
            if (bitmap->words[at]) {
                extent_include(&extent, bitmap->base + at * WORD_BITS);
            }
        }
        return extent;
    }
    uint32_t values[SET_SMALL + SET_OVERSHOOT];
    struct set_cursor cursor = {.set = set};
    while (!cursor.at_end && bitmap_size_for(extent) <= most_size) {
        const size_t count = set_read(&cursor, values, SET_SMALL);
        for (size_t at = 0; at < count; at++) {
            extent_include(&extent, values[at]);
        }
    }
    return extent;
}

static set_word empty_bitmap(struct worker *worker, struct extent extent) {
    const size_t size = bitmap_size_for(extent);
    struct bitmap_block *bitmap = worker_alloc_zeroed(worker, size);
    bitmap->word_count = (uint32_t)((size - sizeof *bitmap) / sizeof(uint64_t));
    // The spare words go half to each side, but none below zero unless a value is there.
    const int64_t first = extent.least >> 6;
    const int64_t spare = (int64_t)bitmap->word_count - ((extent.greatest >> 6) - first + 1);
    const int64_t below = first >= 0 && first < spare / 2 ? first : spare / 2;
    bitmap->base = (uint32_t)(first - below) * WORD_BITS;
    return set_pack(SET_BITMAP, ceiling_log2(size), bitmap);
}

static set_word empty_hash(struct worker *worker, size_t size, uint32_t seed) {
    struct hash_block *block = worker_alloc(worker, size);
    memset(block, 0xFF, size);
    block->holds_hole = 0;
    const size_t seed_field = (seed * 0x9E3779B1U >> 16 << SET_LOG_BITS) & SET_LONGEST_SPAN;
    return set_pack(SET_HASH, seed_field | ceiling_log2(size), block);
}

static void pour(set_word from, set_word into) {
    if (set_form(from) == SET_BITMAP && set_form(into) == SET_BITMAP) {
        struct bitmap_block *bitmap = set_block(into);
        for (uint32_t at = 0; at < bitmap->word_count; at++) {
            bitmap->words[at] = bitmap_word(set_block(from), bitmap->base + at * WORD_BITS);
        }
        return;
    }
    uint32_t values[MOVED_AT_ONCE + SET_OVERSHOOT];
    const struct hash_view hash = hash_view(into);
    for (struct set_cursor cursor = {.set = from}; !cursor.at_end;) {
        const size_t count = set_read(&cursor, values, MOVED_AT_ONCE);
        for (size_t at = 0; at < count; at++) {
            if (set_form(into) == SET_HASH) {
                hash_place(hash, values[at]);
            } else {
                bitmap_place(set_block(into), values[at]);
            }
        }
    }
}

set_word set_condense(set_word span, char **scratch) {
    const uint32_t *values = set_block(span);
    const uint32_t count = set_size_field(span);
    struct extent extent = {INT32_MAX, INT32_MIN};
    for (uint32_t at = 0; at < count; at++) {
        extent_include(&extent, values[at]);
    }
    const size_t words = (size_t)((extent.greatest >> 6) - (extent.least >> 6) + 1);
    const size_t size = align_up(sizeof(struct bitmap_block) + words * sizeof(uint64_t), 16);
    if (!count || size > count * sizeof *values) {
        return span;
    }
    struct bitmap_block *bitmap = memset(*scratch, 0, size);
    *bitmap =
        (struct bitmap_block){count, (uint32_t)(extent.least >> 6) * WORD_BITS, (uint32_t)words};
    for (uint32_t at = 0; at < count; at++) {
        bitmap_place(bitmap, values[at]);
    }
    *scratch += size;
    return set_pack(SET_BITMAP, 0, bitmap);
}

// Moves the set to the large form that suits it best, with room for `coming`.
static NOINLINE void grow(struct worker *worker, set_word *home, uint32_t coming) {
    const set_word old = *home;
    const uint32_t count = set_size(old);
    const size_t hash_size = sizeof(struct hash_block) << ceiling_log2(count / BUCKET_LOAD + 2);
    const size_t most_size = min_size(hash_size * BITMAP_FAVOUR, LARGEST_BITMAP);
    const struct extent extent = extent_of(old, coming, most_size);
    const set_word grown = bitmap_size_for(extent) <= most_size
                               ? empty_bitmap(worker, extent)
                               : empty_hash(worker, hash_size, coming + count);
    pour(old, grown);
    *(uint32_t *)set_block(grown) = count;
    replace(worker, home, grown);
}

// ---- Adding. Each form takes values until it has no room for one, and says how far it came.

struct addition {
    const uint32_t *next;
    const uint32_t *end;
    uint32_t *fresh; // where the next new value goes; never ahead of `next`
};

static void extend_span(struct worker *worker, set_word *home, const uint32_t *values,
                        size_t count) {
    const set_word old = *home;
    const size_t held = set_size(old);
    if (held + count == 1) {
        set_publish(home, set_of_one(values[0]));
        return;
    }
    const bool fits = span_block_size(held + count) == allocated_size(old);
    uint32_t *block = fits ? set_block(old) : worker_alloc(worker, span_block_size(held + count));
    if (!fits) {
        set_copy_small(old, block);
    }
    for (size_t at = 0; at < count; at++) {
        block[held + at] = values[at];
    }
    if (fits) {
        set_publish(home, set_of_span(block, held + count));
    } else {
        replace(worker, home, set_of_span(block, held + count));
    }
}

static bool is_among(const uint32_t *values, const uint32_t *end, uint32_t value) {
    while (values < end && *values != value) {
        values++;
    }
    return values < end;
}

static struct addition add_to_small(struct worker *worker, set_word *home, struct addition adding) {
    const set_word set = *home;
    const bool is_one = set_form(set) == SET_ONE;
    const size_t room = SET_SMALL - set_size_field(set);
    const uint32_t *first_fresh = adding.fresh;
    uint64_t maybe_fresh = 0; // a one-word Bloom filter over the new values
    for (; adding.next < adding.end; adding.next++) {
        const uint32_t value = *adding.next;
        const uint64_t bit = (uint64_t)1 << (value * 0x9E3779B1U >> 26);
        if ((is_one ? (uint32_t)set == value
                    : span_contains(set_block(set), set_size_field(set), value)) ||
            (maybe_fresh & bit && is_among(first_fresh, adding.fresh, value))) {
            continue;
        }
        if ((size_t)(adding.fresh - first_fresh) == room) {
            break;
        }
        maybe_fresh |= bit;
        *adding.fresh++ = value;
    }
    if (adding.fresh > first_fresh) {
        extend_span(worker, home, first_fresh, (size_t)(adding.fresh - first_fresh));
    }
    return adding;
}

static struct addition add_to_hash(set_word set, struct addition adding) {
    const struct hash_view hash = hash_view(set);
    for (; adding.next < adding.end; adding.next++) {
        const uint32_t value = *adding.next;
        if (hash_contains(hash, value)) {
            continue;
        }
        if (hash.block->count >= (uint64_t)hash.bucket_count * BUCKET_LOAD) {
            break;
        }
        hash_place(hash, value);
        POKE(hash.block->count, hash.block->count + 1);
        *adding.fresh++ = value;
    }
    return adding;
}

// Places values that may repeat, and keeps the first of each. Returns where those end.
static uint32_t *place_absent(struct bitmap_block *bitmap, uint32_t *values, const uint32_t *end) {
    const uint32_t base = bitmap->base;
    uint32_t *fresh = values;
    for (const uint32_t *next = values; next < end; next++) {
        const uint32_t value = *next;
        uint64_t *word = &bitmap->words[(value - base) / WORD_BITS];
        const uint64_t old = *word;
        const uint64_t grown = old | (uint64_t)1 << value % WORD_BITS;
        POKE(*word, grown);
        *fresh = value;
        fresh += grown != old;
    }
    POKE(bitmap->count, bitmap->count + (uint32_t)(fresh - values));
    return fresh;
}

// Most values are known, so a first pass only reads. A store for each would make a load from the
// same word wait, and would take the cache line from every reader.
static struct addition add_to_bitmap(set_word set, struct addition adding) {
    struct bitmap_block *bitmap = set_block(set);
    const uint32_t base = bitmap->base;
    const uint32_t word_count = bitmap->word_count;
    uint32_t *absent = adding.fresh;
    for (; adding.next < adding.end; adding.next++) {
        const uint32_t value = *adding.next;
        const uint32_t at = (value - base) / WORD_BITS;
        if (UNLIKELY(at >= word_count)) {
            break;
        }
        *absent = value;
        absent += !(bitmap->words[at] >> value % WORD_BITS & 1);
    }
    if (absent > adding.fresh) {
        adding.fresh = place_absent(bitmap, adding.fresh, absent);
    }
    return adding;
}

size_t set_add(struct worker *worker, set_word *home, const uint32_t *values, size_t count,
               uint32_t *fresh) {
    struct addition adding = {values, values + count, fresh};
    for (;;) {
        const set_word set = *home;
        adding = set_form(set) == SET_BITMAP ? add_to_bitmap(set, adding)
                 : set_form(set) == SET_HASH ? add_to_hash(set, adding)
                                             : add_to_small(worker, home, adding);
        if (LIKELY(adding.next == adding.end)) {
            return (size_t)(adding.fresh - fresh);
        }
        grow(worker, home, *adding.next);
    }
}

bool set_add_one(struct worker *worker, set_word *home, uint32_t value) {
    const set_word set = *home;
    if (set == SET_EMPTY) {
        set_publish(home, set_of_one(value));
        return true;
    }
    if (set >= set_of_span(NULL, SET_SMALL)) {
        return set_add(worker, home, &value, 1, &(uint32_t){0});
    }
    if (set_form(set) == SET_ONE ? (uint32_t)set == value
                                 : span_contains(set_block(set), set_size_field(set), value)) {
        return false;
    }
    extend_span(worker, home, &value, 1);
    return true;
}

// ---- Removing.

static void remove_from_small(struct worker *worker, set_word *home, uint32_t value) {
    uint32_t values[SET_SMALL + SET_OVERSHOOT];
    const set_word old = *home;
    const size_t kept =
        set_filter(set_of_one(value), false, values, set_copy_small(old, values), values);
    set_word rest = SET_EMPTY;
    extend_span(worker, &rest, values, kept); // first, since it can run out of memory
    *home = rest;
    set_destroy(worker, old);
}

// Values that overflowed past the freed slot would be lost to a search, so every bucket up to the
// first one that was not full is emptied and placed again.
static void remove_from_hash(struct hash_view hash, uint32_t value) {
    if (value == HOLE) {
        hash.block->holds_hole = 0;
        return;
    }
    uint32_t at = hash_home(hash, value);
    while (!bucket_match(hash.block->buckets[at], value)) {
        at = hash_after(hash, at);
    }
    for (unsigned fill = BUCKET_SLOTS; fill == BUCKET_SLOTS; at = hash_after(hash, at)) {
        uint32_t values[BUCKET_SLOTS];
        fill = bucket_fill(hash.block->buckets[at]);
        memcpy(values, hash.block->buckets[at], sizeof values);
        memset(hash.block->buckets[at], 0xFF, sizeof values);
        for (unsigned slot = 0; slot < fill; slot++) {
            if (values[slot] != value) {
                hash_place(hash, values[slot]);
            }
        }
    }
}

bool set_remove(struct worker *worker, set_word *home, uint32_t value) {
    const set_word set = *home;
    if (!set_contains(set, value)) {
        return false;
    }
    if (set_size(set) == 1) {
        set_destroy(worker, set);
        *home = SET_EMPTY;
        return true;
    }
    if (set_is_small(set)) {
        remove_from_small(worker, home, value);
        return true;
    }
    if (set_form(set) == SET_HASH) {
        remove_from_hash(hash_view(set), value);
    } else {
        struct bitmap_block *bitmap = set_block(set);
        bitmap->words[(value - bitmap->base) / WORD_BITS] &= ~((uint64_t)1 << value % WORD_BITS);
    }
    --*(uint32_t *)set_block(set);
    return true;
}
