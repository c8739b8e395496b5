#include "core/datalog/eval/float_sum.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

enum {
    FRACTION_BITS = 23,
    LEAST_EXPONENT = -149,
    DIGIT_BITS = 32,
    ADDITIONS_PER_CARRY = 1 << 30, // so that no digit overflows
};

// Leaves every digit but the last between 0 and 2^32.
static void carry(int64_t *digits) {
    for (int at = 0; at + 1 < FLOAT_SUM_DIGITS; at++) {
        digits[at + 1] += digits[at] >> DIGIT_BITS;
        digits[at] &= UINT32_MAX;
    }
}

void float_sum_add(struct float_sum *sum, float value) {
    if (++sum->count % ADDITIONS_PER_CARRY == 0) {
        carry(sum->digits);
    }
    if (!isfinite(value)) {
        sum->unbounded += value;
        return;
    }
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    const uint32_t exponent = bits >> FRACTION_BITS & 0xFF;
    const uint32_t shift = exponent ? exponent - 1 : 0;
    const uint64_t mantissa =
        (bits & ((1U << FRACTION_BITS) - 1)) | (exponent ? 1U << FRACTION_BITS : 0);
    const uint64_t shifted = mantissa << shift % DIGIT_BITS;
    const int64_t sign = signbit(value) ? -1 : 1;
    sum->digits[shift / DIGIT_BITS] += sign * (int64_t)(shifted & UINT32_MAX);
    sum->digits[shift / DIGIT_BITS + 1] += sign * (int64_t)(shifted >> DIGIT_BITS);
}

float float_sum_total(const struct float_sum *sum) {
    if (!isfinite(sum->unbounded)) {
        return isnan(sum->unbounded) ? NAN : sum->unbounded;
    }
    int64_t digits[FLOAT_SUM_DIGITS];
    memcpy(digits, sum->digits, sizeof digits);
    carry(digits);
    const bool is_negative = digits[FLOAT_SUM_DIGITS - 1] < 0;
    for (int at = 0; at < FLOAT_SUM_DIGITS && is_negative; at++) {
        digits[at] = -digits[at];
    }
    carry(digits);
    int top = FLOAT_SUM_DIGITS - 1;
    while (top > 1 && !digits[top]) {
        top--;
    }
    // The top two digits decide the rounding. Of the rest it matters only whether they are zero.
    uint64_t leading = (uint64_t)digits[top] << DIGIT_BITS | (uint64_t)digits[top - 1];
    for (int at = 0; at + 1 < top; at++) {
        leading |= digits[at] != 0;
    }
    const float magnitude = ldexpf((float)leading, LEAST_EXPONENT + (top - 1) * DIGIT_BITS);
    return is_negative ? -magnitude : magnitude;
}
