// A Datalog program's options, its loading and its run.
#include "core/api/datalog.h"

#include <stdlib.h>
#include <string.h>

#include "core/api/option.h"
#include "core/datalog/check/compile.h"

enum setting_kind {
    KIND_TEXT,
    KIND_SWITCH,
    KIND_COUNT,
};

static const struct setting_rule {
    const char *name;
    enum setting_kind kind;
    bool steers_loading; // and any other steers the run
} setting_rules[SETTING_COUNT] = {
    [SETTING_INCLUDE_DIRECTORIES] = {"include-dir", KIND_TEXT, true},
    [SETTING_MACROS] = {"macro", KIND_TEXT, true},
    [SETTING_MAGIC] = {"magic-transform", KIND_TEXT, true},
    [SETTING_MAGIC_EXCLUDED] = {"magic-transform-exclude", KIND_TEXT, true},
    [SETTING_LEGACY] = {"legacy", KIND_SWITCH, true},
    [SETTING_NO_PREPROCESSOR] = {"no-preprocessor", KIND_SWITCH, true},
    [SETTING_PARSE_ONLY] = {"parse-only", KIND_SWITCH, true},
    [SETTING_INCREMENTAL] = {"incremental", KIND_SWITCH, false},
    [SETTING_ONE_SHOT] = {"one-shot", KIND_SWITCH, false},
    [SETTING_NO_INPUT] = {"no-input", KIND_SWITCH, false},
    [SETTING_NO_OUTPUT] = {"no-output", KIND_SWITCH, false},
    [SETTING_NO_WARNINGS] = {"no-warn", KIND_SWITCH, false},
    [SETTING_FACT_DIRECTORY] = {"fact-dir", KIND_TEXT, false},
    [SETTING_OUTPUT_DIRECTORY] = {"output-dir", KIND_TEXT, false},
    [SETTING_LIBRARIES] = {"libraries", KIND_TEXT, false},
    [SETTING_LIBRARY_DIRECTORIES] = {"library-dir", KIND_TEXT, false},
    [SETTING_SYNC] = {"sync", KIND_SWITCH, false},
    [SETTING_EXPLAIN] = {"explain", KIND_SWITCH, false},
    [SETTING_PROFILE] = {"profile", KIND_SWITCH, false},
    [SETTING_TIMELINE] = {"timeline", KIND_SWITCH, false},
    [SETTING_PARALLEL_THRESHOLD] = {"parallel-threshold", KIND_COUNT, false},
};

hp_datalog *hp_datalog_new(hp_pool *pool) {
    hp_datalog *datalog = pool != NULL ? calloc(1, sizeof(*datalog)) : NULL;
    if (datalog != NULL) {
        datalog->pool = pool;
        datalog->private_memory = arena_private(&datalog->exhausted);
    }
    return datalog;
}

void hp_datalog_free(hp_datalog *datalog) {
    if (datalog == NULL) {
        return;
    }
    if (datalog->workers != NULL) {
        api_pool_leave(datalog->pool);
    }
    arena_release(&datalog->private_memory);
    outcome_clear(&datalog->outcome);
    free(datalog);
}

hp_status api_datalog_exhausted(hp_datalog *datalog) {
    return outcome_fail(&datalog->outcome, HP_ERROR_MEMORY, "out of memory, or at its limit");
}

// ---- Options.

static hp_status store_setting(hp_datalog *datalog, enum setting setting, struct option_text text) {
    const struct setting_rule *rule = &setting_rules[setting];
    struct values *values = &datalog->settings[setting];
    struct outcome *outcome = &datalog->outcome;
    if (rule->steers_loading && datalog->program != NULL) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "%s must be set before loading", rule->name);
    }
    if (datalog->has_run) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "%s must be set before the run", rule->name);
    }
    bool is_on = false;
    uint32_t count = 0;
    hp_status status = rule->kind == KIND_SWITCH  ? option_switch(outcome, text, &is_on)
                       : rule->kind == KIND_COUNT ? option_count(outcome, text, UINT32_MAX, &count)
                                                  : outcome_clear(outcome);
    if (status == HP_OK) {
        const char *copy = arena_text(&datalog->private_memory, text.value, strlen(text.value));
        VECTOR_PUSH(&datalog->private_memory, &values->texts, copy);
        values->number = is_on ? 1 : count;
    }
    return status;
}

