#include "tools/run_datalog.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/message.h"
#include "tools/progress.h"
#include "tools/session.h"
#include "tools/watch.h"

struct run {
    const struct command *command;
    bool parse_only;
    bool check_only;
    bool watches;
    const char *profile; // NULL, or the timeline's file, or "" for the list of rules
    struct progress progress;
    hp_pool *pool;
    hp_datalog *datalog;
};

static bool is_sensible(const struct command *command) {
    const char *show = command_value(command, "show");
    if (show != NULL && strcmp(show, "parse-errors") != 0) {
        message_error("--show=%s is not available: only --show=parse-errors is; see also --explain",
                      show);
    } else if (command_value(command, "goal") != NULL) {
        message_error("-g gives a goal to a Prolog program; Hornpipe generates no C++");
    } else if (command->operand_count > 1) {
        message_error("a run takes one Datalog program, but %s follows %s", command->operands[1],
                      command->operands[0]);
    } else {
        return true;
    }
    return false;
}

static bool succeeded(const struct run *run, hp_status status) {
    if (status != HP_OK && !session_was_interrupted()) {
        message_relay(hp_datalog_error(run->datalog));
    }
    return status == HP_OK;
}

static bool switch_on(const struct run *run, const char *option) {
    return succeeded(run, hp_datalog_set(run->datalog, option, "true"));
}

static bool set_options(const struct run *run) {
    for (size_t n = 0; n < run->command->setting_count; n++) {
        const struct setting *setting = &run->command->settings[n];
        if (setting->scope == SCOPE_DATALOG &&
            !succeeded(run, hp_datalog_set(run->datalog, setting->name, setting->value))) {
            return false;
        }
    }
    return (run->watches ? switch_on(run, "incremental") && switch_on(run, "no-output")
                         : switch_on(run, "one-shot")) &&
           (!run->parse_only || switch_on(run, "parse-only")) &&
           (run->profile == NULL || switch_on(run, *run->profile != '\0' ? "timeline" : "profile"));
}

// `jobs` may be NULL.
static bool load(struct run *run, const char *jobs) {
    run->pool = session_open(run->command);
    if (run->pool == NULL) {
        return false;
    }
    if (jobs != NULL && hp_pool_set(run->pool, "jobs", jobs) != HP_OK) {
        message_relay(hp_pool_error(run->pool));
        return false;
    }
    run->datalog = hp_datalog_new(run->pool);
    if (run->datalog == NULL) {
        message_error("out of memory");
        return false;
    }
    return set_options(run) &&
           succeeded(run, hp_datalog_load_file(run->datalog, run->command->operands[0]));
}

static void unload(struct run *run) {
    hp_datalog_free(run->datalog);
    session_close(run->pool);
    run->datalog = NULL;
    run->pool = NULL;
}

// A program is loaded into its pool's memory, so one that asks for a pool of its own size is
// loaded twice.
static bool follow_jobs_pragma(struct run *run) {
    const char *pragma = hp_datalog_pragma(run->datalog, "jobs");
    if (pragma == NULL || command_value(run->command, "jobs") != NULL || session_is_borrowing()) {
        return true;
    }
    char jobs[64];
    snprintf(jobs, sizeof(jobs), "%s", pragma);
    unload(run);
    return load(run, jobs);
}

static bool evaluate(struct run *run) {
    hp_datalog *datalog = run->datalog;
    session_catch_signals(run->pool);
    hp_status status = run->check_only ? hp_datalog_check(datalog) : hp_datalog_run(datalog);
    progress_close(&run->progress);
    if (!succeeded(run, status)) {
        return false;
    }
    fputs(hp_datalog_report(datalog, HP_DATALOG_WARNINGS), stderr);
    fputs(hp_datalog_report(datalog, HP_DATALOG_ANALYSIS), stderr);
    bool has_timeline = run->profile != NULL && *run->profile != '\0';
    return session_print_statistics(run->command, run->pool) &&
           (!has_timeline ||
            message_save(run->profile, hp_datalog_report(datalog, HP_DATALOG_TIMELINE)));
}

int run_datalog(const struct command *command) {
    struct run run = {
        .command = command,
        .parse_only = command_value(command, "show") != NULL ||
                      command_value(command, "parse-errors") != NULL,
        .check_only = command_value(command, "check") != NULL,
        .watches =
            command_value(command, "watch") != NULL && command_value(command, "check") == NULL,
        .profile = command_value(command, "profile"),
    };
    progress_open(&run.progress, !run.watches);
    bool is_good = is_sensible(command) && load(&run, NULL) && follow_jobs_pragma(&run);
    if (is_good) {
        fputs(hp_datalog_report(run.datalog, HP_DATALOG_WARNINGS), stderr);
        progress_start(&run.progress, run.pool, run.datalog);
        is_good = session_print_topology(command, run.pool) &&
                  (run.parse_only || (evaluate(&run) && (!run.watches || watch(run.datalog))));
    }
    progress_close(&run.progress);
    unload(&run);
    return is_good ? EXIT_SUCCESS : EXIT_FAILURE;
}
