#include "core/datalog/check/compile.h"

#include <string.h>

#include "core/datalog/check/checker.h"
#include "core/datalog/syntax/parse.h"

static bool has_pragma(const struct tree *tree, const char *key) {
    FOR_EACH (pragma, tree->pragmas) {
        if (strcmp(pragma->key, key) == 0) {
            return true;
        }
    }
    return false;
}

// Returns NULL if there is no text to parse.
static struct tree *read_tree(struct report *report, const struct compile_options *options) {
    const struct texts directories = {options->include_directories,
                                      options->include_directory_count};
    struct failure failure;
    struct source *source = options->text
                                ? source_from_bytes(&report->sources, options->path, options->text,
                                                    options->text_length, &failure)
                                : source_from_file(&report->sources, options->path, &failure);
    if (!source) {
        report_failure(report, NOWHERE, &failure);
    } else if (!options->no_preprocessor) {
        source = preprocess(report, source, directories,
                            (struct texts){options->macros, options->macro_count});
    }
    return source ? parse_program(report, source, directories) : NULL;
}

static void add_pragma(struct checker *checker, const char *key, const char *value) {
    if (value) {
        VECTOR_PUSH(checker->arena, &checker->tree->pragmas, (struct parameter){key, value});
    }
}

static void check_tree(struct checker *checker) {
    FOR_EACH (deprecation, checker->tree->deprecations) {
        if (!checker->legacy) {
            report_warning(checker->report, deprecation->at, "%s", deprecation->advice);
        }
    }
    // Without its declarations, a program would seem to be wrong wherever it uses them.
    if (checker->tree->lacks_declarations || !instantiate_components(checker)) {
        return;
    }
    checker->name_notes = ARENA_ARRAY(checker->arena, uint32_t, checker->tree->names.list.count);
    declare_types(checker);
    declare_relations(checker);
    declare_functors(checker);
    check_clauses(checker);
    check_recursion(checker);
    inline_relations(checker);
    if (!checker->report->error_count) {
        project_wildcards(checker);
        apply_magic(checker);
    }
}

struct workspace {
    jmp_buf exhausted;
    struct arena scratch;
    struct arena brief;
    struct compilation compilation;
};

static void compile(struct workspace *workspace, struct arena *arena,
                    const struct compile_options *options) {
    struct report report = {.sources = {.arena = &workspace->scratch}};
    struct checker checker = {&workspace->scratch, &workspace->brief, &report,
                              .tree = read_tree(&report, options)};
    bool with_warnings = !options->no_warnings;
    if (checker.tree && !options->parse_only) {
        checker.legacy = options->legacy || has_pragma(checker.tree, "legacy");
        with_warnings = with_warnings && !has_pragma(checker.tree, "no-warn");
        add_pragma(&checker, "magic-transform", options->magic);
        add_pragma(&checker, "magic-transform-exclude", options->magic_excluded);
        check_tree(&checker);
        if (!report.error_count) {
            workspace->compilation.program = lower_program(&checker, arena);
        }
    }
    workspace->compilation.messages = report_render(&report, arena, with_warnings);
    workspace->compilation.error_count = report.error_count;
}

// Returns false if memory ran out.
static bool try_compile(struct workspace *workspace, struct arena *arena,
                        const struct compile_options *options) {
    if (setjmp(workspace->exhausted)) {
        return false;
    }
    compile(workspace, arena, options);
    return true;
}

struct compilation compile_program(struct arena *arena, const struct compile_options *options) {
    struct workspace workspace = {0};
    workspace.scratch = arena_private(&workspace.exhausted);
    workspace.brief = arena_private(&workspace.exhausted);
    jmp_buf *const callers = arena->source.exhausted;
    arena->source.exhausted = &workspace.exhausted;
    const bool is_complete = try_compile(&workspace, arena, options);
    arena->source.exhausted = callers;
    arena_release(&workspace.scratch);
    arena_release(&workspace.brief);
    if (is_complete) {
        return workspace.compilation;
    }
    if (callers) {
        longjmp(*callers, 1);
    }
    return (struct compilation){NULL, "error: not enough memory to check the program\n", 1};
}
