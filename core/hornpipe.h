// Hornpipe: logic programs on every core of one Linux machine. For C11 and C++.
//
//     hp_pool *pool = hp_pool_new();
//     hp_datalog *datalog = hp_datalog_new(pool);
//     if (hp_datalog_set(datalog, "fact-dir", "facts") != HP_OK ||
//         hp_datalog_load_file(datalog, "analysis.dl") != HP_OK ||
//         hp_datalog_run(datalog) != HP_OK) {
//         fprintf(stderr, "%s\n", hp_datalog_error(datalog));
//     }
//     hp_datalog_free(datalog);
//     hp_pool_free(pool);
//
// The library never exits, installs no signal handler, and prints only what a program's own
// directives and goals print. It copies every string that it is given. A string that it returns
// belongs to the handle, and lasts until the next call on that handle that returns a status.
//
// One thread at a time may use a pool and the handles made from it, except where a function says
// otherwise. Separate pools are independent.
#ifndef HORNPIPE_H
#define HORNPIPE_H

#include <stddef.h>
#include <stdint.h>

#define HP_VERSION "0.1.0"

#define HP_API __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

// Later versions may add values.
typedef enum hp_status {
    HP_OK = 0,
    HP_ERROR_USAGE = 1,     // an unknown option, a bad value for one, or a call out of order
    HP_ERROR_INPUT = 2,     // a program or a fact is wrong
    HP_ERROR_SYSTEM = 3,    // the operating system refused something
    HP_ERROR_MEMORY = 4,    // memory ran out, or its limit was reached
    HP_ERROR_CANCELLED = 5, // hp_pool_cancel was called
    HP_ERROR_WORKER = 6,    // a worker died
    HP_ERROR_UNREPORTED = 7 // a commit holds, but its callback did not get every change
} hp_status;

// The HP_VERSION of the library that is running.
HP_API const char *hp_version(void);

// One column of a row. Which member counts follows from the column's type, as one of these letters:
//
//     n  number      u  unsigned      f  float      s  symbol
//     c  a record or a value of an algebraic type, as text: [1, ["a", nil]] or $Leaf(2)
typedef union hp_value {
    int32_t number;
    uint32_t unsigned_number;
    float real;
    const char *text; // s and c
} hp_value;

// ---- A pool of workers.

typedef struct hp_pool hp_pool;

// Returns NULL if memory runs out. The workers start when they are first needed.
HP_API hp_pool *hp_pool_new(void);

// Stops the workers. Free the handles made from the pool first. NULL is allowed.
HP_API void hp_pool_free(hp_pool *pool);

// Sets an option, before the workers start. Options have the names and values of the long flags of
// the hornpipe command. A switch takes "true" or "false".
//
//     jobs           workers: a count, or "auto" (the default) for the CPUs that may be used
//     groups         groups of workers: a count, or "auto" (the default) for one per NUMA node
//     threads        switch: workers are threads, not processes
//     io             "uring", "futex" or "auto" (the default)
//     memory-limit   bytes for the whole pool, with an optional K, M, G or T
//     suspension     how KL1 detects global suspension: "return" (the default) or "collect"
//     ring-slots     messages that a ring between two workers holds
HP_API hp_status hp_pool_set(hp_pool *pool, const char *option, const char *value);

// Computes a functor, whose types the program's .functor declares. Returns NULL, or a text
// that says why the run must fail. A text is copied as soon as the call
// returns. All workers call it at once. A worker that is a process has the copy of the host's
// memory that it was forked with, so use threads if the function must see or make changes there.
typedef const char *hp_functor(void *context, const hp_value *arguments, hp_value *result);

// Defines @name for the pool's Datalog programs, before the workers start. It hides a function of
// that name in their libraries.
HP_API hp_status hp_pool_define_functor(hp_pool *pool, const char *name, hp_functor *function,
                                        void *context);

// Proves a goal once. It reads the inputs in `arguments` and writes the outputs there, and sets
// `*holds` to 0 if the goal is false. Returns NULL, or a text for which the goal raises
// error(host_error(Text), _). Otherwise it is as hp_functor.
typedef const char *hp_predicate(void *context, hp_value *arguments, int *holds);

