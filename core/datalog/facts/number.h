// Between a 32-bit value and its text, as Soufflé reads and writes it, in any locale.
#ifndef HORNPIPE_DATALOG_FACTS_NUMBER_H
#define HORNPIPE_DATALOG_FACTS_NUMBER_H

#include <stddef.h>
#include <stdint.h>

enum number_status {
    NUMBER_OK,
    NUMBER_MALFORMED,
    NUMBER_OUT_OF_RANGE,
};

enum number_syntax {
    NUMBER_DECIMAL,
    NUMBER_PREFIXED, // also 0x and 0b
};

struct number_scan {
    enum number_status status;
    uint32_t value; // the number's or the float's bits
    size_t length;  // bytes taken
};

// Each reads the number that `text` starts with, after any white space, and leaves what follows it
// to the caller. The text needs no NUL.
struct number_scan number_scan_signed(const char *text, size_t length, enum number_syntax syntax);
struct number_scan number_scan_unsigned(const char *text, size_t length, enum number_syntax syntax);
struct number_scan number_scan_float(const char *text, size_t length);

enum {
    NUMBER_TEXT_SIZE = 64 // each of the functions below may use this many bytes of `text`
};

// Each returns the text's length, and writes no NUL.
size_t number_format_signed(char *text, uint32_t value);
size_t number_format_unsigned(char *text, uint32_t value);
size_t number_format_float(char *text, uint32_t bits);       // "%.9g", as in fact files
size_t number_format_float_fixed(char *text, uint32_t bits); // "%f", as to_string gives

// "%g", with as many digits from six to nine as it takes to read the same float back.
size_t number_format_float_briefly(char *text, uint32_t bits);

#endif
