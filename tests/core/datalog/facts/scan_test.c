#include "core/datalog/facts/scan.h"

#include <stdlib.h>
#include <string.h>

#include "tests/core/runtime/support.h"

// The buffers are as small as the interface allows, so that ASan sees any step beyond it.
static void compare_with_a_loop(scan_function *scan, size_t length, uint32_t sparseness,
                                uint64_t *seed) {
    const char needles[SCAN_NEEDLES] = {'\t', '\n', '\0', (char)0xA7};
    char *text = calloc(length + SCAN_STRIDE, 1);
    uint16_t *offsets = malloc((length + SCAN_STRIDE) * sizeof(*offsets));
    for (size_t at = 0; at < length + SCAN_STRIDE; at++) {
        const uint32_t draw = next_random(seed);
        text[at] =
            (char)(draw % sparseness ? (int)(draw >> 8) : needles[(draw >> 8) % SCAN_NEEDLES]);
    }
    const size_t count = scan(text, length, needles, offsets);
    size_t expected = 0;
    for (size_t at = 0; at < length; at++) {
        if (memchr(needles, text[at], SCAN_NEEDLES)) {
            assert_in_range(expected, 0, count - 1);
            assert_int_equal(offsets[expected++], at);
        }
    }
    assert_int_equal(count, expected);
    free(offsets);
    free(text);
}

static void every_kernel_finds_every_needle(void **state) {
    (void)state;
    assert_non_null(scan_kernel(SCAN_PORTABLE));
    for (enum scan_kernel kernel = SCAN_PORTABLE; kernel < SCAN_KERNEL_COUNT; kernel++) {
        uint64_t seed = 1;
        for (uint32_t sparseness = 1; scan_kernel(kernel) && sparseness < 300; sparseness *= 3) {
            for (size_t length = 0; length < 200; length++) {
                compare_with_a_loop(scan_kernel(kernel), length, sparseness, &seed);
            }
            compare_with_a_loop(scan_kernel(kernel), SCAN_WINDOW, sparseness, &seed);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_kernel_finds_every_needle)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