// Defines a predicate for the pool's Prolog programs, before the workers start. `inputs` and
// `outputs` have a letter of hp_value for each argument, 32 at most, and the inputs come first.
// Here `s` is an atom, and `c` is any term, as text.
HP_API hp_status hp_pool_define_predicate(hp_pool *pool, const char *name, const char *inputs,
                                          const char *outputs, hp_predicate *function,
                                          void *context);

// Starts the workers now, if they have not started. Workers that are processes are forked here.
HP_API hp_status hp_pool_start(hp_pool *pool);

// Makes the run that is in progress return HP_ERROR_CANCELLED. Safe from any thread and from a
// signal handler.
HP_API void hp_pool_cancel(hp_pool *pool);

// The bytes that count against the memory limit now. Safe from any thread.
HP_API size_t hp_pool_memory(const hp_pool *pool);

typedef enum hp_pool_report_kind {
    HP_POOL_TOPOLOGY = 0,       // nodes, groups, workers and their CPUs
    HP_POOL_STATISTICS = 1,     // time, work and traffic of each worker
    HP_POOL_STATISTICS_JSON = 2 // the same as a JSON object
} hp_pool_report_kind;

// Points `*text` at a report, which ends in a newline.
HP_API hp_status hp_pool_report(hp_pool *pool, hp_pool_report_kind kind, const char **text);

// Why the last call on the handle that returns a status failed, or "" if it did not. Each error
// reads `file:line:column: error: cause`, with the line and a caret below, or just `error: cause`.
// There is no final newline.
HP_API const char *hp_pool_error(const hp_pool *pool);

// ---- A Datalog program, in Soufflé's language.

typedef struct hp_datalog hp_datalog;

// Returns NULL if memory runs out or `pool` is NULL.
HP_API hp_datalog *hp_datalog_new(hp_pool *pool);

// NULL is allowed. What runs have used goes back to the pool with its last program.
HP_API void hp_datalog_free(hp_datalog *datalog);

// Sets an option, as hp_pool_set does. Those marked + add to a list. An option that is set here
// overrides the program's .pragma of the same name.
//
// Before loading:
//     include-dir +        where .include and #include look
//     macro +              NAME or NAME=VALUE, for the preprocessor
//     magic-transform      relations, between commas, or "*": compute only what is looked up
//     magic-transform-exclude   likewise: but not these
//     legacy               switch: accept Soufflé's old syntax
//     no-preprocessor      switch: never start cpp
//     parse-only           switch: loading checks the syntax, and keeps no program
// Before running:
//     incremental          switch: allow hp_datalog_commit
//     one-shot             switch: take no rows and keep none, and compute only what outputs need
//     no-input             switch: .input reads nothing
//     no-output            switch: .output and .printsize write nothing
//     no-warn              switch: give no warnings
//     fact-dir             where inputs are read; the default is "."
//     output-dir           where outputs are written, or "-" for standard output; likewise
//     libraries +          NAME, for the functors in libNAME.so; the default is "functors"
//     library-dir +        where libraries are looked for; the default is "."
//     sync                 switch: evaluate round by round
//     explain              switch: report each rule's join order and indexes
//     profile              switch: report the costliest rules and the largest relations
//     timeline             switch: record what each worker does, and when
//     parallel-threshold   work on fewer tuples than this stays on one worker
HP_API hp_status hp_datalog_set(hp_datalog *datalog, const char *option, const char *value);

// Each reads and checks a program, and reports all of its errors. A handle holds one program.
// `name` stands for the file in messages.
HP_API hp_status hp_datalog_load_file(hp_datalog *datalog, const char *path);
HP_API hp_status hp_datalog_load_text(hp_datalog *datalog, const char *name, const char *text,
                                      size_t length);

// The value of the loaded program's last `.pragma "key" "value"`, or NULL if it has none.
HP_API const char *hp_datalog_pragma(const hp_datalog *datalog, const char *key);

// Plans every rule, and reads no facts.
HP_API hp_status hp_datalog_check(hp_datalog *datalog);

