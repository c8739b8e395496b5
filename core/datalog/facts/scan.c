#include "core/datalog/facts/scan.h"

#include <endian.h>
#include <string.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "core/base/compiler.h"

enum {
    GROUP = 4
};

// Bit n tells whether byte n of a stride is a needle.
typedef uint64_t match_function(const char *stride, const char needles[SCAN_NEEDLES]);

// Writes offsets four at a time, whether there are so many or not. Their number is too irregular to
// branch on, but the number of fours seldom changes.
static ALWAYS_INLINE size_t list_bits(uint64_t bits, size_t base, uint16_t *offsets) {
    const size_t count = (size_t)__builtin_popcountll(bits);
    do {
#pragma GCC unroll 4
        for (size_t n = 0; n < GROUP; n++) {
            *offsets++ = (uint16_t)(base + (size_t)__builtin_ctzll(bits | UINT64_C(1) << 63));
            bits &= bits - 1;
        }
    } while (bits);
    return count;
}

static ALWAYS_INLINE size_t scan_with(match_function *match, const char *text, size_t length,
                                      const char needles[SCAN_NEEDLES], uint16_t *offsets) {
    char own[SCAN_NEEDLES]; // no store can change these, so they stay in registers
    memcpy(own, needles, sizeof(own));
    size_t count = 0;
    size_t at = 0;
    for (; at + SCAN_STRIDE <= length; at += SCAN_STRIDE) {
        count += list_bits(match(text + at, own), at, offsets + count);
    }
    const uint64_t inside = (UINT64_C(1) << (length - at)) - 1;
    return count + list_bits(match(text + at, own) & inside, at, offsets + count);
}

// Eight bytes to a word. Adding 0x7F to the low bits of a byte carries into its top bit unless they
// are zero, and the multiplication gathers the top bits.
static ALWAYS_INLINE uint64_t match_portable(const char *stride, const char needles[SCAN_NEEDLES]) {
    const uint64_t ones = 0x0101010101010101;
    const uint64_t lows = ones * 0x7F;
    uint64_t bits = 0;
    for (size_t at = 0; at < SCAN_STRIDE; at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, stride + at, sizeof(word));
        uint64_t tops = 0;
        for (size_t n = 0; n < SCAN_NEEDLES; n++) {
            const uint64_t difference = le64toh(word) ^ ones * (unsigned char)needles[n];
            tops |= ~(((difference & lows) + lows) | difference | lows);
        }
        bits |= ((tops >> 7) * 0x0102040810204080 >> 56) << at;
    }
    return bits;
}

static size_t scan_portable(const char *text, size_t length, const char needles[SCAN_NEEDLES],
                            uint16_t *offsets) {
    return scan_with(match_portable, text, length, needles, offsets);
}

#ifdef __x86_64__

#define WITH_AVX2 __attribute__((target("avx2,bmi,popcnt")))

static ALWAYS_INLINE uint64_t match_sse2(const char *stride, const char needles[SCAN_NEEDLES]) {
    uint64_t bits = 0;
#pragma GCC unroll 4
    for (size_t at = 0; at < SCAN_STRIDE; at += sizeof(__m128i)) {
        const __m128i bytes = _mm_loadu_si128((const __m128i *)(stride + at));
        __m128i equal = _mm_setzero_si128();
#pragma GCC unroll 4
        for (size_t n = 0; n < SCAN_NEEDLES; n++) {
            equal = _mm_or_si128(equal, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(needles[n])));
        }
        bits |= (uint64_t)(uint32_t)_mm_movemask_epi8(equal) << at;
    }
    return bits;
}

static size_t scan_sse2(const char *text, size_t length, const char needles[SCAN_NEEDLES],
                        uint16_t *offsets) {
    return scan_with(match_sse2, text, length, needles, offsets);
}

WITH_AVX2 static ALWAYS_INLINE uint64_t match_avx2(const char *stride,
                                                   const char needles[SCAN_NEEDLES]) {
    uint64_t bits = 0;
#pragma GCC unroll 2
    for (size_t at = 0; at < SCAN_STRIDE; at += sizeof(__m256i)) {
        const __m256i bytes = _mm256_loadu_si256((const __m256i *)(stride + at));
        __m256i equal = _mm256_setzero_si256();
#pragma GCC unroll 4
        for (size_t n = 0; n < SCAN_NEEDLES; n++) {
            equal = _mm256_or_si256(equal, _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(needles[n])));
        }
        bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(equal) << at;
    }
    return bits;
}

WITH_AVX2 static size_t scan_avx2(const char *text, size_t length, const char needles[SCAN_NEEDLES],
                                  uint16_t *offsets) {
    return scan_with(match_avx2, text, length, needles, offsets);
}

#endif

scan_function *scan_kernel(enum scan_kernel kernel) {
#ifdef __x86_64__
    if (kernel == SCAN_AVX2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")) {
        return scan_avx2;
    }
    if (kernel == SCAN_SSE2) {
        return scan_sse2;
    }
#endif
    return kernel == SCAN_PORTABLE ? scan_portable : NULL;
}

scan_function *scan_fastest(void) {
    enum scan_kernel kernel = SCAN_KERNEL_COUNT - 1;
    while (!scan_kernel(kernel)) {
        kernel--;
    }
    return scan_kernel(kernel);
}