static hp_status set_option(hp_datalog *datalog, const char *option, const char *value) {
    struct option_text text = {option, value};
    if (text.name == NULL || text.value == NULL) {
        return outcome_fail(&datalog->outcome, HP_ERROR_USAGE,
                            "an option needs a name and a value");
    }
    for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
        if (strcmp(text.name, setting_rules[setting].name) == 0) {
            return store_setting(datalog, setting, text);
        }
    }
    return outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "Datalog has no option '%s'", text.name);
}

hp_status hp_datalog_set(hp_datalog *datalog, const char *option, const char *value) {
    if (setjmp(datalog->exhausted) != 0) {
        return api_datalog_exhausted(datalog);
    }
    return set_option(datalog, option, value);
}

static bool is_on(const hp_datalog *datalog, enum setting setting) {
    return datalog->settings[setting].number != 0;
}

const char *hp_datalog_pragma(const hp_datalog *datalog, const char *key) {
    const struct program *program = datalog->program;
    for (uint32_t n = program != NULL && key != NULL ? program->pragma_count : 0; n-- > 0;) {
        if (strcmp(program->pragmas[n].key, key) == 0) {
            return program->pragmas[n].value != NULL ? program->pragmas[n].value : "";
        }
    }
    return NULL;
}

// An option's values or, if it was never set, those of the pragmas of its name. In the segment.
static struct values share_values(hp_datalog *datalog, enum setting setting) {
    struct arena *arena = &datalog->shared_memory;
    const struct values *given = &datalog->settings[setting];
    struct values shared = {0};
    for (size_t n = 0; n < given->texts.count; n++) {
        const char *text = given->texts.items[n];
        const char *copy = arena_text(arena, text, strlen(text));
        VECTOR_PUSH(arena, &shared.texts, copy);
    }
    for (uint32_t n = 0; given->texts.count == 0 && n < datalog->program->pragma_count; n++) {
        const struct parameter *pragma = &datalog->program->pragmas[n];
        if (strcmp(pragma->key, setting_rules[setting].name) == 0 && pragma->value != NULL) {
            VECTOR_PUSH(arena, &shared.texts, pragma->value);
        }
    }
    return shared;
}

static const char *share_directory(hp_datalog *datalog, enum setting setting) {
    struct values values = share_values(datalog, setting);
    return values.texts.count > 0 ? values.texts.items[values.texts.count - 1]
                                  : arena_text(&datalog->shared_memory, ".", 1);
}

static void keep_warnings(hp_datalog *datalog, const char *warnings) {
    bool is_quiet = datalog->settings[SETTING_NO_WARNINGS].texts.count > 0
                        ? is_on(datalog, SETTING_NO_WARNINGS)
                        : hp_datalog_pragma(datalog, "no-warn") != NULL;
    datalog->reports.warnings = is_quiet ? NULL : warnings;
}

// ---- Loading.

static const char *last_text(const struct values *values) {
    return values->texts.count > 0 ? values->texts.items[values->texts.count - 1] : NULL;
}

static bool is_output(const struct relation *relation) {
    bool is_found = false;
    for (uint32_t n = 0; n < relation->directive_count; n++) {
        is_found |= relation->directives[n].kind == DIRECTIVE_OUTPUT;
    }
    return is_found;
}

static void list_relations(hp_datalog *datalog, const struct program *program) {
    static const char letters[] = {
        [TYPE_NUMBER] = 'n', [TYPE_UNSIGNED] = 'u',  [TYPE_FLOAT] = 'f',      [TYPE_SYMBOL] = 's',
        [TYPE_RECORD] = 'c', [TYPE_ALGEBRAIC] = 'c', [TYPE_ENUMERATION] = 'c'};
    struct arena *arena = &datalog->private_memory;
    datalog->relations = ARENA_ARRAY(arena, struct relation_state, program->relation_count);
    datalog->relation_names = (struct names){0};
    datalog->outputs.count = 0;
    for (uint32_t number = 0; number < program->relation_count; number++) {
        const struct relation *relation = &program->relations[number];
        names_intern(&datalog->relation_names, arena, relation->name, strlen(relation->name));
        char *types = arena_alloc(arena, relation->arity + 1, 1);
        for (uint32_t column = 0; column < relation->arity; column++) {
            types[column] = letters[relation->columns[column].type->kind];
        }
        datalog->relations[number].types = types;
        if (is_output(relation)) {
            VECTOR_PUSH(arena, &datalog->outputs, number);
        }
    }
}

