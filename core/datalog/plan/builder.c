#include "core/datalog/plan/builder.h"

struct builder builder_start(struct worker *leader) {
    struct arena arena = worker_scratch_arena(leader);
    struct plan *plan = ARENA_NEW(&arena, struct plan);
    plan->arena = arena;
    return (struct builder){.plan = plan, .arena = &plan->arena};
}

void plan_destroy(struct plan *plan) {
    if (!plan) {
        return;
    }
    for (size_t at = 0; at < plan->indexes.count; at++) {
        plan->indexes.items[at]->users--;
    }
    struct arena arena = plan->arena;
    arena_release(&arena);
}

void builder_use_index(struct builder *builder, struct index *index) {
    index->users++;
    VECTOR_PUSH(builder->arena, &builder->plan->indexes, index);
}

struct operand builder_register(struct builder *builder, bool is_set) {
    const struct operand operand = {.reg = builder->column_count * BATCH_ROOM, .is_set = is_set};
    builder->column_count += is_set ? 2 : 1;
    return operand;
}

struct operand builder_constant(struct builder *builder, uint32_t value) {
    const uint32_t number = names_intern(&builder->constants, builder->arena, &value, sizeof value);
    if (number == builder->constant_columns.count) {
        uint32_t *column = ARENA_ARRAY(builder->arena, uint32_t, BATCH_ROOM);
        for (size_t row = 0; row < BATCH_ROOM; row++) {
            column[row] = value;
        }
        VECTOR_PUSH(builder->arena, &builder->constant_columns, column);
    }
    return (struct operand){builder->constant_columns.items[number], NO_REGISTER, false};
}

struct step *builder_add_step(struct builder *builder, struct step ***tail, enum step_kind kind,
                              const struct operand *inputs, uint32_t input_count) {
    struct step *step = ARENA_NEW(builder->arena, struct step);
    step->kind = kind;
    step->inputs = arena_copy(builder->arena, inputs, input_count * sizeof *inputs);
    step->input_count = input_count;
    **tail = step;
    *tail = &step->next;
    return step;
}

void builder_add_outputs(struct builder *builder, struct step *step, uint32_t count,
                         bool last_is_set) {
    step->outputs = ARENA_ARRAY(builder->arena, struct operand, count);
    step->output_count = count;
    for (uint32_t at = 0; at < count; at++) {
        step->outputs[at] = builder_register(builder, last_is_set && at + 1 == count);
    }
}

void builder_add_goal(struct builder *builder, struct step ***tail, struct goal goal,
                      const struct operand *tuple, uint32_t width) {
    if (goal.kind != GOAL_INSERT) {
        const enum step_kind kind = goal.kind == GOAL_APPEND ? STEP_APPEND : STEP_DELIVER;
        builder_add_step(builder, tail, kind, tuple, width)->goal = goal;
        return;
    }
    const struct table_shape *shape = &goal.stored->primary->table->shape;
    struct operand *inputs = ARENA_ARRAY(builder->arena, struct operand, shape->key_width + 1);
    for (uint32_t at = 0; at <= shape->key_width; at++) {
        inputs[at] = tuple[shape->columns[at]];
    }
    builder_add_step(builder, tail, STEP_INSERT, inputs, shape->key_width + 1)->goal = goal;
}
