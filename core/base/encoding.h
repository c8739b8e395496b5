// Recognises the Unicode encodings that editors and spreadsheets write, and converts them to UTF-8.
#ifndef HORNPIPE_BASE_ENCODING_H
#define HORNPIPE_BASE_ENCODING_H

#include <stdbool.h>
#include <stddef.h>

enum encoding {
    ENCODING_BYTES, // UTF-8, or any other encoding that keeps ASCII as it is
    ENCODING_UTF16_LITTLE,
    ENCODING_UTF16_BIG,
    ENCODING_UTF32_LITTLE,
    ENCODING_UTF32_BIG,
};

struct detected_encoding {
    enum encoding encoding;
    size_t mark_length; // bytes of byte-order mark, which the caller skips
};

// Goes by the byte-order mark or, without one, by where the zeros fall in the first 256 bytes.
struct detected_encoding encoding_detect(const void *bytes, size_t length);

const char *encoding_name(enum encoding encoding);

// The most bytes of UTF-8 that `length` bytes of any encoding become.
static inline size_t encoding_utf8_bound(size_t length) {
    return length + length / 2;
}

// Converts `length` bytes that follow the mark, and sets `*written`. Returns false at half a
// character or an invalid one, with everything before it converted.
bool encoding_to_utf8(enum encoding encoding, const void *bytes, size_t length, char *utf8,
                      size_t *written);

#endif
