#include "core/datalog/facts/state.h"

#include <stdio.h>

static void poll_worker(void *worker) {
    worker_poll(worker);
}

static void close_desk(void *argument) {
    struct desk *desk = argument;
    file_close(&desk->input);
    file_port_close(&desk->port);
}

struct desk *facts_desk(struct facts *facts, struct worker *worker) {
    if (!facts->desks[worker->id]) {
        struct desk *desk = worker_alloc(worker, sizeof(*desk));
        *desk = (struct desk){
            .port = {.uses_uring = worker->uses_uring, .on_wait = poll_worker, .context = worker},
        };
        worker_at_job_end(worker, close_desk, desk);
        facts->desks[worker->id] = desk;
    }
    return facts->desks[worker->id];
}

// A phase wakes every worker, which costs about as much as a sixteenth of a piece for each.
uint32_t facts_workers_for(const struct facts *facts, const struct worker *leader, uint64_t bytes) {
    const uint64_t pieces = bytes / facts->options.piece_size;
    return pieces < 2 + leader->count / 16 ? 1 : (uint32_t)min_size(pieces, leader->count);
}

void facts_warn(struct facts *facts, struct worker *leader, const struct place *place,
                const char *format, ...) {
    char cause[FAILURE_TEXT_SIZE / 2];
    char text[FAILURE_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    place_describe(text, sizeof(text), place, "warning", cause);
    buffer_add_text(&facts->warnings, leader, text);
    buffer_add_text(&facts->warnings, leader, "\n");
    *buffer_room(&facts->warnings, leader, 1) = '\0';
}

void facts_refuse(struct worker *worker, const struct place *place, const char *format, ...) {
    struct failure cause;
    struct failure placed;
    va_list arguments;
    va_start(arguments, format);
    fail_v(&cause, FAILURE_INPUT, format, arguments);
    va_end(arguments);
    if (place) {
        fail_at(&placed, place, "%s", cause.text);
    }
    worker_fail(worker, place ? &placed : &cause);
}

void facts_check(struct worker *worker, int error, const char *action, const char *path) {
    if (error) {
        struct failure failure;
        fail_system(&failure, error, "cannot %s %s", action, path);
        worker_fail(worker, &failure);
    }
}
