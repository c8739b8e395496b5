// The operations on a set that any worker may do.
#include "core/datalog/store/overlap.h"
#include "core/datalog/store/set_forms.h"

enum {
    MOST_PREFETCHES = 24
};

uint32_t set_size(set_word set) {
    if (set_form(set) <= SET_SPAN) {
        return set_size_field(set);
    }
    const uint32_t *count = set_block(set); // every kind of block starts with it
    return PEEK(*count);
}

bool set_contains(set_word set, uint32_t value) {
    switch (set_form(set)) {
    case SET_ONE:
        return (uint32_t)set == value;
    case SET_HASH:
        return hash_contains(hash_view(set), value);
    case SET_BITMAP:
        return bitmap_contains(set_block(set), value);
    default:
        return span_contains(set_block(set), set_size_field(set), value);
    }
}

static ALWAYS_INLINE size_t filter_by_form(enum set_form form, set_word set, bool members,
                                           const uint32_t *values, size_t count, uint32_t *kept) {
    const struct hash_view hash = hash_view(set);
    size_t kept_count = 0;
    for (size_t at = 0; at < count; at++) {
        const uint32_t value = values[at];
        const bool is_member = form == SET_HASH     ? hash_contains(hash, value)
                               : form == SET_BITMAP ? bitmap_contains(set_block(set), value)
                                                    : set_contains(set, value);
        kept[kept_count] = value;
        kept_count += is_member == members;
    }
    return kept_count;
}

size_t set_filter(set_word set, bool members, const uint32_t *values, size_t count,
                  uint32_t *kept) {
    switch (set_form(set)) {
    case SET_HASH:
        return filter_by_form(SET_HASH, set, members, values, count, kept);
    case SET_BITMAP:
        return filter_by_form(SET_BITMAP, set, members, values, count, kept);
    default:
        return filter_by_form(SET_SPAN, set, members, values, count, kept);
    }
}

static size_t read_span(struct set_cursor *cursor, uint32_t *values, size_t wanted) {
    const size_t size = set_size_field(cursor->set);
    const size_t count = min_size(size - cursor->position, wanted);
    memcpy(values, (const uint32_t *)set_block(cursor->set) + cursor->position,
           count * sizeof *values);
    cursor->position += (uint32_t)count;
    cursor->at_end = cursor->position == size;
    return count;
}

static size_t read_bucket(const uint32_t *bucket, uint32_t *values) {
    // Counted first: the writer may fill a slot between the count and the copy, never empty one.
    const size_t count = bucket_fill(bucket);
#if SET_USES_VECTORS
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    memcpy(values, bucket, BUCKET_SLOTS * sizeof *values);
    return count;
#else
    size_t copied = 0;
    while (copied < count && (values[copied] = PEEK(bucket[copied])) != HOLE) {
        copied++;
    }
    return copied;
#endif
}

static size_t read_hash(struct set_cursor *cursor, uint32_t *values, size_t wanted) {
    const struct hash_view hash = hash_view(cursor->set);
    uint32_t at = cursor->position;
    size_t count = 0;
    if (at == 0 && PEEK(hash.block->holds_hole)) {
        values[count++] = HOLE;
    }
    do {
        count += read_bucket(hash.block->buckets[at++], values + count);
    } while (at < hash.bucket_count && count < wanted);
    cursor->position = at;
    cursor->at_end = at == hash.bucket_count;
    return count;
}

// Reads words of the cursor's bitmap up to `end`, but only what `filter` keeps, which is laid
// beside it from the cursor's position on.
static size_t read_words(struct set_cursor *cursor, size_t end, const uint64_t *filter,
                         uint64_t flip, uint32_t *values, size_t wanted) {
    const struct bitmap_block *bitmap = set_block(cursor->set);
    const struct overlap overlap = {bitmap->words + cursor->position, filter, flip,
                                    end - cursor->position,
                                    bitmap->base + cursor->position * WORD_BITS};
    const struct listing listing = overlap_list(&overlap, values, wanted);
    cursor->position += (uint32_t)listing.words;
    cursor->at_end = cursor->position == bitmap->word_count;
    return listing.count;
}

// A bitmap filtered by itself is all of it.
static size_t read_bitmap(struct set_cursor *cursor, size_t end, uint32_t *values, size_t wanted) {
    const struct bitmap_block *bitmap = set_block(cursor->set);
    return read_words(cursor, end, bitmap->words + cursor->position, 0, values, wanted);
}

