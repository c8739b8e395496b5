// Integers of any size, and floats, as terms.
#ifndef HORNPIPE_LOGIC_TERM_NUMBER_H
#define HORNPIPE_LOGIC_TERM_NUMBER_H

#include "core/logic/machine/machine.h"

// Lets GMP read an integer in place.
struct integer_view {
    mpz_t value;
    mp_limb_t limb;
};

mpz_srcptr integer_view(struct integer_view *view, cell integer);

cell new_integer(struct machine *machine, int64_t value);
cell new_large(struct machine *machine, mpz_srcptr value);
cell new_float(struct machine *machine, double value);

// The nearest float, which may be infinite.
double number_to_double(cell number);

// Rounds numerator / denominator to the nearest float.
double ratio_to_double(mpz_srcptr numerator, mpz_srcptr denominator);

int number_sign(cell number);

enum number_order {
    NUMBER_LESS = -1,
    NUMBER_EQUAL,
    NUMBER_GREATER,
    NUMBER_UNORDERED,
};

// By exact value.
enum number_order number_compare(cell left, cell right);

// By value, then a float before an integer. Zero only for identical numbers.
int number_standard_order(cell left, cell right);

void text_add_integer(struct machine *machine, struct text_buffer *text, cell integer, int radix);

// The shortest text that reads back as the same number.
void text_add_number(struct machine *machine, struct text_buffer *text, cell number);

#endif
