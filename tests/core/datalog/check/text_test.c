// Encodings, included files and the preprocessor. The tests run in a folder of their own.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/core/datalog/check/support.h"

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
}

static struct compilation compile_file(struct arena *arena, const char *path) {
    return compile_program(arena, &(struct compile_options){.path = path});
}

static struct compilation compile_wide(struct arena *arena, const char *text, size_t missing) {
    const size_t length = 2 * strlen(text);
    char *wide = arena_alloc(arena, 1, length);
    for (size_t at = 0; text[at]; at++) {
        wide[2 * at] = text[at];
    }
    return compile_program(
        arena, &(struct compile_options){"p.dl", wide, .text_length = length - missing});
}

static void every_way_of_saving_reads_alike(void **state) {
    static const char *const TEXTS[] = {
        "// note\n.decl a()\nb().\n",
        "\xEF\xBB\xBF// note\r\n.decl a()\r\nb().\r\n",
        "// note\r.decl a()\rb().",
        "#define X\r.decl\ra() b().",
    };
    for (size_t at = 0; at < COUNT_OF(TEXTS); at++) {
        assert_refused(*state, TEXTS[at], "p.dl:3:");
    }
    assert_says(compile_wide(*state, "#define B b\r\n.decl a()\r\nB().\r\n", 0),
                "p.dl:3:1: error: unknown relation 'b'\nB().\n");
    assert_says(compile_wide(*state, "a().\nb().", 1),
                "p.dl:2:1: error: this line is not valid UTF-16LE");
}

static void errors_name_the_users_own_place(void **state) {
    assert_int_equal(mkdir("odd \"$(name)\\", S_IRWXU), 0);
    write_file("part.dl", "this one is in the wrong folder");
    write_file("odd \"$(name)\\/part.dl", "#define BAD m(1)\n\nn(2)   :-  /* why */  k(2).\n");
    write_file("odd \"$(name)\\/main.dl",
               ".decl n(x: number)\n#include \"part.dl\"\nn(1)  :-   BAD.\n");
    const struct compilation compilation = compile_file(*state, "odd \"$(name)\\/main.dl");
    assert_says(compilation, "odd \"$(name)\\/part.dl:3:23: error: unknown relation 'k'");
    assert_says(compilation,
                "odd \"$(name)\\/main.dl:3:12: error: unknown relation 'm'\nn(1)  :-   BAD.\n");
    assert_refused(*state, "\n#include \"absent.dl\"\n", "p.dl:2:");
    assert_refused(*state, "\n\n#error on purpose\n", "p.dl:3:");
}

static void macros_stay_text(void **state) {
    static const char TEXT[] = ".decl s(x: symbol) s(A). s(B). s(C). s(to_string(D)).";
    const char *macros[] = {"A=\"$(x) `y`;\"  B='\"b b\"'", "C=\\\"c\\\" D"};
    struct compile_options options = {"p.dl", TEXT, strlen(TEXT), .macros = macros,
                                      .macro_count = 2};
    const struct program *program = compile_program(*state, &options).program;
    assert_non_null(program);
    assert_string_equal(program->symbols[0].bytes, "$(x) `y`;");
    assert_string_equal(program->symbols[1].bytes, "b b");
    assert_string_equal(program->symbols[2].bytes, "c");
    macros[1] = "-o";
    assert_says(compile_program(*state, &options), "-M needs NAME or NAME=VALUE, not '-o'");
}

static void cpp_runs_only_when_it_is_needed(void **state) {
    const char *path = arena_printf(*state, "%s", getenv("PATH"));
    assert_int_equal(setenv("PATH", "/nowhere", 1), 0);
    const struct compilation plain =
        compile_text(*state, "/*\n#if */ .decl s(x: symbol) s(\"\\\"#\"). // #");
    const struct compilation marked = compile_text(*state, "#define X\n");
    const struct compilation forbidden = compile_program(
        *state, &(struct compile_options){"p.dl", "#define X\n", 10, .no_preprocessor = true});
    assert_int_equal(setenv("PATH", path, 1), 0);
    assert_non_null(plain.program);
    assert_says(marked, "p.dl needs the C preprocessor, but cpp cannot be run");
    assert_says(forbidden, "p.dl:1:1: warning: this line is ignored");
}

static void an_included_file_knows_its_place(void **state) {
    write_file("inner.dl", "s(__FILE__). s(__INCL__).");
    const struct program *program =
        compile_sound(*state, ".decl s(x: symbol)\n .include \"inner.dl\"");
    assert_string_equal(program->symbols[0].bytes, "inner.dl");
    assert_string_equal(program->symbols[1].bytes, "p.dl:2:2");
    write_file("inner.dl", "\nnothing().");
    assert_refused(*state, ".include \"inner.dl\"", "inner.dl:2:1: error: unknown relation");
}

static void a_file_that_includes_itself_needs_once(void **state) {
    write_file("self.dl", ".include \"self.dl\"\n.include \"self.dl\"\n");
    assert_says(compile_file(*state, "self.dl"), "self.dl:1:1: error: includes are past the limit");
    write_file("self.dl", ".once\n.include \"./self.dl\"\n.decl a()");
    assert_non_null(compile_file(*state, "self.dl").program);
}

static void a_string_may_span_lines(void **state) {
    const struct program *program = compile_sound(*state, ".decl s(x: symbol) s(\"a\r\nb\").");
    assert_string_equal(program->symbols[0].bytes, "a\nb");
}

static void an_unreadable_program_is_an_error(void **state) {
    assert_says(compile_file(*state, "absent.dl"), "cannot open absent.dl: No such file");
    assert_says(compile_file(*state, "."), "cannot read .: Is a directory");
}

int main(void) {
    char folder[] = "text-XXXXXX";
    const char *parent = getenv("TEST_TMPDIR");
    if (!parent || chdir(parent) != 0 || !mkdtemp(folder) || chdir(folder) != 0) {
        perror("TEST_TMPDIR");
        return 1;
    }
    const struct CMUnitTest tests[] = {
        ARENA_TEST(every_way_of_saving_reads_alike),
        ARENA_TEST(errors_name_the_users_own_place),
        ARENA_TEST(macros_stay_text),
        ARENA_TEST(cpp_runs_only_when_it_is_needed),
        ARENA_TEST(an_included_file_knows_its_place),
        ARENA_TEST(a_file_that_includes_itself_needs_once),
        ARENA_TEST(a_string_may_span_lines),
        ARENA_TEST(an_unreadable_program_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
