// Looks at a short field a word at a time. The eight bytes before a field must be readable.
#ifndef HORNPIPE_DATALOG_FACTS_QUICK_H
#define HORNPIPE_DATALOG_FACTS_QUICK_H

#include <endian.h>

#include "core/datalog/store/interner.h"

// The eight bytes before `end`, the last of them highest.
static inline uint64_t quick_word_before(const char *end) {
    uint64_t word;
    memcpy(&word, end - sizeof(word), sizeof(word));
    return le64toh(word);
}

// The highest `count` bytes of a word, or all of them.
static inline uint64_t quick_mask(uint32_t count) {
    static const uint64_t masks[] = {
        0,
        UINT64_MAX << 56,
        UINT64_MAX << 48,
        UINT64_MAX << 40,
        UINT64_MAX << 32,
        UINT64_MAX << 24,
        UINT64_MAX << 16,
        UINT64_MAX << 8,
        UINT64_MAX,
    };
    return masks[count < 8 ? count : 8];
}

// Equal for equal texts, and seldom for neighbouring names that differ.
static inline uint64_t quick_fingerprint(struct span text) {
    return (quick_word_before(text.bytes + text.length) & quick_mask(text.length)) + text.length;
}

// The value of the last `count` digits before `end`, eight at most, or more than 32 bits if any is
// not a digit. Three multiplications join the digits in twos, fours and eights.
static inline uint64_t quick_digits(const char *end, uint32_t count) {
    const uint64_t ones = 0x0101010101010101;
    const uint64_t digits = (quick_word_before(end) ^ ones * '0') & quick_mask(count);
    if (UNLIKELY(((digits + ones * (0x80 - 10)) | digits) & ones * 0x80)) {
        return UINT64_C(1) << 32;
    }
    const uint64_t twos = (digits * (10 << 8 | 1)) >> 8 & 0x00FF00FF00FF00FF;
    const uint64_t fours = (twos * (100 << 16 | 1)) >> 16 & 0x0000FFFF0000FFFF;
    return (fours * (UINT64_C(10000) << 32 | 1)) >> 32;
}

// Takes only the plainest form: up to ten digits, perhaps after a minus.
static inline bool quick_integer(struct span text, bool is_signed, uint32_t *value) {
    const uint32_t negative = is_signed && text.bytes[0] == '-';
    const uint32_t count = text.length - negative;
    const char *end = text.bytes + text.length;
    if (UNLIKELY(count - 1 >= 10)) {
        return false;
    }
    uint64_t magnitude = quick_digits(end, count);
    if (count > 8) {
        magnitude += quick_digits(end - 8, count - 8) * 100000000;
    }
    *value = ((uint32_t)magnitude ^ -negative) + negative;
    return magnitude <= (is_signed ? (uint32_t)INT32_MAX + negative : UINT32_MAX);
}

#endif
