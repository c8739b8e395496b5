#include "core/datalog/store/owners.h"

#include "core/datalog/store/set_forms.h"

// The columns of a key that choose its shard.
struct choosers {
    const uint32_t *const *columns;
    uint32_t width;
    uint32_t shift; // of a column that is alone
    uint32_t shard_count;
};

static struct choosers choosers_of(const struct table *table, const uint32_t *const *keys) {
    const bool is_whole = table->shape.partition == WHOLE_KEY;
    return (struct choosers){is_whole ? keys : keys + table->shape.partition,
                             is_whole ? table->shape.key_width : 1, table->key_shift,
                             table->shard_count};
}

struct progress {
    size_t read;
    size_t staying;
};

static ALWAYS_INLINE size_t split_rest(struct choosers choosers, uint32_t self, uint32_t *rows,
                                       size_t count, struct departures *away,
                                       struct progress done) {
    for (; done.read < count; done.read++) {
        const uint32_t row = rows[done.read];
        uint32_t value = choosers.columns[0][row] >> choosers.shift;
        for (uint32_t part = 1; part < choosers.width; part++) {
            value = value * OWNER_FOLD + choosers.columns[part][row];
        }
        const uint32_t owner = owner_of(value, choosers.shard_count);
        rows[done.staying] = away->rows[done.read - done.staying] = row;
        away->owners[done.read - done.staying] = owner;
        done.staying += owner == self;
    }
    away->count = count - done.staying;
    return done.staying;
}

static size_t split_portable(const struct table *table, const uint32_t *const *keys, uint32_t self,
                             uint32_t *rows, size_t count, struct departures *away) {
    return split_rest(choosers_of(table, keys), self, rows, count, away, (struct progress){0});
}

#if SET_USES_VECTORS

#define WITH_AVX2 __attribute__((target("avx2,popcnt")))

// The positions of the bits that are set in a mask of eight, from the lowest, in four bits each.
#define POSITION(mask, bit)                                                                        \
    ((uint32_t)((mask) >> (bit)&1) * (bit) << 4 * __builtin_popcount((mask) & ((1 << (bit)) - 1)))
#define POSITIONS(m)                                                                               \
    (POSITION(m, 1) | POSITION(m, 2) | POSITION(m, 3) | POSITION(m, 4) | POSITION(m, 5) |          \
     POSITION(m, 6) | POSITION(m, 7))
#define FOUR_MASKS(m) POSITIONS(m), POSITIONS((m) + 1), POSITIONS((m) + 2), POSITIONS((m) + 3)
#define SIXTEEN_MASKS(m)                                                                           \
    FOUR_MASKS(m), FOUR_MASKS((m) + 4), FOUR_MASKS((m) + 8), FOUR_MASKS((m) + 12)
#define SIXTY_FOUR_MASKS(m)                                                                        \
    SIXTEEN_MASKS(m), SIXTEEN_MASKS((m) + 16), SIXTEEN_MASKS((m) + 32), SIXTEEN_MASKS((m) + 48)

// Stores eight values, first those that `mask` selects.
WITH_AVX2 static ALWAYS_INLINE void store_selected(uint32_t *target, __m256i values,
                                                   unsigned mask) {
    static const uint32_t positions[] = {SIXTY_FOUR_MASKS(0), SIXTY_FOUR_MASKS(64),
                                         SIXTY_FOUR_MASKS(128), SIXTY_FOUR_MASKS(192)};
    const __m256i order = _mm256_srlv_epi32(_mm256_set1_epi32((int)positions[mask]),
                                            _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
    _mm256_storeu_si256((__m256i *)target, _mm256_permutevar8x32_epi32(values, order));
}

// The gather instruction is no faster than this on many CPUs, and on some it is far slower.
WITH_AVX2 static ALWAYS_INLINE __m256i load_rows(const uint32_t *column, const uint32_t *rows,
                                                 bool are_adjacent) {
    if (are_adjacent) {
        return _mm256_loadu_si256((const __m256i *)(column + rows[0]));
    }
    return _mm256_setr_epi32((int)column[rows[0]], (int)column[rows[1]], (int)column[rows[2]],
                             (int)column[rows[3]], (int)column[rows[4]], (int)column[rows[5]],
                             (int)column[rows[6]], (int)column[rows[7]]);
}

// As owner_of.
WITH_AVX2 static ALWAYS_INLINE __m256i eight_owners(struct choosers choosers, const uint32_t *rows,
                                                    bool are_adjacent) {
    __m256i values = _mm256_srlv_epi32(load_rows(choosers.columns[0], rows, are_adjacent),
                                       _mm256_set1_epi32((int)choosers.shift));
    for (uint32_t part = 1; part < choosers.width; part++) {
        values = _mm256_add_epi32(_mm256_mullo_epi32(values, _mm256_set1_epi32((int)OWNER_FOLD)),
                                  load_rows(choosers.columns[part], rows, are_adjacent));
    }
    values = _mm256_xor_si256(values, _mm256_srli_epi32(values, 15));
    values = _mm256_srli_epi32(_mm256_mullo_epi32(values, _mm256_set1_epi32((int)OWNER_MIX)), 16);
    return _mm256_mulhi_epu16(values, _mm256_set1_epi32((int)choosers.shard_count));
}

WITH_AVX2 static bool are_all_adjacent(const uint32_t *rows, size_t count) {
    __m256i differences = _mm256_setzero_si256();
    __m256i expected = _mm256_add_epi32(_mm256_set1_epi32((int)rows[0]),
                                        _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    for (size_t at = 0; at + 8 <= count; at += 8) {
        const __m256i eight = _mm256_loadu_si256((const __m256i *)(rows + at));
        differences = _mm256_or_si256(differences, _mm256_xor_si256(eight, expected));
        expected = _mm256_add_epi32(expected, _mm256_set1_epi32(8));
    }
    return _mm256_testz_si256(differences, differences);
}

// No store reaches past the eight rows that have just been read.
WITH_AVX2 static size_t split_avx2(const struct table *table, const uint32_t *const *keys,
                                   uint32_t self, uint32_t *rows, size_t count,
                                   struct departures *away) {
    const struct choosers choosers = choosers_of(table, keys);
    const bool are_adjacent = count >= 8 && are_all_adjacent(rows, count);
    struct progress done = {0};
    for (; done.read + 8 <= count; done.read += 8) {
        const __m256i eight = _mm256_loadu_si256((const __m256i *)(rows + done.read));
        const __m256i owners = eight_owners(choosers, rows + done.read, are_adjacent);
        const __m256i are_own = _mm256_cmpeq_epi32(owners, _mm256_set1_epi32((int)self));
        const unsigned own = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(are_own));
        store_selected(rows + done.staying, eight, own);
        store_selected(away->rows + done.read - done.staying, eight, own ^ UINT8_MAX);
        store_selected(away->owners + done.read - done.staying, owners, own ^ UINT8_MAX);
        done.staying += (size_t)__builtin_popcount(own);
    }
    return split_rest(choosers, self, rows, count, away, done);
}

#endif

split_function *owners_kernel(enum split_kernel kernel) {
#if SET_USES_VECTORS
    if (kernel == SPLIT_AVX2 && __builtin_cpu_supports("avx2")) {
        return split_avx2;
    }
#endif
    return kernel == SPLIT_PORTABLE ? split_portable : NULL;
}

size_t owners_split(const struct table *table, const uint32_t *const *keys, uint32_t self,
                    uint32_t *rows, size_t count, struct departures *away) {
    split_function *split = owners_kernel(SPLIT_AVX2);
    return (split ? split : split_portable)(table, keys, self, rows, count, away);
}
