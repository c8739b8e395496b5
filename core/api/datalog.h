// The public Datalog handle, which three files implement: datalog.c loads and runs the program,
// changes.c stages and commits rows, and rows.c reads them.
//
// The host reads relations in place, between jobs. Whatever interns or allocates is a job.
#ifndef HORNPIPE_API_DATALOG_H
#define HORNPIPE_API_DATALOG_H

#include "core/api/pool.h"
#include "core/datalog/eval/session.h"
#include "core/datalog/facts/value_parser.h"
#include "core/datalog/facts/value_writer.h"

enum setting {
    SETTING_INCLUDE_DIRECTORIES,
    SETTING_MACROS,
    SETTING_MAGIC,
    SETTING_MAGIC_EXCLUDED,
    SETTING_LEGACY,
    SETTING_NO_PREPROCESSOR,
    SETTING_PARSE_ONLY,
    SETTING_INCREMENTAL,
    SETTING_ONE_SHOT,
    SETTING_NO_INPUT,
    SETTING_NO_OUTPUT,
    SETTING_NO_WARNINGS,
    SETTING_FACT_DIRECTORY,
    SETTING_OUTPUT_DIRECTORY,
    SETTING_LIBRARIES,
    SETTING_LIBRARY_DIRECTORIES,
    SETTING_SYNC,
    SETTING_EXPLAIN,
    SETTING_PROFILE,
    SETTING_TIMELINE,
    SETTING_PARALLEL_THRESHOLD,
    SETTING_COUNT,
};

// Every value that an option was given, in order.
struct values {
    VECTOR(const char *) texts;
    uint32_t number; // the last, if it is a switch or a count
};

// What the host keeps for each relation of the program.
struct relation_state {
    const char *types;            // as hp_datalog_types gives them
    struct batch *last_batch;     // of its staged rows, or NULL
    VECTOR(const bool *) indexed; // the sets of columns that have been looked up by
};

// What the handle and its jobs share. It is in the segment.
struct datalog_job {
    const struct program *program;
    const struct evaluate_options *options;
    struct evaluate_progress progress;
    struct session *session; // NULL until a run has begun
    struct evaluation results;
    bool is_incremental;
    bool is_done; // the job did all its work, even if it was cancelled just after

    struct batch *first_batch; // of the staged rows
    struct value_parser parser;
    struct value_writer writer;
    struct buffer text;           // from `writer`
    struct read_request *request; // NULL until it is needed
};

struct hp_datalog {
    hp_pool *pool;
    struct pool *workers; // NULL until the handle has joined the pool
    struct outcome outcome;

    // All arenas unwind to `exhausted`, which each function that allocates sets.
    jmp_buf exhausted;
    struct arena private_memory;
    struct arena shared_memory;
    struct arena staging_memory; // in the segment, for the batches
    struct arena key_memory;     // in the segment, for one look-up

    struct values settings[SETTING_COUNT];
    const struct program *program; // NULL until it is loaded
    struct datalog_job *job;
    struct evaluation reports;

    struct names relation_names;
    struct relation_state *relations;
    VECTOR(uint32_t) outputs;
    struct batch *last_batch;

    bool has_run;
    bool needs_rolling_back;
    bool is_lost;        // a killed worker may have left the relations half changed
    bool is_reporting;   // a change callback is running
    uint64_t generation; // changes whenever the relations may have
};

// Each that returns a status, or NO_NAME for a failure, sets the handle's outcome.

hp_status api_datalog_exhausted(hp_datalog *datalog);

// The relation's number.
uint32_t api_datalog_find(hp_datalog *datalog, const char *name);
uint32_t api_datalog_find_with_arity(hp_datalog *datalog, const char *name, size_t arity);

// Runs a job, whose argument is `datalog->job`, and which sets `is_done` last of all.
hp_status api_datalog_do(hp_datalog *datalog, job_function *function);

// Runs a job that changes the relations or their indexes, and rolls it back if it fails.
hp_status api_datalog_attempt(hp_datalog *datalog, job_function *function);

// Fails unless the relations can be read.
hp_status api_datalog_require_results(hp_datalog *datalog);

// Takes the reports from `datalog->job`.
void api_datalog_keep_results(hp_datalog *datalog);

// Runs a program that is not one-shot.
hp_status api_changes_run(hp_datalog *datalog);

// Hands the last commit's changes to the callback.
hp_status api_rows_report_changes(hp_datalog *datalog, hp_change_callback *callback, void *context);

// In a job: the value of a record or an algebraic type for a column. Bad text fails the job.
uint32_t api_job_parse(struct datalog_job *job, struct worker *leader,
                       const struct relation *relation, uint32_t column, struct span text);

#endif
