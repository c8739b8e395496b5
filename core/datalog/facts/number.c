#include "core/datalog/facts/number.h"

#include <endian.h>
#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/compiler.h"

enum {
    LONGEST_FLOAT = 1024,
    FLOAT_DIGITS = 9,       // significant digits that tell any two floats apart
    USUAL_DIGITS = 6,       // what printf gives unasked
    EXACT_DIGITS = 15,      // digits that a double holds exactly
    DOUBLE_EXTRA_BITS = 29, // bits of a double's fraction that a float lacks
};

static const uint64_t powers_of_ten[] = {
    1,
    10,
    100,
    1000,
    10000,
    100000,
    1000000,
    10000000,
    100000000,
    1000000000,
    10000000000,
    100000000000,
    1000000000000,
    10000000000000,
    100000000000000,
    1000000000000000,
};

static float float_of(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof(value));
    return value;
}

static uint32_t bits_of(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof(bits));
    return bits;
}

// ---- Reading.

static uint32_t digit_value(char letter) {
    if (letter >= '0' && letter <= '9') {
        return (uint32_t)(letter - '0');
    }
    const int lower = letter | 0x20;
    return lower >= 'a' && lower <= 'f' ? (uint32_t)(lower - 'a' + 10) : UINT32_MAX;
}

static size_t skip_space(const char *text, size_t length) {
    size_t at = 0;
    while (at < length && (text[at] == ' ' || (text[at] >= '\t' && text[at] <= '\r'))) {
        at++;
    }
    return at;
}

static uint32_t base_of(const char *text, size_t length, enum number_syntax syntax) {
    if (syntax == NUMBER_DECIMAL || length < 3 || text[0] != '0') {
        return 10;
    }
    if (text[1] == 'x' && digit_value(text[2]) < 16) {
        return 16;
    }
    return text[1] == 'b' && digit_value(text[2]) < 2 ? 2 : 10;
}

// The bounds are the greatest magnitudes with and without a minus.
static struct number_scan scan_integer(const char *text, size_t length, enum number_syntax syntax,
                                       uint32_t negative_bound, uint32_t positive_bound) {
    size_t at = skip_space(text, length);
    const bool negative = at < length && text[at] == '-';
    at += negative || (at < length && text[at] == '+');
    const uint32_t base = base_of(text + at, length - at, syntax);
    at += base == 10 ? 0 : 2;
    const size_t first = at;
    uint64_t magnitude = 0;
    for (; at < length && digit_value(text[at]) < base; at++) {
        if (magnitude <= UINT32_MAX) {
            magnitude = magnitude * base + digit_value(text[at]);
        }
    }
    if (at == first) {
        return (struct number_scan){.status = NUMBER_MALFORMED};
    }
    if (magnitude > (negative ? negative_bound : positive_bound)) {
        return (struct number_scan){.status = NUMBER_OUT_OF_RANGE, .length = at};
    }
    return (struct number_scan){NUMBER_OK, (uint32_t)(negative ? -magnitude : magnitude), at};
}

struct number_scan number_scan_signed(const char *text, size_t length, enum number_syntax syntax) {
    return scan_integer(text, length, syntax, (uint32_t)INT32_MAX + 1, INT32_MAX);
}

struct number_scan number_scan_unsigned(const char *text, size_t length,
                                        enum number_syntax syntax) {
    return scan_integer(text, length, syntax, 0, UINT32_MAX);
}

// Takes a text that is all of the form -123.456. Its digits and their power of ten are exact as
// doubles, so their quotient is rounded once. Rounding that again to a float goes wrong only if it
// lies just halfway between two.
static bool scan_short_float(const char *text, size_t length, float *value) {
    const bool negative = length > 0 && text[0] == '-';
    uint64_t digits = 0;
    size_t digit_count = 0;
    size_t point = length;
    for (size_t at = negative; at < length; at++) {
        if (text[at] == '.' && point == length) {
            point = at;
        } else if (digit_value(text[at]) < 10 && digit_count++ < EXACT_DIGITS) {
            digits = digits * 10 + digit_value(text[at]);
        } else {
            return false;
        }
    }
    const double quotient =
        (double)digits / (double)powers_of_ten[point < length ? length - point - 1 : 0];
    uint64_t bits;
    memcpy(&bits, &quotient, sizeof(bits));
    *value = (float)(negative ? -quotient : quotient);
    return digit_count > 0 && bits % (1U << DOUBLE_EXTRA_BITS) != 1U << (DOUBLE_EXTRA_BITS - 1);
}