static hp_status compile(hp_datalog *datalog, const char *path, const char *text, size_t length) {
    const struct values *settings = datalog->settings;
    struct compile_options options = {
        .path = arena_text(&datalog->shared_memory, path, strlen(path)),
        .text = text != NULL ? arena_text(&datalog->shared_memory, text, length) : NULL,
        .text_length = length,
        .include_directories = settings[SETTING_INCLUDE_DIRECTORIES].texts.items,
        .include_directory_count = settings[SETTING_INCLUDE_DIRECTORIES].texts.count,
        .macros = settings[SETTING_MACROS].texts.items,
        .macro_count = settings[SETTING_MACROS].texts.count,
        .magic = last_text(&settings[SETTING_MAGIC]),
        .magic_excluded = last_text(&settings[SETTING_MAGIC_EXCLUDED]),
        .legacy = is_on(datalog, SETTING_LEGACY),
        .no_preprocessor = is_on(datalog, SETTING_NO_PREPROCESSOR),
        .no_warnings = is_on(datalog, SETTING_NO_WARNINGS),
        .parse_only = is_on(datalog, SETTING_PARSE_ONLY),
    };
    struct compilation compilation = compile_program(&datalog->shared_memory, &options);
    if (compilation.error_count > 0) {
        return outcome_set(&datalog->outcome, HP_ERROR_INPUT, compilation.messages);
    }
    if (compilation.program != NULL) {
        list_relations(datalog, compilation.program);
        datalog->job = ARENA_NEW(&datalog->shared_memory, struct datalog_job);
        datalog->job->program = datalog->program = compilation.program;
    }
    keep_warnings(datalog, compilation.messages);
    return outcome_clear(&datalog->outcome);
}

static hp_status load(hp_datalog *datalog, const char *path, const char *text, size_t length) {
    if (datalog->program != NULL || path == NULL) {
        return outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "%s",
                            path == NULL ? "a program needs a name"
                                         : "a program is loaded already");
    }
    if (datalog->workers == NULL) {
        datalog->workers = api_pool_join(datalog->pool, &datalog->outcome);
        if (datalog->workers == NULL) {
            return datalog->outcome.status;
        }
        datalog->shared_memory = pool_arena(datalog->workers, &datalog->exhausted);
        datalog->staging_memory = datalog->key_memory = datalog->shared_memory;
    }
    datalog->reports.warnings = NULL;
    if (setjmp(datalog->exhausted) != 0) {
        return api_datalog_exhausted(datalog);
    }
    return compile(datalog, path, text, length);
}

hp_status hp_datalog_load_file(hp_datalog *datalog, const char *path) {
    return load(datalog, path, NULL, 0);
}

hp_status hp_datalog_load_text(hp_datalog *datalog, const char *name, const char *text,
                               size_t length) {
    return load(datalog, name, text != NULL ? text : "", text != NULL ? length : 0);
}

// ---- Running.

static const struct evaluate_options *share_options(hp_datalog *datalog, bool check_only) {
    struct values libraries = share_values(datalog, SETTING_LIBRARIES);
    struct values directories = share_values(datalog, SETTING_LIBRARY_DIRECTORIES);
    struct evaluate_options options = {
        .fact_directory = is_on(datalog, SETTING_NO_INPUT)
                              ? NULL
                              : share_directory(datalog, SETTING_FACT_DIRECTORY),
        .output_directory = is_on(datalog, SETTING_NO_OUTPUT)
                                ? NULL
                                : share_directory(datalog, SETTING_OUTPUT_DIRECTORY),
        .libraries = {libraries.texts.items, libraries.texts.count, directories.texts.items,
                      directories.texts.count,
                      (const struct functor_callback *)datalog->pool->functors},
        .check_only = check_only,
        .sync = is_on(datalog, SETTING_SYNC),
        .explain = is_on(datalog, SETTING_EXPLAIN),
        .profile = is_on(datalog, SETTING_PROFILE),
        .timeline = is_on(datalog, SETTING_TIMELINE),
        .progress = &datalog->job->progress,
        .parallel_threshold = datalog->settings[SETTING_PARALLEL_THRESHOLD].number,
    };
    return arena_copy(&datalog->shared_memory, &options, sizeof(options));
}

void api_datalog_keep_results(hp_datalog *datalog) {
    datalog->reports = datalog->job->results;
    keep_warnings(datalog, datalog->reports.warnings);
}

static hp_status run_and_forget(hp_datalog *datalog) {
    struct failure failure;
    if (!evaluate(datalog->workers, datalog->program, datalog->job->options, &datalog->job->results,
                  &failure)) {
        return outcome_from_failure(&datalog->outcome, &failure);
    }
    api_datalog_keep_results(datalog);
    return outcome_clear(&datalog->outcome);
}

