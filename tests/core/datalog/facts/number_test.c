#include "core/datalog/facts/number.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/core/runtime/support.h"

enum {
    DRAWS = 100000
};

static float float_of(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof(value));
    return value;
}

static uint32_t draw(uint64_t *seed) {
    return next_random(seed) << 16 ^ next_random(seed);
}

static void assert_formats(size_t (*format)(char *, uint32_t), uint32_t bits, const char *text) {
    char found[NUMBER_TEXT_SIZE + 1];
    found[format(found, bits)] = '\0';
    assert_string_equal(found, text);
}

static void assert_integer_text(uint32_t bits) {
    char text[NUMBER_TEXT_SIZE];
    snprintf(text, sizeof(text), "%u", bits);
    assert_formats(number_format_unsigned, bits, text);
    assert_int_equal(number_scan_unsigned(text, strlen(text), NUMBER_DECIMAL).value, bits);
    snprintf(text, sizeof(text), "%d", (int32_t)bits);
    assert_formats(number_format_signed, bits, text);
    assert_int_equal(number_scan_signed(text, strlen(text), NUMBER_DECIMAL).value, bits);
}

static void integers_match_printf(void **state) {
    (void)state;
    for (uint64_t power = 1; power <= UINT32_MAX; power *= 10) {
        assert_integer_text((uint32_t)power - 1);
        assert_integer_text((uint32_t)power);
        assert_integer_text(-(uint32_t)power);
    }
    assert_integer_text(UINT32_C(1) << 31);
    uint64_t seed = 1;
    for (int n = 0; n < DRAWS; n++) {
        assert_integer_text(draw(&seed) >> n % 32);
    }
}

static void floats_match_printf_and_come_back(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (int n = 0; n < DRAWS; n++) {
        const uint32_t bits = draw(&seed) & UINT32_MAX << n % 24;
        char text[NUMBER_TEXT_SIZE];
        snprintf(text, sizeof(text), "%.9g", float_of(bits));
        assert_formats(number_format_float, bits, text);
        if (!strstr(text, "nan")) {
            assert_int_equal(number_scan_float(text, strlen(text)).value, bits);
            const size_t length = number_format_float_briefly(text, bits);
            assert_int_equal(number_scan_float(text, length).value, bits);
        }
    }
    assert_formats(number_format_float, 0x3DCCCCCD, "0.100000001");
    assert_formats(number_format_float_briefly, 0x3DCCCCCD, "0.1");
    assert_formats(number_format_float_fixed, 0x3DCCCCCD, "0.100000");
}

// Decimals that lie next to the middle between two floats are the ones that round twice.
static void floats_round_as_strtof(void **state) {
    (void)state;
    uint64_t seed = 3;
    for (int n = 0; n < DRAWS; n++) {
        const uint32_t bits = 0x3F000000 + draw(&seed) % 0x0D000000;
        const double middle = ((double)float_of(bits) + float_of(bits + 1)) / 2;
        char text[NUMBER_TEXT_SIZE];
        snprintf(text, sizeof(text), "%.*g", 15 - n % 4, middle);
        const struct number_scan scan = number_scan_float(text, strlen(text));
        assert_int_equal(scan.length, strlen(text));
        assert_true(float_of(scan.value) == strtof(text, NULL));
    }
}

static void syntax_and_limits(void **state) {
    (void)state;
    static const struct {
        const char *text;
        char type;
        struct number_scan scan;
    } cases[] = {
        {" +7x", 'i', {NUMBER_OK, 7, 3}},
        {"-0x10", 'i', {NUMBER_OK, (uint32_t)-16, 5}},
        {"0b101", 'u', {NUMBER_OK, 5, 5}},
        {"0x", 'u', {NUMBER_OK, 0, 1}},
        {"010", 'i', {NUMBER_OK, 10, 3}},
        {"2147483648", 'i', {NUMBER_OUT_OF_RANGE, 0, 10}},
        {"-2147483649", 'i', {NUMBER_OUT_OF_RANGE, 0, 11}},
        {"4294967296", 'u', {NUMBER_OUT_OF_RANGE, 0, 10}},
        {"18446744073709551617", 'u', {NUMBER_OUT_OF_RANGE, 0, 20}},
        {"-1", 'u', {NUMBER_OUT_OF_RANGE, 0, 2}},
        {"-", 'i', {NUMBER_MALFORMED, 0, 0}},
        {"", 'f', {NUMBER_MALFORMED, 0, 0}},
        {"-.", 'f', {NUMBER_MALFORMED, 0, 0}},
        {"-0", 'f', {NUMBER_OK, 0x80000000, 2}},
        {"1.5.2", 'f', {NUMBER_OK, 0x3FC00000, 3}},
        {"inf", 'f', {NUMBER_OK, 0x7F800000, 3}},
        {"1e39", 'f', {NUMBER_OUT_OF_RANGE, 0x7F800000, 4}},
        {"1e-60", 'f', {NUMBER_OUT_OF_RANGE, 0, 5}},
    };
    for (size_t n = 0; n < COUNT_OF(cases); n++) {
        const char *text = cases[n].text;
        struct number_scan scan = number_scan_float(text, strlen(text));
        if (cases[n].type != 'f') {
            scan = (cases[n].type == 'i' ? number_scan_signed : number_scan_unsigned)(
                text, strlen(text), NUMBER_PREFIXED);
        }
        assert_int_equal(scan.status, cases[n].scan.status);
        assert_int_equal(scan.value, cases[n].scan.value);
        assert_int_equal(scan.length, cases[n].scan.length);
    }
    assert_int_equal(number_scan_signed("0x10", 4, NUMBER_DECIMAL).length, 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_match_printf),
        cmocka_unit_test(floats_match_printf_and_come_back),
        cmocka_unit_test(floats_round_as_strtof),
        cmocka_unit_test(syntax_and_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