// Takes the bitmap in stretches: those that the filter covers, and those before and after it.
static size_t read_bitmap_filtered(struct set_cursor *cursor, const struct bitmap_block *filter,
                                   bool members, uint32_t *values, size_t wanted) {
    const struct bitmap_block *bitmap = set_block(cursor->set);
    size_t count = 0;
    while (!cursor->at_end && count < wanted) {
        const uint32_t first = bitmap->base + cursor->position * WORD_BITS;
        const size_t inside = (first - filter->base) / WORD_BITS;
        const bool is_covered = inside < filter->word_count;
        const size_t length =
            is_covered ? filter->word_count - inside : (filter->base - first) / WORD_BITS;
        const size_t end = min_size(cursor->position + length, bitmap->word_count);
        if (is_covered) {
            count += read_words(cursor, end, filter->words + inside, members ? 0 : UINT64_MAX,
                                values + count, wanted - count);
        } else if (members) {
            cursor->position = (uint32_t)end;
            cursor->at_end = end == bitmap->word_count;
        } else {
            count += read_bitmap(cursor, end, values + count, wanted - count);
        }
    }
    return count;
}

size_t set_read(struct set_cursor *cursor, uint32_t *values, size_t wanted) {
    if (set_is_small(cursor->set)) {
        cursor->at_end = true;
        return set_copy_small(cursor->set, values);
    }
    switch (set_form(cursor->set)) {
    case SET_HASH:
        return read_hash(cursor, values, wanted);
    case SET_BITMAP:
        return read_bitmap(cursor,
                           ((const struct bitmap_block *)set_block(cursor->set))->word_count,
                           values, wanted);
    default:
        return read_span(cursor, values, wanted);
    }
}

size_t set_read_filtered(struct set_cursor *cursor, set_word filter, bool members, uint32_t *values,
                         size_t wanted) {
    if (set_form(cursor->set) == SET_BITMAP && set_form(filter) == SET_BITMAP) {
        return read_bitmap_filtered(cursor, set_block(filter), members, values, wanted);
    }
    return set_filter(filter, members, values, set_read(cursor, values, wanted), values);
}

static uint32_t position_to_pick(set_word set, uint32_t random) {
    if (set_form(set) == SET_BITMAP) {
        return random % ((const struct bitmap_block *)set_block(set))->word_count;
    }
    return set_form(set) == SET_HASH ? random % hash_view(set).bucket_count : 0;
}

void set_prefetch_pick(set_word set, uint32_t random) {
    const uint32_t position = position_to_pick(set, random);
    if (set_form(set) == SET_BITMAP) {
        __builtin_prefetch(&((const struct bitmap_block *)set_block(set))->words[position]);
    } else if (set_form(set) == SET_HASH) {
        __builtin_prefetch(hash_view(set).block->buckets[position]);
    }
}

uint32_t set_pick(set_word set, uint32_t random) {
    uint32_t values[SET_SMALL + SET_OVERSHOOT];
    struct set_cursor cursor = {.set = set, .position = position_to_pick(set, random)};
    size_t count = set_read(&cursor, values, 1);
    if (!count) {
        cursor.position = 0;
        count = set_read(&cursor, values, 1);
    }
    return count ? values[(random >> 16) % count] : 0;
}

void set_prefetch(set_word set, const uint32_t *values, size_t count) {
    if (set_form(set) == SET_ONE) {
        return;
    }
    __builtin_prefetch(set_block(set));
    if (set_form(set) == SET_HASH) {
        const struct hash_view hash = hash_view(set);
        for (size_t at = 0; at < min_size(count, MOST_PREFETCHES); at++) {
            __builtin_prefetch(hash.block->buckets[hash_home(hash, values[at])]);
        }
    }
}

// A value outside the bitmap fetches some other word of it.
void set_prefetch_words(set_word set, const uint32_t *values, size_t count) {
    const struct bitmap_block *bitmap = set_block(set);
    const uint32_t base = bitmap->base;
    const uint32_t last = bitmap->word_count - 1;
    for (size_t at = 0; at < min_size(count, MOST_PREFETCHES); at++) {
        __builtin_prefetch(&bitmap->words[min_size((values[at] - base) / WORD_BITS, last)]);
    }
}
