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
static struct logic_job *share_job(struct pool *workers, bool is_kl1, const char *const *files,
                                   const char *const *goals) {
    jmp_buf exhausted;
    if (setjmp(exhausted) != 0) {
        return NULL;
    }
    struct arena arena = pool_arena(workers, &exhausted);
    struct logic_job *job = ARENA_NEW(&arena, struct logic_job);
    job->files = share_texts(&arena, files, &job->file_count);
    job->goals = share_texts(&arena, goals, &job->goal_count);
    job->is_kl1 = is_kl1;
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
    struct logic_job *job = share_job(workers, is_kl1, files, goals);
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
