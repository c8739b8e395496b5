// The layouts of a set's blocks, and the searches that readers and the writer share.
#ifndef HORNPIPE_DATALOG_STORE_SET_FORMS_H
#define HORNPIPE_DATALOG_STORE_SET_FORMS_H

#include "core/datalog/store/set.h"

#if SET_USES_VECTORS
#include <immintrin.h>
#endif

// What the writer changes in place, readers and writer alike access through these.
#define PEEK(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define POKE(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELAXED)

enum {
    SET_LOG_BITS = 6, // of the size field: log2 of the block's bytes. The rest is the hash seed.
    BUCKET_SLOTS = 8,
    WORD_BITS = 64,
};

static inline size_t set_block_size(set_word set) {
    return (size_t)1 << (set_size_field(set) & ((1U << SET_LOG_BITS) - 1));
}

// The smallest n for which 2^n >= size, which is at least 2.
static inline uint32_t ceiling_log2(size_t size) {
    return (uint32_t)(WORD_BITS - __builtin_clzll(size - 1));
}

// ---- SPAN

static inline bool span_contains(const uint32_t *values, size_t count, uint32_t value) {
#if SET_USES_VECTORS
    const __m128i wanted = _mm_set1_epi32((int)value);
    for (size_t at = 0; at < count; at += 4) {
        const __m128i four = _mm_loadu_si128((const __m128i *)(values + at));
        const int equal = _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(four, wanted)));
        if (equal) {
            return at + (size_t)__builtin_ctz((unsigned)equal) < count;
        }
    }
#else
    for (size_t at = 0; at < count; at++) {
        if (values[at] == value) {
            return true;
        }
    }
#endif
    return false;
}

// ---- HASH: buckets of eight, filled from the front. A full bucket overflows into the next.

#define HOLE UINT32_MAX // marks an unused slot

struct hash_block {
    uint32_t count;
    uint32_t holds_hole; // HOLE itself is a member
    uint32_t unused[BUCKET_SLOTS - 2];
    uint32_t buckets[][BUCKET_SLOTS];
};

struct hash_view {
    struct hash_block *block;
    uint32_t bucket_count;
    // Sets differ in seed, or one poured into another in its own order would pile up in one place.
    uint32_t seed;
};

static inline struct hash_view hash_view(set_word set) {
    return (struct hash_view){
        .block = set_block(set),
        .bucket_count = (uint32_t)(set_block_size(set) / sizeof(struct hash_block) - 1),
        .seed = (set_size_field(set) >> SET_LOG_BITS) * 0x85EBCA6BU,
    };
}

static inline uint32_t hash_home(struct hash_view hash, uint32_t value) {
    const uint32_t mixed = (value ^ hash.seed) * 0x9E3779B1U;
    return (uint32_t)((uint64_t)mixed * hash.bucket_count >> 32);
}

static inline uint32_t hash_after(struct hash_view hash, uint32_t bucket) {
    return bucket + 1 == hash.bucket_count ? 0 : bucket + 1;
}

// Two bits for each slot that holds `value`.
static inline unsigned bucket_match(const uint32_t *bucket, uint32_t value) {
#if SET_USES_VECTORS
    const __m128i wanted = _mm_set1_epi32((int)value);
    const __m128i low = _mm_cmpeq_epi32(_mm_load_si128((const __m128i *)bucket), wanted);
    const __m128i high = _mm_cmpeq_epi32(_mm_load_si128((const __m128i *)bucket + 1), wanted);
    return (unsigned)_mm_movemask_epi8(_mm_packs_epi32(low, high));
#else
    unsigned match = 0;
    for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++) {
        match |= (PEEK(bucket[slot]) == value ? 3U : 0U) << 2 * slot;
    }
    return match;
#endif
}

static inline unsigned bucket_fill(const uint32_t *bucket) {
    return (unsigned)__builtin_ctz(bucket_match(bucket, HOLE) | 1U << 2 * BUCKET_SLOTS) / 2;
}

static inline bool hash_contains(struct hash_view hash, uint32_t value) {
    if (UNLIKELY(value == HOLE)) {
        return PEEK(hash.block->holds_hole);
    }
    for (uint32_t at = hash_home(hash, value);; at = hash_after(hash, at)) {
        const uint32_t *bucket = hash.block->buckets[at];
        const unsigned match = bucket_match(bucket, value);
        // One branch for both outcomes, since which of them it is cannot be predicted.
        if (LIKELY(match | (PEEK(bucket[BUCKET_SLOTS - 1]) == HOLE))) {
            return match != 0;
        }
    }
}

// ---- BITMAP: bit n stands for the value base + n, which may wrap around.

struct bitmap_block {
    uint32_t count;
    uint32_t base; // a multiple of 64
    uint32_t word_count;
    _Alignas(16) uint64_t words[];
};

// The word for the 64 values from `first`, a multiple of 64. Zero outside the bitmap.
static inline uint64_t bitmap_word(const struct bitmap_block *bitmap, uint32_t first) {
    const uint32_t at = (first - bitmap->base) / WORD_BITS;
    const bool inside = at < bitmap->word_count;
    return PEEK(bitmap->words[inside ? at : 0]) & -(uint64_t)inside;
}

static inline bool bitmap_contains(const struct bitmap_block *bitmap, uint32_t value) {
    return bitmap_word(bitmap, value) >> value % WORD_BITS & 1;
}

#endif
