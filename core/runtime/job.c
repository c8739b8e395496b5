#include "core/runtime/job.h"

#include "core/runtime/lanes.h"
#include "core/runtime/memory.h"
#include "core/runtime/phase.h"
#include "core/runtime/retire.h"
#include "io/futex.h"

struct cleanup {
    struct cleanup *earlier;
    void (*run)(void *argument);
    void *argument;
};

// The new number releases all that the host wrote to the load in job_serve.
void job_release_workers(struct control *control, enum outcome outcome) {
    atomic_store(&control->outcome, outcome);
    if (control->worker_count > 1) {
        turns_reset(&control->turns);
        atomic_store(&control->unparked, control->worker_count);
        atomic_fetch_add(&control->job_number, 1);
        futex_wake(&control->job_number);
    }
}

bool job_decide(struct control *control, enum outcome outcome) {
    enum outcome running = OUTCOME_RUNNING;
    return atomic_compare_exchange_strong(&control->outcome, &running, outcome);
}

void job_wake_workers(struct control *control, struct doorbell *own) {
    for (uint32_t id = 0; id < control->worker_count; id++) {
        if (&control->stations[id]->bell != own) {
            (void)doorbell_post(&control->stations[id]->bell, EVENT_LOOK);
            doorbell_wake(own, &control->stations[id]->bell); // even one that awaits its turn
        }
    }
}

void job_wake_host(struct control *control) {
    atomic_fetch_add(&control->host_bell, 1);
    futex_wake(&control->host_bell);
}

void worker_fail(struct worker *worker, const struct failure *failure) {
    struct station *self = station_of(worker);
    if (job_decide(self->control, OUTCOME_FAILED)) {
        self->control->failure = *failure;
        job_wake_workers(self->control, &self->bell);
    }
    longjmp(self->unwind, 1);
}

void worker_at_job_end(struct worker *worker, void (*cleanup)(void *argument), void *argument) {
    struct station *self = station_of(worker);
    struct cleanup *entry = heap_alloc(&self->heap, sizeof *entry);
    if (!entry) {
        cleanup(argument);
        memory_fail_at_limit(self);
    }
    *entry = (struct cleanup){self->cleanups, cleanup, argument};
    self->cleanups = entry;
}

static void run_cleanups(struct station *self) {
    while (self->cleanups) {
        const struct cleanup entry = *self->cleanups;
        heap_free(&self->heap, self->cleanups, sizeof entry);
        self->cleanups = entry.earlier;
        entry.run(entry.argument);
    }
}

static void lead(struct station *self) {
    self->control->job(&self->worker, self->control->argument);
    worker_reclaim(&self->worker);
    if (job_decide(self->control, OUTCOME_SUCCEEDED)) {
        job_wake_workers(self->control, &self->bell);
    }
}

static NOINLINE void run_to_end(struct station *self) {
    if (setjmp(self->unwind) == 0) {
        if (self->worker.id != 0) {
            phase_follow(self);
        }
        lead(self);
    }
    self->may_receive = false;
    run_cleanups(self); // one that unwinds comes back here, for the rest
}

void job_take_part(struct station *self) {
    const uint64_t began = nanoseconds_on(CLOCK_THREAD_CPUTIME_ID);
    const struct pool_hooks *hooks = self->control->hooks;
    if (hooks) {
        hooks->enter(hooks->context, self->worker.id);
    }
    self->worker.may_die = false;
    run_to_end(self);
    self->worker.may_die = true;
    if (hooks) {
        hooks->leave(hooks->context);
    }
    self->statistics.cpu_nanoseconds += nanoseconds_on(CLOCK_THREAD_CPUTIME_ID) - began;
}

void job_serve(struct station *self, uint32_t job_number) {
    struct control *control = self->control;
    for (;; job_number++) {
        while (atomic_load(&control->job_number) == job_number) {
            futex_wait(&control->job_number, job_number, FUTEX_FOREVER);
        }
        if (atomic_load(&control->outcome) == OUTCOME_DISMISSED) {
            return;
        }
        job_take_part(self);
        if (atomic_fetch_sub(&control->unparked, 1) == 1) {
            job_wake_host(control);
        }
    }
}

// The host frees on each worker's behalf. Parking released all that the worker wrote.
void job_tidy(struct control *control, bool has_loose_ends) {
    for (uint32_t id = 0; id < control->worker_count; id++) {
        struct station *station = control->stations[id];
        memory_free_scratch(station);
        if (has_loose_ends) {
            lanes_discard(station);
            retire_discard(station);
            heap_return_borrowed(&station->heap);
        }
    }
}
