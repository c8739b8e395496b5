#include "core/datalog/eval/driver.h"

#include "core/datalog/eval/execute.h"
#include "core/datalog/eval/renumber.h"
#include "core/datalog/eval/report.h"
#include "core/datalog/eval/stratum.h"
#include "core/datalog/eval/transfer.h"
#include "core/datalog/facts/facts.h"
#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/rewrite.h"

enum {
    // The leader wakes the first few workers itself, and those wake the rest.
    THRESHOLD_PER_NEAR_WORKER = 512,
    NEAR_WORKERS = 8,
    THRESHOLD_PER_FAR_WORKER = 24,
    // Tests lower the threshold to bring every worker in, and then small files are cut up too.
    LEAST_USUAL_THRESHOLD = 2,
    STRAINED_PIECE_SIZE = 64,
};

// Leaves out the directives that will not be carried out, so that their files need not exist.
static void prune_directives(struct engine *engine, struct program *program) {
    struct relation *relations =
        arena_copy(&engine->arena, program->relations, program->relation_count * sizeof *relations);
    for (uint32_t number = 0; number < program->relation_count; number++) {
        struct relation *relation = &relations[number];
        struct directive *kept =
            ARENA_ARRAY(&engine->arena, struct directive, relation->directive_count);
        uint32_t count = 0;
        for (uint32_t at = 0; at < relation->directive_count && engine->usages[number].is_needed;
             at++) {
            if (relation->directives[at].kind == DIRECTIVE_INPUT
                    ? engine->options->fact_directory
                    : engine->options->output_directory) {
                kept[count++] = relation->directives[at];
            }
        }
        relation->directives = kept;
        relation->directive_count = count;
    }
    program->relations = relations;
}

static bool can_see_numbers(const struct relation *relation) {
    bool sees = relation->choice_domain_count > 0;
    for (uint32_t at = 0; at < relation->rule_count; at++) {
        sees |= body_applies(&relation->rules[at].body, OPERATION_ORD);
    }
    for (uint32_t at = 0; at < relation->subsumption_count; at++) {
        sees |= body_applies(&relation->subsumptions[at].body, OPERATION_ORD);
    }
    return sees;
}

static void survey(struct engine *engine) {
    const struct program *program = engine->program;
    for (uint32_t at = 0; at < program->stratum_count; at++) {
        engine->most_logs =
            (uint32_t)max_size(engine->most_logs, 2 * (size_t)program->strata[at].count);
    }
    for (uint32_t at = 0; at < program->relation_count; at++) {
        engine->numbers_in_order |=
            engine->usages[at].is_needed && can_see_numbers(&program->relations[at]);
    }
}

static uint64_t usual_threshold(uint32_t workers) {
    const uint64_t near = min_size(workers, NEAR_WORKERS);
    return near * THRESHOLD_PER_NEAR_WORKER + (workers - near) * THRESHOLD_PER_FAR_WORKER;
}

struct engine *driver_create(struct worker *leader, const struct program *program,
                             const struct evaluate_options *options, bool keeps_all) {
    _Static_assert(sizeof(struct engine) <= 1024, "it fits a block that is aligned to a line");
    struct engine *engine = worker_alloc_zeroed(leader, 1024);
    engine->options = options;
    engine->leader = leader;
    engine->arena = worker_arena(leader);
    struct program *rewritten = rewrite_program(&engine->arena, program);
    engine->usages = usage_analyse(&engine->arena, rewritten, keeps_all);
    prune_directives(engine, rewritten);
    engine->program = rewritten;
    engine->database = database_create(&engine->arena, rewritten);
    engine->planner = (struct planner){.leader = leader, .database = &engine->database};
    engine->dictionary = (struct dictionary){
        interner_create(leader, 0, program->symbols, program->symbol_count),
        interner_create(leader, NIL_RECORD + 1, program->records, program->record_count)};
    engine->report = report_create(engine);
    engine->machines = ARENA_ARRAY(&engine->arena, struct machine *, leader->count);

    engine->threshold =
        options->parallel_threshold ? options->parallel_threshold : usual_threshold(leader->count);
    engine->work_done = ARENA_ARRAY(&engine->arena, uint64_t, leader->count);
    engine->renumbering = keeps_all ? NULL : renumbering_create(engine);
    engine->results = worker_arena(leader);
    survey(engine);
    driver_resume(engine, leader);
    return engine;
}

