#include "tests/core/datalog/check/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int open_arena(void **state) {
    struct arena *arena = malloc(sizeof *arena);
    if (!arena) {
        return -1;
    }
    *arena = arena_private(NULL);
    *state = arena;
    return 0;
}

int close_arena(void **state) {
    arena_release(*state);
    free(*state);
    return 0;
}

struct compilation compile_text(struct arena *arena, const char *text) {
    return compile_program(arena,
                           &(struct compile_options){"p.dl", text, .text_length = strlen(text)});
}

const struct program *compile_sound(struct arena *arena, const char *text) {
    const struct compilation compilation = compile_text(arena, text);
    if (!compilation.program) {
        fail_msg("%.2000s", compilation.messages);
    }
    return compilation.program;
}

void assert_says(struct compilation compilation, const char *expected) {
    if (!strstr(compilation.messages, expected)) {
        fail_msg("expected: %s\nbut found: %.2000s", expected, compilation.messages);
    }
}

void assert_refused(struct arena *arena, const char *text, const char *expected) {
    const struct compilation compilation = compile_text(arena, text);
    assert_says(compilation, expected);
    if (compilation.program || compilation.error_count != 1) {
        fail_msg("expected one error, but found: %.2000s", compilation.messages);
    }
}

const char *repeat(struct arena *arena, const char *pattern, size_t count) {
    VECTOR(char) text = {0};
    for (size_t number = 0; number < count; number++) {
        for (const char *at = pattern; *at; at++) {
            char piece[24] = {*at};
            if (*at == '#' || *at == '~') {
                snprintf(piece, sizeof piece, "%zu", number + (*at == '~'));
            }
            for (const char *byte = piece; *byte; byte++) {
                VECTOR_PUSH(arena, &text, *byte);
            }
        }
    }
    return arena_text(arena, text.items, text.count);
}