// The C library keeps this locale ready, so asking for it neither allocates nor fails.
static locale_t plain_locale(void) {
    return newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

struct number_scan number_scan_float(const char *text, size_t length) {
    float value;
    if (scan_short_float(text, length, &value)) {
        return (struct number_scan){NUMBER_OK, bits_of(value), length};
    }
    char copy[LONGEST_FLOAT + 1];
    const size_t copied = min_size(length, LONGEST_FLOAT);
    memcpy(copy, text, copied);
    copy[copied] = '\0';
    char *end;
    locale_t locale = plain_locale();
    errno = 0;
    value = strtof_l(copy, &end, locale);
    const bool is_lost = errno == ERANGE && (value == 0 || isinf(value));
    freelocale(locale);
    const size_t taken = (size_t)(end - copy);
    if (taken == 0 || taken == LONGEST_FLOAT) {
        return (struct number_scan){.status = NUMBER_MALFORMED};
    }
    return (struct number_scan){is_lost ? NUMBER_OUT_OF_RANGE : NUMBER_OK, bits_of(value), taken};
}

// ---- Writing.

// The eight digits of a value below 10^8, one to a byte, the first in the lowest. Each step halves
// all the groups of digits at once, dividing by a multiplication and a shift.
static inline uint64_t spread_digits(uint32_t value) {
    const uint64_t fours = value / 10000 | (uint64_t)(value % 10000) << 32;
    const uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007f0000007f;
    const uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
    const uint64_t tens = (twos * 103 >> 10) & 0x000f000f000f000f;
    return tens | (twos - tens * 10) << 8;
}

static inline void put_digits(char *text, uint64_t digits) {
    const uint64_t letters = htole64(digits | 0x3030303030303030);
    memcpy(text, &letters, sizeof(letters));
}

static inline size_t format_short(char *text, uint32_t value) {
    const uint64_t digits = spread_digits(value);
    const size_t zeros = (size_t)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    put_digits(text, digits >> zeros * 8);
    return 8 - zeros;
}

size_t number_format_unsigned(char *text, uint32_t value) {
    const uint32_t split = 100000000;
    if (value < split) {
        return format_short(text, value);
    }
    const size_t length = format_short(text, value / split);
    put_digits(text + length, spread_digits(value % split));
    return length + 8;
}

size_t number_format_signed(char *text, uint32_t value) {
    const size_t negative = value >> 31;
    text[0] = '-';
    return negative + number_format_unsigned(text + negative, negative ? -value : value);
}

static size_t print_float(char *text, uint32_t bits, bool fixed, int digits) {
    locale_t locale = plain_locale();
    locale_t before = uselocale(locale);
    const int length =
        snprintf(text, NUMBER_TEXT_SIZE, fixed ? "%.*f" : "%.*g", digits, float_of(bits));
    uselocale(before);
    freelocale(locale);
    return (size_t)length;
}

// For magnitudes from 0.001 to 10^9, which "%.9g" writes with no exponent. A float's 24 bits times
// 10^11 fit a double's 53 after the factors of two, so the only rounding is the wanted one.
static size_t format_plain_float(char *text, double magnitude) {
    size_t places = 0;
    while (magnitude * (double)powers_of_ten[places] < (double)powers_of_ten[FLOAT_DIGITS - 1]) {
        places++;
    }
    const uint64_t scale = powers_of_ten[places];
    const uint64_t scaled = (uint64_t)llrint(magnitude * (double)scale);
    size_t length = number_format_unsigned(text, (uint32_t)(scaled / scale));
    uint64_t fraction = scaled % scale;
    if (fraction == 0) {
        return length;
    }
    for (; fraction % 10 == 0; places--) {
        fraction /= 10;
    }
    text[length++] = '.';
    for (size_t place = places; place-- > 0; fraction /= 10) {
        text[length + place] = (char)('0' + fraction % 10);
    }
    return length + places;
}

size_t number_format_float(char *text, uint32_t bits) {
    const double magnitude = fabsf(float_of(bits));
    if (!(magnitude >= 1e-3 && magnitude < 1e9)) {
        return print_float(text, bits, false, FLOAT_DIGITS);
    }
    const size_t negative = bits >> 31;
    text[0] = '-';
    return negative + format_plain_float(text + negative, magnitude);
}

size_t number_format_float_fixed(char *text, uint32_t bits) {
    return print_float(text, bits, true, USUAL_DIGITS);
}

size_t number_format_float_briefly(char *text, uint32_t bits) {
    for (int digits = USUAL_DIGITS; digits < FLOAT_DIGITS; digits++) {
        const size_t length = print_float(text, bits, false, digits);
        if (number_scan_float(text, length).value == bits) {
            return length;
        }
    }
    return number_format_float(text, bits);
}
