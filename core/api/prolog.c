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
static struct logic_job *share_job(struct pool *workers, const char *const *files,
                                   const char *const *goals) {
    jmp_buf exhausted;
    if (setjmp(exhausted) != 0) {
        return NULL;
    }
    struct arena arena = pool_arena(workers, &exhausted);
    struct logic_job *job = ARENA_NEW(&arena, struct logic_job);
    job->files = share_texts(&arena, files, &job->file_count);
    job->goals = share_texts(&arena, goals, &job->goal_count);
    return job;
}

hp_status hp_prolog_run(hp_pool *pool, const char *const *files, const char *const *goals,
                        int *exit_status) {
    struct outcome *outcome = &pool->outcome;
    if (files == NULL || goals == NULL || exit_status == NULL) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "files, goals and exit_status cannot be NULL");
    }
    struct pool *workers = api_pool_join(pool, outcome);
    if (workers == NULL) {
        return outcome->status;
    }
    struct logic_job *job = share_job(workers, files, goals);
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
