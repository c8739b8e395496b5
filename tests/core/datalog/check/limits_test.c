// A program near a limit compiles. One far past it is refused, without a stack overflow or a wait.
#include <stdlib.h>

#include "tests/core/datalog/check/support.h"

#define PRELUDE ".decl n(x: number) .type L = [next: L] .decl l(x: L) .decl m(x: number)\n"

// start, opening..., middle, closing..., end
struct shape {
    const char *start;
    const char *opening;
    const char *middle;
    const char *closing;
    const char *end;
    size_t allowed;
    size_t refused;
    const char *cause;
};

static const struct shape SHAPES[] = {
    {"n(", "(", "1", ")", ").", 990, 50000, "nested past the limit of 1000"},
    {"n(", "- ", "1", "", ").", 990, 50000, "nested past the limit of 1000"},
    {"n(", "1 + ", "1", "", ").", 990, 50000, "nested past the limit of 1000"},
    {"n(", "1 ^ ", "1", "", ").", 990, 50000, "nested past the limit of 1000"},
    {"l(", "[", "nil", "]", ").", 990, 50000, "nested past the limit of 1000"},
    {"n(1) :- ", "!(", "m(1)", ")", ".", 990, 50000, "nested past the limit of 1000"},
    {"n(1) :- ", "1 = count : { ", "m(1)", "}", ".", 250, 300,
     "more aggregates than the limit of 256"},
    {"", ".comp C# { ", "", "} ", "", 990, 50000, "nested past the limit of 1000"},
    {"", ".type T# <: T~ ", "", "", "", 0, 5000, "types are nested past the limit of 1000"},
    {".type T0 <: number ", ".type T~ <: T# ", "", "", "", 990, 5000,
     "types are nested past the limit of 1000"},
    {".decl r(", "x#: number, ", "", "", "y: number)", 1023, 1024,
     "more attributes than the limit of 1024"},
    {"n(max(", "#, ", "", "", "0)).", 1023, 1024, "1025 arguments are past the limit of 1024"},
    {"n(x0) :- ", "x# = x~, ", "", "", "m(x2000).", 2000, 5000,
     "more literals than the limit of 4096"},
    {"n(1) :- ", "(m(#); !m(#)), ", "", "", "true.", 8, 100,
     "more alternatives than the limit of 16384"},
    {".decl i0(x: number) inline i0(x) :- x > 0. ", ".decl i~(x: number) inline i~(x) :- i#(x). ",
     "", "", "", 150, 300, "inline relations are nested past the limit of 200"},
};

static const char *build(struct arena *arena, const struct shape *shape, size_t count) {
    return arena_printf(arena, PRELUDE "%s%s%s%s%s", shape->start,
                        repeat(arena, shape->opening, count), shape->middle,
                        repeat(arena, shape->closing, count), shape->end);
}

static void each_limit_holds(void **state) {
    for (const struct shape *shape = SHAPES; shape < SHAPES + COUNT_OF(SHAPES); shape++) {
        compile_sound(*state, build(*state, shape, shape->allowed));
        const struct compilation compilation =
            compile_text(*state, build(*state, shape, shape->refused));
        assert_null(compilation.program);
        assert_says(compilation, shape->cause);
        arena_release(*state);
    }
}

static void instances_cannot_multiply_for_ever(void **state) {
    const char *levels = repeat(*state, ".comp C~ { .init a = C# .init b = C# } ", 60);
    assert_refused(*state, arena_printf(*state, ".comp C0 {} %s .init c = C60", levels),
                   "components expand past the limit");
}

static void a_long_chain_of_relations_needs_no_stack(void **state) {
    const char *chain = repeat(*state, ".decl r#() r#() :- r~(). ", 30000);
    const struct program *program =
        compile_sound(*state, arena_printf(*state, "%s .decl r30000() r30000().", chain));
    assert_int_equal(program->stratum_count, 30001);
    assert_refused(*state, arena_printf(*state, "%s .decl r30000() r30000() :- !r0().", chain),
                   "r30000 -> !r0 -> ... -> r29952");
}

static void only_the_first_thousand_errors_are_shown(void **state) {
    const struct compilation compilation = compile_text(*state, repeat(*state, "a#(1).\n", 1500));
    assert_int_equal(compilation.error_count, 1500);
    assert_says(compilation, "\nand 500 more errors\n");
}

static void *acquire_rationed(void *context, size_t size) {
    size_t *blocks = context;
    return (*blocks)-- ? malloc(size) : NULL;
}

static void release_rationed(void *context, void *block, size_t size) {
    (void)context;
    (void)size;
    free(block);
}

// The sanitizer's leak check sees whether the scratch memory is freed on the way.
static void exhaustion_reaches_the_caller(void **state) {
    const char *text = arena_printf(*state, PRELUDE "%s", repeat(*state, "n(#) :- m(#).\n", 1000));
    static size_t blocks = 2;
    static jmp_buf exhausted;
    static struct arena arena;
    arena =
        arena_over((struct block_source){acquire_rationed, release_rationed, &blocks, &exhausted});
    if (!setjmp(exhausted)) {
        compile_text(&arena, text);
        fail_msg("two blocks held the whole program");
    }
    assert_ptr_equal(arena.source.exhausted, &exhausted);
    arena_release(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        ARENA_TEST(each_limit_holds),
        ARENA_TEST(instances_cannot_multiply_for_ever),
        ARENA_TEST(a_long_chain_of_relations_needs_no_stack),
        ARENA_TEST(only_the_first_thousand_errors_are_shown),
        ARENA_TEST(exhaustion_reaches_the_caller),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
