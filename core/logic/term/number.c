#include "core/logic/term/number.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/logic/term/text.h"

_Static_assert(sizeof(mp_limb_t) == sizeof(cell), "a limb fills a cell");

mpz_srcptr integer_view(struct integer_view *view, cell integer) {
    if (is_small(integer)) {
        const int64_t value = small_value(integer);
        view->limb = (mp_limb_t)llabs(value);
        return mpz_roinit_n(view->value, &view->limb, value < 0 ? -1 : 1);
    }
    const cell *box = address_of(integer);
    const mp_size_t size = (mp_size_t)box_words(*box);
    return mpz_roinit_n(view->value, box + 1, box_kind(*box) == BOX_NEGATIVE ? -size : size);
}

static cell new_box(struct machine *machine, enum box_kind kind, const void *words, size_t count) {
    cell *box = heap_take(machine, count + 1);
    *box = BOX_HEADER(kind, count);
    memcpy(box + 1, words, count * sizeof(cell));
    return tagged(box, TAG_BOX);
}

cell new_integer(struct machine *machine, int64_t value) {
    if (fits_small(value)) {
        return small_cell(value);
    }
    const uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    return new_box(machine, value < 0 ? BOX_NEGATIVE : BOX_POSITIVE, &magnitude, 1);
}

cell new_large(struct machine *machine, mpz_srcptr value) {
    if (mpz_size(value) <= 1 && mpz_fits_slong_p(value)) {
        return new_integer(machine, mpz_get_si(value));
    }
    return new_box(machine, mpz_sgn(value) < 0 ? BOX_NEGATIVE : BOX_POSITIVE, mpz_limbs_read(value),
                   mpz_size(value));
}

cell new_float(struct machine *machine, double value) {
    return new_box(machine, BOX_FLOAT, &value, 1);
}

// GMP truncates. So the quotient is scaled to 62 or 63 bits, the last of which stands for whatever
// was cut off, and the processor rounds that.
double ratio_to_double(mpz_srcptr numerator, mpz_srcptr denominator) {
    const long shift =
        62 + (long)mpz_sizeinbase(denominator, 2) - (long)mpz_sizeinbase(numerator, 2);
    mpz_t top;
    mpz_t bottom;
    mpz_inits(top, bottom, NULL);
    mpz_mul_2exp(top, numerator, shift > 0 ? (mp_bitcnt_t)shift : 0);
    mpz_mul_2exp(bottom, denominator, shift < 0 ? (mp_bitcnt_t)-shift : 0);
    mpz_tdiv_qr(top, bottom, top, bottom);
    const double scaled = (double)(mpz_get_ui(top) | (mpz_sgn(bottom) != 0)) * mpz_sgn(top);
    mpz_clears(top, bottom, NULL);
    return scalbln(scaled, -shift);
}

double number_to_double(cell number) {
    if (is_small(number)) {
        return (double)small_value(number);
    }
    if (is_float(number)) {
        return float_value(number);
    }
    struct integer_view view;
    struct integer_view one;
    return ratio_to_double(integer_view(&view, number), integer_view(&one, small_cell(1)));
}

int number_sign(cell number) {
    const enum number_order order = number_compare(number, small_cell(0));
    return order == NUMBER_UNORDERED ? 0 : order;
}

static enum number_order order_from(int sign) {
    return (enum number_order)((sign > 0) - (sign < 0));
}

static bool is_nan(cell number) {
    return is_float(number) && isnan(float_value(number));
}

enum number_order number_compare(cell left, cell right) {
    if (is_small(left) && is_small(right)) {
        return order_from(((int64_t)left > (int64_t)right) - ((int64_t)left < (int64_t)right));
    }
    if (is_nan(left) || is_nan(right)) {
        return NUMBER_UNORDERED;
    }
    struct integer_view first;
    struct integer_view second;
    if (is_float(left) && is_float(right)) {
        return order_from((float_value(left) > float_value(right)) -
                          (float_value(left) < float_value(right)));
    }
    if (is_float(left)) {
        return order_from(-order_from(mpz_cmp_d(integer_view(&second, right), float_value(left))));
    }
    if (is_float(right)) {
        return order_from(mpz_cmp_d(integer_view(&first, left), float_value(right)));
    }
    return order_from(mpz_cmp(integer_view(&first, left), integer_view(&second, right)));
}

int number_standard_order(cell left, cell right) {
    const enum number_order order = number_compare(left, right);
    if (order == NUMBER_UNORDERED) {
        return is_nan(right) - is_nan(left);
    }
    if (order != NUMBER_EQUAL) {
        return order;
    }
    if (is_float(left) && is_float(right)) {
        return (signbit(float_value(right)) != 0) - (signbit(float_value(left)) != 0);
    }
    return is_float(right) - is_float(left);
}

void text_add_integer(struct machine *machine, struct text_buffer *text, cell integer, int radix) {
    struct integer_view view;
    mpz_srcptr value = integer_view(&view, integer);
    char *digits = text_reserve(machine, text, mpz_sizeinbase(value, abs(radix)) + 2);
    text->size += strlen(mpz_get_str(digits, radix, value));
}

static void add_float(struct machine *machine, struct text_buffer *text, double value) {
    if (!isfinite(value)) {
        text_add_string(machine, text, value < 0 ? "-" : "");
        text_add_string(machine, text, isnan(value) ? "1.5NaN" : "1.0Inf");
        return;
    }
    char digits[32];
    for (int precision = DBL_DIG; precision <= DBL_DECIMAL_DIG; precision++) {
        (void)snprintf(digits, sizeof digits, "%.*g", precision, value);
        if (strtod(digits, NULL) == value) {
            break;
        }
    }
    const size_t mantissa = strcspn(digits, "e");
    text_add(machine, text, digits, mantissa);
    text_add_string(machine, text, strchr(digits, '.') ? "" : ".0");
    if (digits[mantissa]) {
        (void)snprintf(digits, sizeof digits, "e%+ld", strtol(digits + mantissa + 1, NULL, 10));
        text_add_string(machine, text, digits);
    }
}

void text_add_number(struct machine *machine, struct text_buffer *text, cell number) {
    if (is_float(number)) {
        add_float(machine, text, float_value(number));
    } else {
        text_add_integer(machine, text, number, 10);
    }
}
