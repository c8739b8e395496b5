#include "core/datalog/store/overlap.h"

#include "core/datalog/store/set_forms.h"

static ALWAYS_INLINE uint64_t word_at(const struct overlap *overlap, size_t at) {
    return PEEK(overlap->words[at]) & (PEEK(overlap->filter[at]) ^ overlap->flip);
}

static ALWAYS_INLINE size_t list_bits(uint64_t word, uint32_t first, uint32_t *values,
                                      size_t count) {
    for (; word; word &= word - 1) {
        values[count++] = first + (uint32_t)__builtin_ctzll(word);
    }
    return count;
}

static struct listing list_portable(const struct overlap *shared, uint32_t *values, size_t wanted) {
    const struct overlap overlap = *shared; // in registers, whatever the stores may alias
    size_t at = 0;
    size_t count = 0;
    for (; at < overlap.length && count < wanted; at++) {
        count = list_bits(word_at(&overlap, at), overlap.first + (uint32_t)at * WORD_BITS, values,
                          count);
    }
    return (struct listing){at, count};
}

#if SET_USES_VECTORS

#define WITH_AVX2 __attribute__((target("avx2,bmi")))
#define WITH_AVX512 __attribute__((target("avx512f,avx512bw,avx512vbmi2,bmi,bmi2,popcnt")))

// Passes over groups of four words that keep nothing.
WITH_AVX2 static ALWAYS_INLINE size_t skip_avx2(const struct overlap *overlap, size_t at) {
    const __m256i flip = _mm256_set1_epi64x((long long)overlap->flip);
    for (; at + 4 <= overlap->length; at += 4) {
        const __m256i words = _mm256_loadu_si256((const __m256i *)(overlap->words + at));
        const __m256i filter = _mm256_loadu_si256((const __m256i *)(overlap->filter + at));
        if (!_mm256_testz_si256(words, _mm256_xor_si256(filter, flip))) {
            break;
        }
    }
    return at;
}

WITH_AVX2 static struct listing list_avx2(const struct overlap *shared, uint32_t *values,
                                          size_t wanted) {
    const struct overlap overlap = *shared;
    size_t at = 0;
    size_t count = 0;
    while (at < overlap.length && count < wanted) {
        const uint64_t word = word_at(&overlap, at);
        count = list_bits(word, overlap.first + (uint32_t)at * WORD_BITS, values, count);
        at = word ? at + 1 : skip_avx2(&overlap, at + 1);
    }
    return (struct listing){at, count};
}

// Packs the positions of the word's bits, and widens them sixteen at a time. Most words need that
// once, so no branch depends on their number of bits.
WITH_AVX512 static ALWAYS_INLINE size_t list_bits_avx512(uint64_t word, uint32_t first,
                                                         uint32_t *values) {
    const __m512i every = _mm512_set_epi64(
        0x3F3E3D3C3B3A3938, 0x3736353433323130, 0x2F2E2D2C2B2A2928, 0x2726252423222120,
        0x1F1E1D1C1B1A1918, 0x1716151413121110, 0x0F0E0D0C0B0A0908, 0x0706050403020100);
    const size_t count = (size_t)__builtin_popcountll(word);
    __m512i positions = _mm512_maskz_compress_epi8(word, every);
    size_t at = 0;
    do {
        const __m512i sixteen = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(positions));
        _mm512_storeu_si512(values + at, _mm512_add_epi32(sixteen, _mm512_set1_epi32((int)first)));
        positions = _mm512_alignr_epi32(positions, positions, 4);
        at += 16;
    } while (at < count);
    return count;
}

// A bit for each of up to 64 words from `start` on that keeps something.
WITH_AVX512 static ALWAYS_INLINE uint64_t survey_avx512(const struct overlap *overlap,
                                                        size_t start) {
    const __m512i flip = _mm512_set1_epi64((long long)overlap->flip);
    const size_t length = min_size(overlap->length - start, WORD_BITS);
    const uint64_t inside = _bzhi_u64(UINT64_MAX, (unsigned)length);
    uint64_t keeping = 0;
    for (size_t at = 0; at < length; at += 8) {
        const __mmask8 eight = (__mmask8)(inside >> at);
        const __m512i words = _mm512_maskz_loadu_epi64(eight, overlap->words + start + at);
        const __m512i filter = _mm512_maskz_loadu_epi64(eight, overlap->filter + start + at);
        keeping |= (uint64_t)_mm512_test_epi64_mask(words, _mm512_xor_si512(filter, flip)) << at;
    }
    return keeping;
}

WITH_AVX512 static struct listing list_avx512(const struct overlap *shared, uint32_t *values,
                                              size_t wanted) {
    const struct overlap overlap = *shared;
    size_t count = 0;
    for (size_t start = 0; start < overlap.length; start += WORD_BITS) {
        for (uint64_t keeping = survey_avx512(&overlap, start); keeping; keeping &= keeping - 1) {
            const size_t at = start + (size_t)__builtin_ctzll(keeping);
            if (count >= wanted) {
                return (struct listing){at, count};
            }
            count += list_bits_avx512(word_at(&overlap, at),
                                      overlap.first + (uint32_t)at * WORD_BITS, values + count);
        }
    }
    return (struct listing){overlap.length, count};
}

#endif

overlap_function *overlap_kernel(enum overlap_kernel kernel) {
#if SET_USES_VECTORS
    if (kernel == OVERLAP_AVX512 && __builtin_cpu_supports("avx512vbmi2")) {
        return list_avx512;
    }
    if (kernel == OVERLAP_AVX2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")) {
        return list_avx2;
    }
#endif
    return kernel == OVERLAP_PORTABLE ? list_portable : NULL;
}

struct listing overlap_list(const struct overlap *overlap, uint32_t *values, size_t wanted) {
    overlap_function *list = overlap_kernel(OVERLAP_AVX512);
    list = list ? list : overlap_kernel(OVERLAP_AVX2);
    return (list ? list : list_portable)(overlap, values, wanted);
}
