// A worker's scalar state, and its errors and warnings.
#include <stdio.h>
#include <stdlib.h>

#include "core/datalog/eval/scalar_internal.h"

enum {
    CAUSE_SIZE = 2048
};

struct scalar *scalar_create(struct worker *worker, const struct program *program,
                             struct dictionary dictionary,
                             const struct functor_libraries *libraries) {
    struct scalar *scalar = worker_alloc(worker, sizeof(*scalar));
    *scalar = (struct scalar){
        .worker = worker,
        .arena = worker_arena(worker),
        .dictionary = dictionary,
        .program = program,
        .libraries = libraries,
    };
    return scalar;
}

void scalar_destroy(struct scalar *scalar) {
    if (scalar != NULL) {
        arena_release(&scalar->arena);
        worker_free(scalar->worker, scalar, sizeof(*scalar));
    }
}

void scalar_fail(struct scalar *scalar, const struct place *place, const char *format, ...) {
    char cause[CAUSE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    struct failure failure;
    fail_at(&failure, place, "%s", cause);
    worker_fail(scalar->worker, &failure);
}

void scalar_warn(struct scalar *scalar, const struct place *place, const char *format, ...) {
    for (size_t n = 0; n < scalar->warnings.count; n++) {
        if (scalar->warnings.items[n].place == place) {
            return;
        }
    }
    va_list arguments;
    va_start(arguments, format);
    struct scalar_warning warning = {place, arena_vprintf(&scalar->arena, format, arguments)};
    va_end(arguments);
    VECTOR_PUSH(&scalar->arena, &scalar->warnings, warning);
}

static int compare_places(const void *left_warning, const void *right_warning) {
    const struct place *left = ((const struct scalar_warning *)left_warning)->place;
    const struct place *right = ((const struct scalar_warning *)right_warning)->place;
    int order = strcmp(left->file, right->file);
    if (order != 0) {
        return order;
    }
    if (left->line != right->line) {
        return left->line < right->line ? -1 : 1;
    }
    return (left->column > right->column) - (left->column < right->column);
}

const char *scalar_warnings(struct arena *arena, struct scalar *const *scalars, size_t count) {
    VECTOR(struct scalar_warning) all = {0};
    for (size_t worker = 0; worker < count; worker++) {
        for (size_t n = 0; scalars[worker] != NULL && n < scalars[worker]->warnings.count; n++) {
            VECTOR_PUSH(arena, &all, scalars[worker]->warnings.items[n]);
        }
    }
    if (all.count == 0) {
        return NULL;
    }
    qsort(all.items, all.count, sizeof(all.items[0]), compare_places);
    const char *report = "";
    for (size_t n = 0; n < all.count; n++) {
        if (n == 0 || compare_places(&all.items[n - 1], &all.items[n]) != 0) {
            char text[FAILURE_TEXT_SIZE];
            place_describe(text, sizeof(text), all.items[n].place, "warning", all.items[n].cause);
            report = arena_printf(arena, "%s%s\n", report, text);
        }
    }
    return report;
}
