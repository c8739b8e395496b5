#include "core/base/encoding.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/base/compiler.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void each_encoding_gives_the_same_text(void **state) {
    (void)state;
    static const char TEXT[] = "a\xC3\xA9\xE2\x82\xAC\xF0\x9F\x98\x80";
    static const struct {
        const char *bytes;
        size_t length;
        enum encoding encoding;
    } SAMPLES[] = {
        {BYTES(TEXT), ENCODING_BYTES},
        {BYTES("\xEF\xBB\xBF\x61\xC3\xA9\xE2\x82\xAC\xF0\x9F\x98\x80"), ENCODING_BYTES},
        {BYTES("\xFF\xFE\x61\0\xE9\0\xAC\x20\x3D\xD8\0\xDE"), ENCODING_UTF16_LITTLE},
        {BYTES("\xFE\xFF\0\x61\0\xE9\x20\xAC\xD8\x3D\xDE\0"), ENCODING_UTF16_BIG},
        {BYTES("\xFF\xFE\0\0\x61\0\0\0\xE9\0\0\0\xAC\x20\0\0\0\xF6\x01\0"), ENCODING_UTF32_LITTLE},
        {BYTES("\0\0\xFE\xFF\0\0\0\x61\0\0\0\xE9\0\0\x20\xAC\0\x01\xF6\0"), ENCODING_UTF32_BIG},
    };
    for (size_t at = 0; at < COUNT_OF(SAMPLES); at++) {
        const struct detected_encoding found =
            encoding_detect(SAMPLES[at].bytes, SAMPLES[at].length);
        assert_int_equal(found.encoding, SAMPLES[at].encoding);
        char utf8[64] = "";
        size_t written = 0;
        assert_true(encoding_to_utf8(found.encoding, SAMPLES[at].bytes + found.mark_length,
                                     SAMPLES[at].length - found.mark_length, utf8, &written));
        assert_int_equal(written, sizeof TEXT - 1);
        assert_string_equal(utf8, TEXT);
    }
}

static void zeros_stand_in_for_a_mark(void **state) {
    (void)state;
    assert_int_equal(encoding_detect(BYTES("x\0\t\0y\0\n\0")).encoding, ENCODING_UTF16_LITTLE);
    assert_int_equal(encoding_detect(BYTES("\0x\0\t\0y\0\n")).encoding, ENCODING_UTF16_BIG);
    assert_int_equal(encoding_detect(BYTES("x\0\0\0\n\0\0\0")).encoding, ENCODING_UTF32_LITTLE);
    assert_int_equal(encoding_detect(BYTES("one\0two\tthree\n")).encoding, ENCODING_BYTES);
    assert_int_equal(encoding_detect(BYTES("")).encoding, ENCODING_BYTES);
}

static void conversion_stops_at_a_broken_character(void **state) {
    (void)state;
    static const struct {
        const char *bytes;
        size_t length;
    } BROKEN[] = {
        {BYTES("x\0y")},
        {BYTES("x\0\x3D\xD8")},
        {BYTES("x\0\x3D\xD8y\0")},
        {BYTES("x\0\0\xDEy\0")},
    };
    for (size_t at = 0; at < COUNT_OF(BROKEN); at++) {
        char utf8[16];
        size_t written = 0;
        assert_false(encoding_to_utf8(ENCODING_UTF16_LITTLE, BROKEN[at].bytes, BROKEN[at].length,
                                      utf8, &written));
        assert_int_equal(written, 1);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_encoding_gives_the_same_text),
        cmocka_unit_test(zeros_stand_in_for_a_mark),
        cmocka_unit_test(conversion_stops_at_a_broken_character),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
