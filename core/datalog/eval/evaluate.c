#include "core/datalog/eval/evaluate.h"

#include "core/datalog/eval/driver.h"
#include "core/datalog/eval/report.h"
#include "core/datalog/facts/facts.h"

struct job {
    const struct program *program;
    const struct evaluate_options *options;
    struct engine *engine;
    struct evaluation result;
};

static const char *collect_warnings(struct engine *engine) {
    const uint32_t count = engine->leader->count;
    struct scalar **scalars = ARENA_ARRAY(&engine->arena, struct scalar *, count);
    for (uint32_t id = 0; id < count; id++) {
        scalars[id] = engine->machines[id] ? engine->machines[id]->scalar : NULL;
    }
    const char *of_rules = scalar_warnings(&engine->arena, scalars, count);
    const char *of_files = engine->facts ? facts_warnings(engine->facts) : NULL;
    if (of_rules && of_files) {
        return arena_printf(&engine->arena, "%s%s", of_files, of_rules);
    }
    return of_rules ? of_rules : of_files;
}

static void run_job(struct worker *leader, void *argument) {
    struct job *job = argument;
    job->engine = driver_create(leader, job->program, job->options, false);
    driver_run(job->engine);
    job->result = (struct evaluation){report_text(job->engine), report_timeline(job->engine),
                                      collect_warnings(job->engine)};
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
