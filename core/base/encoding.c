#include "core/base/encoding.h"

#include <stdint.h>
#include <string.h>

#include "core/base/compiler.h"

enum {
    SAMPLE_LENGTH = 256,
    BYTE_ORDER_MARK = 0xFEFF,
    FIRST_HIGH_SURROGATE = 0xD800,
    FIRST_LOW_SURROGATE = 0xDC00,
    END_OF_SURROGATES = 0xE000,
    LAST_CHARACTER = 0x10FFFF,
};

static const struct layout {
    const char *name;
    size_t width;
    bool is_big_endian;
} LAYOUTS[] = {
    [ENCODING_BYTES] = {"UTF-8", 1, false},       [ENCODING_UTF16_LITTLE] = {"UTF-16LE", 2, false},
    [ENCODING_UTF16_BIG] = {"UTF-16BE", 2, true}, [ENCODING_UTF32_LITTLE] = {"UTF-32LE", 4, false},
    [ENCODING_UTF32_BIG] = {"UTF-32BE", 4, true},
};

static uint32_t unit_at(const struct layout *layout, const unsigned char *bytes) {
    uint32_t unit = 0;
    for (size_t at = 0; at < layout->width; at++) {
        unit = unit << 8 | bytes[layout->is_big_endian ? at : layout->width - 1 - at];
    }
    return unit;
}

// Text in bytes has no zeros, so none of its wider units is below 256.
static bool is_mostly_latin(const struct layout *layout, const unsigned char *bytes,
                            size_t length) {
    const size_t units = min_size(length, SAMPLE_LENGTH) / layout->width;
    size_t latin = 0;
    for (size_t at = 0; at < units; at++) {
        const uint32_t unit = unit_at(layout, bytes + at * layout->width);
        if (!unit) {
            return false;
        }
        latin += unit < 256;
    }
    return units >= 2 && latin * 4 >= units * 3;
}

struct detected_encoding encoding_detect(const void *bytes, size_t length) {
    if (length >= 3 && memcmp(bytes, "\xEF\xBB\xBF", 3) == 0) {
        return (struct detected_encoding){ENCODING_BYTES, 3};
    }
    // The wider ones come first, because UTF-32LE's mark begins with UTF-16LE's.
    for (enum encoding wide = ENCODING_UTF32_BIG; wide != ENCODING_BYTES; wide--) {
        const struct layout *layout = &LAYOUTS[wide];
        if (length >= layout->width && unit_at(layout, bytes) == BYTE_ORDER_MARK) {
            return (struct detected_encoding){wide, layout->width};
        }
    }
    for (enum encoding wide = ENCODING_UTF32_BIG; wide != ENCODING_BYTES; wide--) {
        if (is_mostly_latin(&LAYOUTS[wide], bytes, length)) {
            return (struct detected_encoding){wide, 0};
        }
    }
    return (struct detected_encoding){ENCODING_BYTES, 0};
}

const char *encoding_name(enum encoding encoding) {
    return LAYOUTS[encoding].name;
}

static size_t put_utf8(char *utf8, uint32_t character) {
    if (character < 0x80) {
        *utf8 = (char)character;
        return 1;
    }
    const size_t length = 2U + (character >= 0x800) + (character >= 0x10000);
    for (size_t at = length - 1; at > 0; at--) {
        utf8[at] = (char)(0x80 | (character & 0x3F));
        character >>= 6;
    }
    utf8[0] = (char)(0xFF00U >> length | character);
    return length;
}

// Returns the bytes that the character takes, or 0 if it is invalid.
static size_t get_character(const struct layout *layout, const unsigned char *bytes, size_t length,
                            uint32_t *character) {
    if (length < layout->width) {
        return 0;
    }
    const uint32_t unit = unit_at(layout, bytes);
    if (unit < FIRST_HIGH_SURROGATE || unit >= END_OF_SURROGATES) {
        *character = unit;
        return unit <= LAST_CHARACTER ? layout->width : 0;
    }
    if (layout->width != 2 || unit >= FIRST_LOW_SURROGATE || length < 4) {
        return 0;
    }
    const uint32_t low = unit_at(layout, bytes + 2);
    *character = 0x10000 + ((unit - FIRST_HIGH_SURROGATE) << 10) + (low - FIRST_LOW_SURROGATE);
    return low >= FIRST_LOW_SURROGATE && low < END_OF_SURROGATES ? 4 : 0;
}

bool encoding_to_utf8(enum encoding encoding, const void *bytes, size_t length, char *utf8,
                      size_t *written) {
    if (encoding == ENCODING_BYTES) {
        memcpy(utf8, bytes, length);
        *written = length;
        return true;
    }
    const unsigned char *units = bytes;
    size_t used = 0;
    size_t at = 0;
    while (at < length) {
        uint32_t character = 0;
        const size_t taken = get_character(&LAYOUTS[encoding], units + at, length - at, &character);
        if (!taken) {
            break;
        }
        used += put_utf8(utf8 + used, character);
        at += taken;
    }
    *written = used;
    return at == length;
}
