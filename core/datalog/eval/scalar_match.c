// `match`, through PCRE2. As in Soufflé, a bad pattern gives a warning, and then neither `match`
// nor `!match` holds.
#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <stdlib.h>

#include "core/datalog/eval/scalar_internal.h"
#include "core/datalog/eval/scalar_regex.h"

enum {
    CACHE_SIZE = 8192,
    USES_BEFORE_JIT = 32, // so that patterns that come from facts and run once stay cheap
    MATCH_LIMIT = 200000000,
    HEAP_LIMIT_KIB = 1 << 20,
    FAULT_SIZE = 120,
};

struct pattern {
    pcre2_code *code; // NULL if the pattern is bad
    uint32_t symbol;
    uint32_t uses; // 0 in an empty slot
};

struct scalar_patterns {
    pcre2_compile_context *compile_context;
    pcre2_match_context *match_context;
    pcre2_match_data *match_data;
    struct pattern cache[CACHE_SIZE]; // by symbol number, which is nearly dense
};

static void release_patterns(void *argument) {
    struct scalar_patterns *patterns = argument;
    for (size_t n = 0; n < CACHE_SIZE; n++) {
        pcre2_code_free(patterns->cache[n].code);
    }
    pcre2_compile_context_free(patterns->compile_context);
    pcre2_match_context_free(patterns->match_context);
    pcre2_match_data_free(patterns->match_data);
}

static _Noreturn void fail_for_memory(struct scalar *scalar) {
    struct failure failure;
    fail(&failure, FAILURE_MEMORY, "out of memory for regular expressions");
    worker_fail(scalar->worker, &failure);
}

static struct scalar_patterns *create_patterns(struct scalar *scalar) {
    struct scalar_patterns *patterns = worker_alloc_zeroed(scalar->worker, sizeof(*patterns));
    worker_at_job_end(scalar->worker, release_patterns, patterns);
    patterns->compile_context = pcre2_compile_context_create(NULL);
    patterns->match_context = pcre2_match_context_create(NULL);
    patterns->match_data = pcre2_match_data_create(1, NULL);
    if (patterns->compile_context == NULL || patterns->match_context == NULL ||
        patterns->match_data == NULL) {
        fail_for_memory(scalar);
    }
    pcre2_set_newline(patterns->compile_context, PCRE2_NEWLINE_ANYCRLF); // what a dot refuses
    pcre2_set_match_limit(patterns->match_context, MATCH_LIMIT);
    pcre2_set_depth_limit(patterns->match_context, MATCH_LIMIT);
    pcre2_set_heap_limit(patterns->match_context, HEAP_LIMIT_KIB);
    return patterns;
}

static bool is_beyond_pcre2(int error) {
    return error == PCRE2_ERROR_PATTERN_TOO_LARGE || error == PCRE2_ERROR_QUANTIFIER_TOO_BIG ||
           error == PCRE2_ERROR_PARENTHESES_NEST_TOO_DEEP;
}

// Returns NULL for a bad pattern.
static pcre2_code *compile(struct scalar *scalar, const struct place *place, struct span text) {
    char *translated = malloc((size_t)text.length * REGEX_GROWTH + 1);
    if (translated == NULL) {
        fail_for_memory(scalar);
    }
    size_t length = 0;
    const char *fault = regex_translate(text.bytes, text.length, translated, &length);
    pcre2_code *code = NULL;
    int error = 0;
    if (fault == NULL) {
        PCRE2_SIZE offset = 0;
        code = pcre2_compile((PCRE2_SPTR)translated, length,
                             PCRE2_ANCHORED | PCRE2_ENDANCHORED | PCRE2_DOLLAR_ENDONLY, &error,
                             &offset, scalar->patterns->compile_context);
    }
    free(translated);
    if (code != NULL) {
        return code;
    }
    if (error == PCRE2_ERROR_HEAP_FAILED) {
        fail_for_memory(scalar);
    }
    char message[FAULT_SIZE];
    if (fault == NULL) {
        pcre2_get_error_message(error, (PCRE2_UCHAR *)message, sizeof(message));
        fault = message;
    }
    if (is_beyond_pcre2(error)) {
        scalar_fail(scalar, place, "cannot compile the pattern \"%.*s\": %s",
                    scalar_quoted_length(text), text.bytes, fault);
    }
    scalar_warn(scalar, place, "neither match nor !match holds for the bad pattern \"%.*s\": %s",
                scalar_quoted_length(text), text.bytes, fault);
    return NULL;
}

static const pcre2_code *find_pattern(struct scalar *scalar, const struct place *place,
                                      uint32_t symbol) {
    struct pattern *slot = &scalar->patterns->cache[symbol % CACHE_SIZE];
    if (slot->uses == 0 || slot->symbol != symbol) {
        pcre2_code *code = compile(scalar, place, scalar_symbol(scalar, symbol));
        pcre2_code_free(slot->code);
        *slot = (struct pattern){.code = code, .symbol = symbol};
    }
    if (slot->uses < USES_BEFORE_JIT && ++slot->uses == USES_BEFORE_JIT && slot->code != NULL) {
        pcre2_jit_compile(slot->code, PCRE2_JIT_COMPLETE); // where refused, PCRE2 interprets
    }
    return slot->code;
}

static bool matches(struct scalar *scalar, const struct place *place, const pcre2_code *code,
                    struct span subject) {
    const struct scalar_patterns *patterns = scalar->patterns;
    PCRE2_SPTR bytes = (PCRE2_SPTR)subject.bytes;
    int outcome = pcre2_match(code, bytes, subject.length, 0, 0, patterns->match_data,
                              patterns->match_context);
    if (outcome == PCRE2_ERROR_JIT_STACKLIMIT) {
        outcome = pcre2_match(code, bytes, subject.length, 0, PCRE2_NO_JIT, patterns->match_data,
                              patterns->match_context);
    }
    if (outcome == PCRE2_ERROR_NOMEMORY) {
        fail_for_memory(scalar);
    }
    if (outcome < 0 && outcome != PCRE2_ERROR_NOMATCH) {
        char message[FAULT_SIZE];
        pcre2_get_error_message(outcome, (PCRE2_UCHAR *)message, sizeof(message));
        scalar_fail(scalar, place, "the pattern backtracks too much on \"%.*s\": %s",
                    scalar_quoted_length(subject), subject.bytes, message);
    }
    return outcome >= 0;
}

size_t scalar_match(struct scalar *scalar, const struct literal *literal, const uint32_t *patterns,
                    const uint32_t *subjects, size_t count, uint32_t *passing) {
    if (scalar->patterns == NULL) {
        scalar->patterns = create_patterns(scalar);
    }
    bool wanted = literal->operation == OPERATION_MATCH;
    size_t passed = 0;
    for (size_t row = 0; row < count; row++) {
        const pcre2_code *code = find_pattern(scalar, literal->place, patterns[row]);
        if (code != NULL &&
            matches(scalar, literal->place, code, scalar_symbol(scalar, subjects[row])) == wanted) {
            passing[passed++] = (uint32_t)row;
        }
    }
    return passed;
}
