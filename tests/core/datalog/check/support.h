// Compiles programs for tests. Each test takes an arena as its state.
#ifndef HORNPIPE_TESTS_CHECK_SUPPORT_H
#define HORNPIPE_TESTS_CHECK_SUPPORT_H

#include "core/datalog/check/compile.h"

// cmocka.h needs what that includes, and has a `fail` of its own.
#include <cmocka.h>

#define ARENA_TEST(function) cmocka_unit_test_setup_teardown(function, open_arena, close_arena)

int open_arena(void **state);
int close_arena(void **state);

// The program is called p.dl.
struct compilation compile_text(struct arena *arena, const char *text);

// Fails unless the program compiles.
const struct program *compile_sound(struct arena *arena, const char *text);

void assert_says(struct compilation compilation, const char *expected);

// Fails unless the program has just one error, and a message with `expected` in it.
void assert_refused(struct arena *arena, const char *text, const char *expected);

// `pattern` that many times. In it, each # becomes the repetition's number and each ~ the next.
const char *repeat(struct arena *arena, const char *pattern, size_t count);

#endif
