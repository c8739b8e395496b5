#include <stdlib.h>
#include <string.h>

#include "core/api/pool.h"
#include "core/logic/logic.h"

static const char *const *share_texts(struct arena *arena, const char *const *texts,
                                      size_t *count) {
    while (texts[*count] != NULL) {
        ++*count;
    }
    const char **shared = ARENA_ARRAY(arena, const char *, *count);
    for (size_t n = 0; n < *count; n++) {
        shared[n] = arena_text(arena, texts[n], strlen(texts[n]));
    }
    return shared;
}

// Returns NULL if memory runs out.
static struct logic_job *share_job(const hp_pool *pool, bool is_kl1, const char *const *files,
                                   const char *const *goals) {
    jmp_buf exhausted;
    if (setjmp(exhausted) != 0) {
        return NULL;
    }
    struct arena arena = pool_arena(pool->workers, &exhausted);
    struct logic_job *job = ARENA_NEW(&arena, struct logic_job);
    job->is_kl1 = is_kl1;
    job->collects_weights = pool->collects_weights;
    job->predicates = pool->predicates;
    job->files = share_texts(&arena, files, &job->file_count);
    job->goals = share_texts(&arena, goals, &job->goal_count);
    return job;
}

static hp_status run(hp_pool *pool, bool is_kl1, const char *const *files, const char *const *goals,
                     int *exit_status) {
    struct outcome *outcome = &pool->outcome;
    if (files == NULL || goals == NULL || exit_status == NULL) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "a list or the exit status is NULL");
    }
    struct pool *workers = api_pool_join(pool, outcome);
    if (workers == NULL) {
        return outcome->status;
    }
    struct logic_job *job = share_job(pool, is_kl1, files, goals);
    struct failure failure;
    if (job == NULL) {
        outcome_fail(outcome, HP_ERROR_MEMORY, "the goals do not fit within the memory limit");
    } else if (logic_run(workers, job, &failure)) {
        *exit_status = job->exit_status;
    } else {
        outcome_from_failure(outcome, &failure);
    }
    api_pool_leave(pool);
    return outcome->status;
}

hp_status hp_prolog_run(hp_pool *pool, const char *const *files, const char *const *goals,
                        int *exit_status) {
    return run(pool, false, files, goals, exit_status);
}

hp_status hp_kl1_run(hp_pool *pool, const char *const *files, const char *const *arguments,
                     int *exit_status) {
    return run(pool, true, files, arguments, exit_status);
}

// ---- The host's predicates.

struct api_predicate {
    struct logic_predicate predicate;
    hp_predicate *function;
    void *context;
    char types[LOGIC_MOST_ARGUMENTS + 1];
    char name[];
};

_Static_assert(sizeof(hp_value) == sizeof(union logic_value), "the two are laid out alike");

static const char *call_predicate(const struct logic_predicate *self, union logic_value *arguments,
                                  bool *holds) {
    const struct api_predicate *defined = (const struct api_predicate *)self;
    int result = 1;
    const char *error = defined->function(defined->context, (hp_value *)arguments, &result);
    *holds = result != 0;
    // cppcheck-suppress returnDanglingLifetime ; the text is the callback's, and not `result`
    return error;
}

static bool are_types(const char *letters) {
    return letters != NULL && letters[strspn(letters, "nufsc")] == '\0';
}

hp_status hp_pool_define_predicate(hp_pool *pool, const char *name, const char *inputs,
                                   const char *outputs, hp_predicate *function, void *context) {
    if (name == NULL || function == NULL || pool->workers != NULL) {
        return outcome_fail(&pool->outcome, HP_ERROR_USAGE,
                            "a predicate needs a name and a function, before the workers start");
    }
    if (!are_types(inputs) || !are_types(outputs) ||
        strlen(inputs) + strlen(outputs) > LOGIC_MOST_ARGUMENTS) {
        return outcome_fail(&pool->outcome, HP_ERROR_USAGE,
                            "the types of %s must be at most %d of the letters n, u, f, s and c",
                            name, LOGIC_MOST_ARGUMENTS);
    }
    struct api_predicate *defined = malloc(sizeof(*defined) + strlen(name) + 1);
    if (defined == NULL) {
        return outcome_fail(&pool->outcome, HP_ERROR_MEMORY, "out of memory");
    }
    defined->predicate = (struct logic_predicate){pool->predicates, defined->name, defined->types,
                                                  strlen(inputs), call_predicate};
    defined->function = function;
    defined->context = context;
    memcpy(mempcpy(defined->types, inputs, strlen(inputs)), outputs, strlen(outputs) + 1);
    memcpy(defined->name, name, strlen(name) + 1);
    pool->predicates = &defined->predicate;
    pool->options.keeps_apart = true;
    return outcome_clear(&pool->outcome);
}
