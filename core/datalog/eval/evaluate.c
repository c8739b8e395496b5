#include "core/datalog/eval/evaluate.h"

#include "core/datalog/eval/driver.h"
#include "core/datalog/eval/report.h"

struct job {
    const struct program *program;
    const struct evaluate_options *options;
    struct engine *engine;
    struct evaluation result;
};

static void run_job(struct worker *leader, void *argument) {
    struct job *job = argument;
    job->engine = driver_create(leader, job->program, job->options, false);
    driver_run(job->engine);
    job->result = driver_results(job->engine);
    driver_publish(job->engine);
}

// Returns NULL if the memory has run out.
static struct job *create_job(struct pool *pool) {
    jmp_buf exhausted;
    if (setjmp(exhausted)) {
        return NULL;
    }
    struct arena arena = pool_arena(pool, &exhausted);
    return ARENA_NEW(&arena, struct job);
}

bool evaluate(struct pool *pool, const struct program *program,
              const struct evaluate_options *options, struct evaluation *evaluation,
              struct failure *failure) {
    *evaluation = (struct evaluation){0};
    struct job *job = create_job(pool);
    if (!job) {
        return fail(failure, FAILURE_MEMORY, "the memory limit leaves no room to start");
    }
    job->program = program;
    job->options = options;
    if (pool_run(pool, run_job, job, failure)) {
        *evaluation = job->result;
        return true;
    }
    if (failure->kind == FAILURE_MEMORY && job->engine) {
        report_largest(job->engine, failure->text, sizeof failure->text);
    }
    return false;
}
