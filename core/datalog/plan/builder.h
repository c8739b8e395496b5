// Puts a plan together: its registers, its steps, and what each step must keep for the next.
#ifndef HORNPIPE_DATALOG_PLAN_BUILDER_H
#define HORNPIPE_DATALOG_PLAN_BUILDER_H

#include "core/datalog/plan/plan.h"

struct builder {
    struct plan *plan;
    struct arena *arena; // the plan's
    uint32_t column_count;
    struct names constants;
    VECTOR(const uint32_t *) constant_columns;
};

struct builder builder_start(struct worker *leader);

struct operand builder_register(struct builder *builder, bool is_set);
struct operand builder_constant(struct builder *builder, uint32_t value);

// Links a new step in at `**tail` and moves `*tail` past it. The inputs are copied.
struct step *builder_add_step(struct builder *builder, struct step ***tail, enum step_kind kind,
                              const struct operand *inputs, uint32_t input_count);

// Gives the step this many new registers, all for values but perhaps the last.
void builder_add_outputs(struct builder *builder, struct step *step, uint32_t count,
                         bool last_is_set);

// Adds the last step. `tuple` has an operand for each column; for GOAL_INSERT, the primary index's
// set column may have a set.
void builder_add_goal(struct builder *builder, struct step ***tail, struct goal goal,
                      const struct operand *tuple, uint32_t width);

void builder_use_index(struct builder *builder, struct index *index);

// In registers.c. Numbers the steps from `*serial` on.
struct plan *builder_finish(struct builder *builder, uint32_t *serial);

#endif
