// Finds the bytes that give a text its structure, 64 at a time.
#ifndef HORNPIPE_DATALOG_FACTS_SCAN_H
#define HORNPIPE_DATALOG_FACTS_SCAN_H

#include <stddef.h>
#include <stdint.h>

enum {
    SCAN_STRIDE = 64,
    SCAN_NEEDLES = 4,
    SCAN_WINDOW = 16 * 1024, // the longest text of one call
};

// Lists the offsets in `text` of all bytes that are among the `needles`, and returns how many they
// are. It may read SCAN_STRIDE bytes past the text, and write as many offsets past the list.
typedef size_t scan_function(const char *text, size_t length, const char needles[SCAN_NEEDLES],
                             uint16_t *offsets);

enum scan_kernel {
    SCAN_PORTABLE,
    SCAN_SSE2,
    SCAN_AVX2,
    SCAN_KERNEL_COUNT,
};

// NULL if this processor cannot run it.
scan_function *scan_kernel(enum scan_kernel kernel);

scan_function *scan_fastest(void);

#endif