// Reads the inputs, adds the staged rows, evaluates the program and writes the outputs. A program
// runs once, unless it is one-shot. A run that fails leaves older output files and the staged rows
// as they were, and may be tried again.
HP_API hp_status hp_datalog_run(hp_datalog *datalog);

typedef enum hp_datalog_count_kind {
    HP_DATALOG_STRATUM = 0, // the one being evaluated, from 1
    HP_DATALOG_STRATA = 1,
    HP_DATALOG_TUPLES = 2 // stored so far, roughly
} hp_datalog_count_kind;

// How far the present or the last run has come. Safe from any thread once the program is loaded.
HP_API uint64_t hp_datalog_progress(const hp_datalog *datalog, hp_datalog_count_kind kind);

typedef enum hp_datalog_report_kind {
    HP_DATALOG_WARNINGS = 0, // of the last load, check or run
    HP_DATALOG_ANALYSIS = 1, // what `explain` and `profile` asked of the last check or run
    HP_DATALOG_TIMELINE = 2  // what `timeline` asked of the last run, in Chrome's trace format
} hp_datalog_report_kind;

// The text, or "" if there is nothing to report.
HP_API const char *hp_datalog_report(const hp_datalog *datalog, hp_datalog_report_kind kind);

// As hp_pool_error.
HP_API const char *hp_datalog_error(const hp_datalog *datalog);

// ---- The relations of a loaded Datalog program.
//
// `arity` is the number of columns that the caller supplies. It must be the relation's.

// Points `*types` at one letter of hp_value for each column. They last as long as the handle.
HP_API hp_status hp_datalog_types(hp_datalog *datalog, const char *relation, const char **types);

// The name of the relation with an .output that comes at `index`, or NULL after the last. It lasts
// as long as the handle.
HP_API const char *hp_datalog_output(const hp_datalog *datalog, size_t index);

// Each stages rows for the run or the next commit. Of two changes to one row the later holds. Facts
// in the program's own text cannot be retracted. After the run a relation takes changes only if it
// has an .input, has no rules, or had rows staged before the run.
HP_API hp_status hp_datalog_insert(hp_datalog *datalog, const char *relation, const hp_value *row,
                                   size_t arity);
HP_API hp_status hp_datalog_retract(hp_datalog *datalog, const char *relation, const hp_value *row,
                                    size_t arity);

// `columns[n]` is an array of `row_count` values: int32_t, uint32_t, float or const char *.
HP_API hp_status hp_datalog_insert_columns(hp_datalog *datalog, const char *relation,
                                           const void *const *columns, size_t arity,
                                           size_t row_count);
HP_API hp_status hp_datalog_retract_columns(hp_datalog *datalog, const char *relation,
                                            const void *const *columns, size_t arity,
                                            size_t row_count);

// One row, with every column as its text in a fact file.
HP_API hp_status hp_datalog_insert_fields(hp_datalog *datalog, const char *relation,
                                          const char *const *fields, size_t arity);
HP_API hp_status hp_datalog_retract_fields(hp_datalog *datalog, const char *relation,
                                           const char *const *fields, size_t arity);

// Forgets what is staged.
HP_API void hp_datalog_discard(hp_datalog *datalog);

// A pass over some rows, in no order. The next commit ends it.
typedef struct hp_rows hp_rows;

// Gets the rows that appeared in a relation, or those that disappeared. `rows` is only lent. It may
// read relations and stage rows, and must neither commit nor free the program.
typedef void hp_change_callback(void *context, const char *relation, int appeared, hp_rows *rows);

// After the run of an incremental program: applies what is staged, and recomputes its consequences.
// Then, on the caller's thread, `callback` gets every change to the relations with an .output; it
// may be NULL. No file is written. A commit that fails or is cancelled forgets what was staged, and
// leaves the relations as they were. But if a worker is killed from outside as it works, they may
// be half changed: then every later use of them gives HP_ERROR_WORKER.
HP_API hp_status hp_datalog_commit(hp_datalog *datalog, hp_change_callback *callback,
                                   void *context);

// These three read a relation after the run. On failure they give 0 or NULL.
HP_API hp_status hp_datalog_count(hp_datalog *datalog, const char *relation, uint64_t *count);
HP_API hp_status hp_datalog_scan(hp_datalog *datalog, const char *relation, hp_rows **rows);

