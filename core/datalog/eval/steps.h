// What each kind of step does to a frame. plan.h says what they mean.
#ifndef HORNPIPE_DATALOG_EVAL_STEPS_H
#define HORNPIPE_DATALOG_EVAL_STEPS_H

#include "core/datalog/eval/frame.h"

// ---- filter.c. Each lists the rows that go on in `passing`, and returns how many they are.

size_t step_lookup(const struct step *step, struct frame frame, uint32_t *passing);
size_t step_member(const struct step *step, struct frame frame, uint32_t *passing);
size_t step_same(const struct step *step, struct frame frame, uint32_t *passing);
size_t step_unpack(const struct machine *machine, const struct step *step, struct frame frame,
                   uint32_t *passing);

// These drop no row.
void step_compute(struct machine *machine, const struct step *step, struct frame frame);
void step_pack(struct machine *machine, const struct step *step, struct frame frame);

// ---- exists.c

size_t step_exists(struct machine *machine, const struct step *step, struct frame frame,
                   uint32_t *passing);
void step_witness(const struct machine *machine, const struct step *step, struct frame frame);

// ---- aggregate.c

size_t step_aggregate(struct machine *machine, const struct step *step, struct frame frame,
                      uint32_t *passing);
void step_accumulate(struct machine *machine, const struct step *step, struct frame frame);

// ---- expand.c. Each runs the steps after it.

void step_expand(struct machine *machine, const struct step *step, struct frame frame);
void step_intersect(struct machine *machine, const struct step *step, struct frame frame);
void step_choose(struct machine *machine, const struct step *step, struct frame frame);
void step_range(struct machine *machine, const struct step *step, struct frame frame);

// ---- seek.c

void step_seek(struct machine *machine, const struct step *step, struct frame frame);

// ---- image.c

void step_image(struct machine *machine, const struct step *step, struct frame frame);
void step_collect(struct machine *machine, const struct step *step, struct frame frame);

// ---- source.c

void step_scan(struct machine *machine, const struct step *step, struct frame frame);

// Each runs a plan, whose first step is `step`, on part of its source.
void source_once(struct machine *machine, const struct step *step);
void source_slots(struct machine *machine, const struct step *step, struct slot_array array,
                  size_t first, size_t end);
void source_rows(struct machine *machine, const struct step *step, const struct row_chunk *chunk);
void source_delta(struct machine *machine, const struct step *step, const struct chunk *chunk);

// ---- head.c

void step_insert(struct machine *machine, const struct step *step, struct frame frame);
void step_deliver(struct machine *machine, const struct step *step, struct frame frame);
void step_append(struct machine *machine, const struct step *step, struct frame frame);

#endif
