// What the runtime's tests share.
#ifndef HORNPIPE_TESTS_RUNTIME_SUPPORT_H
#define HORNPIPE_TESTS_RUNTIME_SUPPORT_H

#include "core/runtime/pool.h"
#include "core/runtime/sanitizer.h"
#include "core/runtime/worker.h"

// cmocka.h needs what those include, and has a `fail` of its own.
#include <cmocka.h>
#undef fail

// Under ThreadSanitizer the workers are always threads.
struct pool *open_pool(struct pool_options options);

// The same on one CPU, so that more than eight workers take turns on any machine.
struct pool *open_crowded_pool(struct pool_options options);

// Zeroed memory in the segment.
void *shared_bytes(struct pool *pool, size_t size);

// Runs a job that must succeed.
void run_job(struct pool *pool, job_function *job, void *argument);

// Runs a job that must fail with `kind`, and with `words` in its text.
void run_failing_job(struct pool *pool, job_function *job, void *argument, enum failure_kind kind,
                     const char *words);

// An assertion within a job: it fails the job.
#define REQUIRE(worker, condition) require((worker), (condition), #condition, __LINE__)
void require(struct worker *worker, bool holds, const char *condition, int line);

uint32_t next_random(uint64_t *state);

bool uring_is_allowed(void);

#endif