// The rows that equal `*key[n]` in each column n for which `key[n]` is not NULL. The first look-up
// by some set of columns builds an index, which commits then maintain.
HP_API hp_status hp_datalog_lookup(hp_datalog *datalog, const char *relation,
                                   const hp_value *const *key, size_t arity, hp_rows **rows);

// Points `*row` at the next row, or sets it to NULL at the end. The row lasts until the next call,
// and its symbols as long as the program. Errors are hp_datalog_error's.
HP_API hp_status hp_rows_next(hp_rows *rows, const hp_value **row);

// A column of the present row as text, as hp_datalog_insert_fields takes it, or NULL if there is no
// such column. `length` may be NULL; it matters for a symbol with a NUL in it.
HP_API const char *hp_rows_field(hp_rows *rows, size_t column, size_t *length);

// NULL is allowed.
HP_API void hp_rows_free(hp_rows *rows);

// ---- Prolog and KL1.

// Loads the files, then proves each goal once; with no goals, a toplevel reads them from standard
// input. Both lists end with NULL. The program uses the process's standard streams, and reports its
// own errors there. `*exit_status` becomes 0 if every goal is true, 1 if one is false, 2 if one
// raises an error, or what the program gave to halt/1. Any other failure is hp_pool_error's.
HP_API hp_status hp_prolog_run(hp_pool *pool, const char *const *files, const char *const *goals,
                               int *exit_status);

// Likewise for a KL1 program: runs main:main, whose unix:argv gives `arguments`. `*exit_status`
// becomes 0 when every goal has ended, 1 if one fails, 2 if the program has errors, 3 if goals are
// left suspended, or what the program gave to unix:exit.
HP_API hp_status hp_kl1_run(hp_pool *pool, const char *const *files, const char *const *arguments,
                            int *exit_status);

// A program that stays loaded, and answers one query at a time. Its errors are the handle's, and
// are not printed. After halt/1, a cancellation or a failure of the pool it can only be freed.
typedef struct hp_logic hp_logic;

// Each returns NULL if memory runs out or `pool` is NULL.
HP_API hp_logic *hp_logic_new_prolog(hp_pool *pool);
HP_API hp_logic *hp_logic_new_kl1(hp_pool *pool);

// NULL is allowed.
HP_API void hp_logic_free(hp_logic *logic);

// Each adds to the program, and ends the open query. What is right in a text with errors is kept.
// KL1 is compiled, and its remaining errors are found, by the next query.
HP_API hp_status hp_logic_load_file(hp_logic *logic, const char *path);
HP_API hp_status hp_logic_load_text(hp_logic *logic, const char *name, const char *text,
                                    size_t length);

// Opens a query, such as "member(X, [1, 2])", in place of the open one. Nothing runs yet.
HP_API hp_status hp_logic_query(hp_logic *logic, const char *goal);

// Runs the query to its next answer, and sets `*found` to 0 if there is none. An exception is
// HP_ERROR_INPUT. A KL1 query is a body in the module main: it has its one answer when every goal
// has ended, and a failure or a global suspension is HP_ERROR_INPUT.
HP_API hp_status hp_logic_next(hp_logic *logic, int *found);

// A variable's value in the present answer, as writeq/1 writes it, or NULL if there is none.
HP_API const char *hp_logic_value(const hp_logic *logic, const char *variable);

// As hp_pool_error.
HP_API const char *hp_logic_error(const hp_logic *logic);

// ---- Loop control and futures, on plain C functions.
//
// A task is a call of a function on some worker, with a stack of 256 KiB and its own copy of an
// argument. What hp_functor says of memory holds here too. A call below that waits lets the worker
// run other tasks. If the run fails or is cancelled, such a call does not return.

typedef struct hp_task hp_task;
typedef struct hp_future hp_future;
typedef void hp_task_function(hp_task *task, void *argument);

// Runs a first task, and copies its argument back when it has ended. At most `slots` tasks that one
// task has spawned are unfinished at a time; 0 selects a number that suits the pool. If tasks are
// left waiting for futures, the status is HP_ERROR_INPUT.
HP_API hp_status hp_pool_run_task(hp_pool *pool, hp_task_function *function, void *argument,
                                  size_t size, size_t slots);

