// Frames, and the two things that steps do to them: drop rows, and fill new frames.
#ifndef HORNPIPE_DATALOG_EVAL_FRAME_H
#define HORNPIPE_DATALOG_EVAL_FRAME_H

#include "core/datalog/eval/engine.h"

// Each column has room for BATCH_ROOM rows.
struct frame {
    uint32_t *columns;
    size_t count;
};

static inline const uint32_t *frame_values(struct frame frame, struct operand operand) {
    return operand.constant ? operand.constant : frame.columns + operand.reg;
}

static inline set_word *frame_sets(struct frame frame, uint32_t reg) {
    return (set_word *)(void *)(frame.columns + reg);
}

// Resolves the step's first `count` inputs.
static inline void frame_inputs(struct frame frame, const struct step *step, uint32_t count,
                                const uint32_t **columns) {
    for (uint32_t at = 0; at < count; at++) {
        columns[at] = frame_values(frame, step->inputs[at]);
    }
}

// A frame for the step's plan, with one more column at `frame_size`.
static inline size_t frame_bytes(const struct step *step) {
    return (step->frame_size + BATCH_ROOM) * sizeof(uint32_t);
}

// Row n of `into` gets the listed registers of row `rows[n]` of `from`. The frames may be the same
// if the rows ascend.
void frame_gather(const struct register_list *registers, struct frame from, const uint32_t *rows,
                  struct frame into);

// A new frame that a step is filling from the rows of another.
struct output {
    struct machine *machine;
    const struct step *step;
    struct frame from;
    struct frame frame;
    uint32_t *parents; // for each row, the row of `from` that it came from
    uint32_t flushes;
};

static inline struct output output_open(struct machine *machine, const struct step *step,
                                        struct frame from) {
    uint32_t *columns = machine_push(machine, frame_bytes(step));
    return (struct output){machine, step, from, {columns, 0}, columns + step->frame_size, 0};
}

// Completes the rows from their parents, runs the later steps on them, and empties the frame.
void output_flush(struct output *output);

// Whether more rows from this parent could only witness again what is known.
static inline bool output_is_needless(const struct output *output, size_t parent) {
    const struct step *search = output->step->search;
    return UNLIKELY(search != NULL) &&
           ((const bool *)output->machine->nested)[output->from.columns[search->origin + parent]];
}

// May write up to eight values more.
static inline void fill_values(uint32_t *target, uint32_t value, size_t count) {
    const uint32_t four[] = {value, value, value, value};
    size_t at = 0;
    do {
        memcpy(target + at, four, sizeof four);
        memcpy(target + at + 4, four, sizeof four);
        at += 8;
    } while (at < count);
}

// Counts `count` more rows, which the caller has written, as children of `parent`.
static inline void output_extend(struct output *output, size_t parent, size_t count) {
    uint32_t *parents = output->parents + output->frame.count;
    fill_values(parents, (uint32_t)parent, count);
    output->frame.count += count;
    if (UNLIKELY(output->frame.count >= BATCH_SIZE)) {
        output_flush(output);
    }
}

static inline void output_close(struct output *output) {
    if (output->frame.count) {
        output_flush(output);
    }
    machine_pop(output->machine, output->frame.columns, frame_bytes(output->step));
}

// Runs `step` and those after it.
void pipeline_run(struct machine *machine, const struct step *step, struct frame frame);

// Runs the step's inner steps on the listed rows. They find `context` in `machine->nested`, and in
// the origin register the row of `frame` that each of their rows came from.
void pipeline_run_inner(struct machine *machine, const struct step *step, struct frame frame,
                        const uint32_t *rows, size_t count, void *context);

// 0, 1, 2... up to BATCH_ROOM.
const uint32_t *every_row(void);

#endif