static const char *obstacle_to_running(const hp_datalog *datalog) {
    if (datalog->program == NULL) {
        return "no program is loaded";
    }
    if (datalog->has_run) {
        return "the program has run already";
    }
    if (is_on(datalog, SETTING_ONE_SHOT) &&
        (is_on(datalog, SETTING_INCREMENTAL) || datalog->last_batch != NULL)) {
        return "a one-shot run takes no rows, and cannot be incremental";
    }
    return NULL;
}

static hp_status run(hp_datalog *datalog, bool check_only) {
    const char *obstacle = obstacle_to_running(datalog);
    if (obstacle != NULL) {
        return outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "%s", obstacle);
    }
    datalog->reports = (struct evaluation){0};
    __atomic_store_n(&datalog->job->progress.stratum, 0, __ATOMIC_RELAXED);
    __atomic_store_n(&datalog->job->progress.tuples, 0, __ATOMIC_RELAXED);
    if (setjmp(datalog->exhausted) != 0) {
        return api_datalog_exhausted(datalog);
    }
    datalog->job->options = share_options(datalog, check_only);
    datalog->job->is_incremental = is_on(datalog, SETTING_INCREMENTAL);
    return check_only || is_on(datalog, SETTING_ONE_SHOT) ? run_and_forget(datalog)
                                                          : api_changes_run(datalog);
}

hp_status hp_datalog_check(hp_datalog *datalog) {
    return run(datalog, true);
}

hp_status hp_datalog_run(hp_datalog *datalog) {
    return run(datalog, false);
}

uint64_t hp_datalog_progress(const hp_datalog *datalog, hp_datalog_count_kind kind) {
    if (datalog->program == NULL) {
        return 0;
    }
    switch (kind) {
    case HP_DATALOG_STRATUM:
        return __atomic_load_n(&datalog->job->progress.stratum, __ATOMIC_RELAXED);
    case HP_DATALOG_STRATA:
        return __atomic_load_n(&datalog->job->progress.stratum_count, __ATOMIC_RELAXED);
    case HP_DATALOG_TUPLES:
        return __atomic_load_n(&datalog->job->progress.tuples, __ATOMIC_RELAXED);
    default:
        return 0;
    }
}

const char *hp_datalog_report(const hp_datalog *datalog, hp_datalog_report_kind kind) {
    const char *text = kind == HP_DATALOG_WARNINGS   ? datalog->reports.warnings
                       : kind == HP_DATALOG_ANALYSIS ? datalog->reports.report
                       : kind == HP_DATALOG_TIMELINE ? datalog->reports.timeline
                                                     : NULL;
    return text != NULL ? text : "";
}

const char *hp_datalog_error(const hp_datalog *datalog) {
    return outcome_message(&datalog->outcome);
}

// ---- Relations.

uint32_t api_datalog_find(hp_datalog *datalog, const char *name) {
    if (datalog->program == NULL) {
        outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "no program is loaded");
        return NO_NAME;
    }
    name = name != NULL ? name : "";
    uint32_t number = names_find(&datalog->relation_names, name, strlen(name));
    if (number == NO_NAME) {
        outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "the program has no relation '%s'", name);
        return NO_NAME;
    }
    if (datalog->program->relations[number].is_expanded) {
        outcome_fail(&datalog->outcome, HP_ERROR_USAGE,
                     "%s is inline or magic, and so has no rows of its own", name);
        return NO_NAME;
    }
    outcome_clear(&datalog->outcome);
    return number;
}

uint32_t api_datalog_find_with_arity(hp_datalog *datalog, const char *name, size_t arity) {
    uint32_t number = api_datalog_find(datalog, name);
    if (number != NO_NAME && datalog->program->relations[number].arity != arity) {
        uint32_t wanted = datalog->program->relations[number].arity;
        outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "%s has %u column%s, not %zu", name, wanted,
                     wanted == 1 ? "" : "s", arity);
        return NO_NAME;
    }
    return number;
}

hp_status hp_datalog_types(hp_datalog *datalog, const char *relation, const char **types) {
    uint32_t number = api_datalog_find(datalog, relation);
    *types = number != NO_NAME ? datalog->relations[number].types : "";
    return datalog->outcome.status;
}

const char *hp_datalog_output(const hp_datalog *datalog, size_t index) {
    return datalog->program != NULL && index < datalog->outputs.count
               ? datalog->program->relations[datalog->outputs.items[index]].name
               : NULL;
}