// Waits for a free slot, and starts a task on the least busy worker.
HP_API void hp_task_spawn(hp_task *task, hp_task_function *function, const void *argument,
                          size_t size);

// Waits for the tasks that this one has spawned. Returning from its function does so too.
HP_API void hp_task_finish(hp_task *task);

// A cell that is given its value once. Its pointer means the same to every task. The end of the run
// frees those that are left.
HP_API hp_future *hp_future_new(hp_task *task);

// Gives it a copy of the bytes. Returns 0 if it has a value already.
HP_API int hp_future_signal(hp_task *task, hp_future *future, const void *value, size_t size);

// Waits for the value, which lasts as long as the future.
HP_API const void *hp_future_wait(hp_task *task, hp_future *future);

// No task may be waiting for it, or use it later. Its signalling need not have returned.
HP_API void hp_future_free(hp_task *task, hp_future *future);

// ---- A standing pool: workers that stay up, and take jobs through a Unix socket from any process
// of the same user. A job is a command line. `hornpipe pool start` runs those of hornpipe.

typedef struct hp_client hp_client;

// A client of the pool whose socket is `path`. It connects for each request, so it outlasts a
// restart of the pool. Returns NULL if memory or descriptors run out.
HP_API hp_client *hp_client_new(const char *path);

// NULL is allowed.
HP_API void hp_client_free(hp_client *client);

// Runs a job to its end, with this process's directory, umask and environment. `arguments` follow
// the command's name, and end with NULL. `streams` are the descriptors of the job's standard input,
// output and error. A job reports its own errors there and in `*exit_status`, which is set only
// with HP_OK: any other status means that the pool did not see the job through.
HP_API hp_status hp_client_run(hp_client *client, const char *const *arguments,
                               const int streams[3], int *exit_status);

// Cancels the request that is in progress, or else the next. Unless it has succeeded by then, it
// returns HP_ERROR_CANCELLED once its job has stopped. Safe from any thread and from a signal
// handler.
HP_API void hp_client_cancel(hp_client *client);

typedef enum hp_client_report_kind {
    HP_CLIENT_STATUS = 0,     // the pool's workers and jobs
    HP_CLIENT_STATUS_JSON = 1 // the same as a JSON object
} hp_client_report_kind;

// As hp_pool_report.
HP_API hp_status hp_client_report(hp_client *client, hp_client_report_kind kind, const char **text);

// Makes the pool refuse new jobs, and returns when it has finished the others and ended.
HP_API hp_status hp_client_stop(hp_client *client);

// As hp_pool_error.
HP_API const char *hp_client_error(const hp_client *client);

typedef struct hp_server hp_server;

// Runs a job on `pool`, which has started, and returns its exit status. `arguments` are as main
// gets them. It is called in a child of the server's process, which has the client's standard
// streams, directory, umask and environment, and none of the server's descriptors. It frees the
// handles that it makes. A job that is cancelled gets SIGTERM, and SIGKILL half a second later.
typedef int hp_job_function(hp_pool *pool, int argument_count, char **arguments, void *context);

// A server whose workers have the options of `pool`, which must not start, and must outlast it.
// Returns NULL if memory or descriptors run out.
HP_API hp_server *hp_server_new(hp_pool *pool, hp_job_function *function, void *context);

// Ends the workers and any job, and removes the socket. NULL is allowed.
HP_API void hp_server_free(hp_server *server);

// Makes the socket, in place of a stale one, and returns when the workers are ready. Until the
// server ends, its process is a subreaper and forks now and then, so it should do nothing else.
HP_API hp_status hp_server_start(hp_server *server, const char *path);

// Serves until it is stopped and has drained. Call it on the thread that started the server.
HP_API hp_status hp_server_run(hp_server *server);

// Makes the server refuse new jobs and finish the others. If it is stopping already, it cancels
// them. Safe from any thread and from a signal handler.
HP_API void hp_server_stop(hp_server *server);

// As hp_pool_error.
HP_API const char *hp_server_error(const hp_server *server);

#ifdef __cplusplus
}
#endif

#endif