static bool is_needed(const struct engine *engine, uint32_t stratum) {
    return engine->usages[engine->program->strata[stratum].relations[0]].is_needed;
}

// For each stratum, a chain through `next` of the relations that nothing after it reads.
static uint32_t *chain_by_last_use(struct engine *engine, uint32_t *next) {
    const struct program *program = engine->program;
    uint32_t *first = ARENA_ARRAY(&engine->arena, uint32_t, program->stratum_count + 1);
    for (uint32_t relation = 0; relation < program->relation_count; relation++) {
        next[relation] = first[engine->usages[relation].last_stratum];
        first[engine->usages[relation].last_stratum] = relation + 1;
    }
    return first;
}

static void announce(const struct engine *engine, uint32_t stratum) {
    struct evaluate_progress *progress = engine->options->progress;
    if (progress) {
        __atomic_store_n(&progress->stratum_count, engine->program->stratum_count,
                         __ATOMIC_RELAXED);
        __atomic_store_n(&progress->stratum, stratum + 1, __ATOMIC_RELAXED);
    }
}

static void evaluate_strata(struct engine *engine) {
    const struct program *program = engine->program;
    uint32_t *next = ARENA_ARRAY(&engine->arena, uint32_t, program->relation_count);
    const uint32_t *expiring = chain_by_last_use(engine, next);
    uint32_t end = program->stratum_count;
    while (end && !is_needed(engine, end - 1)) {
        end--;
    }
    for (uint32_t number = 0; number < end; number++) {
        if (!is_needed(engine, number)) {
            continue;
        }
        announce(engine, number);
        stratum_evaluate(engine, number);
        for (uint32_t at = 0; at < program->strata[number].count; at++) {
            transfer_staged(engine, program->strata[number].relations[at]);
            transfer_write(engine, program->strata[number].relations[at]);
        }
        // After the last stratum it is quicker to let the whole segment go.
        for (uint32_t link = expiring[number]; link && number + 1 < end; link = next[link - 1]) {
            execute_release(engine, database_get(&engine->database, link - 1));
        }
    }
}

void driver_run(struct engine *engine) {
    const struct evaluate_options *options = engine->options;
    if (options->check_only) {
        for (uint32_t number = 0; number < engine->program->stratum_count; number++) {
            stratum_check(engine, number);
        }
        return;
    }
    struct facts_options *files = ARENA_NEW(&engine->arena, struct facts_options);
    files->fact_directory = options->fact_directory ? options->fact_directory : ".";
    files->output_directory = options->output_directory ? options->output_directory : "-";
    files->numbers_in_file_order = engine->numbers_in_order;
    files->piece_size = engine->threshold < LEAST_USUAL_THRESHOLD ? STRAINED_PIECE_SIZE : 0;
    engine->facts = facts_open(engine->leader, engine->program, engine->dictionary, files);
    evaluate_strata(engine);
}

void driver_publish(struct engine *engine) {
    if (engine->facts) {
        facts_commit(engine->facts, engine->leader);
    }
}

static void leave_job(void *engine) {
    ((struct engine *)engine)->is_in_job = false;
}

void driver_resume(struct engine *engine, struct worker *leader) {
    if (engine->is_in_job) {
        return;
    }
    engine->job++;
    engine_machine(engine, leader);
    worker_at_job_end(leader, leave_job, engine);
    engine->is_in_job = true;
}

static const char *collect_warnings(struct engine *engine) {
    const uint32_t count = engine->leader->count;
    struct scalar **scalars = ARENA_ARRAY(&engine->results, struct scalar *, count);
    for (uint32_t id = 0; id < count; id++) {
        scalars[id] = engine->machines[id] && engine->machines[id]->job == engine->job
                          ? engine->machines[id]->scalar
                          : NULL;
    }
    const char *of_rules = scalar_warnings(&engine->results, scalars, count);
    const char *of_files = engine->facts ? facts_warnings(engine->facts) : NULL;
    if (of_rules && of_files) {
        return arena_printf(&engine->results, "%s%s", of_files, of_rules);
    }
    return of_rules ? of_rules : of_files;
}

struct evaluation driver_results(struct engine *engine) {
    arena_release(&engine->results);
    return (struct evaluation){engine->report ? report_text(engine) : NULL,
                               engine->report ? report_timeline(engine) : NULL,
                               collect_warnings(engine)};
}
