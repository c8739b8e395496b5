#include "core/datalog/plan/builder.h"

struct builder builder_start(struct worker *leader) {
    struct arena arena = worker_arena(leader);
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

// ---- Liveness, found from the last step backward.

enum {
    LEAST_CARRIERS_TO_CONDENSE = 6
};

enum liveness {
    DEAD,
    LIVE_VALUE,
    LIVE_SET,
};

struct tracer {
    struct builder *builder;
    uint32_t serial;
};

static uint32_t *list_live(struct builder *builder, const uint8_t *live, enum liveness wanted,
                           uint32_t *count) {
    VECTOR(uint32_t) list = {0};
    for (uint32_t column = 0; column < builder->column_count; column++) {
        if (live[column] == wanted) {
            VECTOR_PUSH(builder->arena, &list, column * BATCH_ROOM);
        }
    }
    *count = (uint32_t)list.count;
    return list.items;
}

static struct register_list list_registers(struct builder *builder, const uint8_t *live) {
    struct register_list list = {0};
    list.values = list_live(builder, live, LIVE_VALUE, &list.value_count);
    list.sets = list_live(builder, live, LIVE_SET, &list.set_count);
    return list;
}

static bool works_in_place(const struct step *step) {
    return step->kind >= STEP_LOOKUP && step->kind <= STEP_AGGREGATE;
}

// These write each output separately, and so can leave one out.
static bool can_skip_outputs(const struct step *step) {
    return step->kind <= STEP_SCAN || step->kind == STEP_UNPACK ||
           (step->kind == STEP_EXPAND && step->output_count > 1);
}

static void forget_outputs(struct step *step, uint8_t *live) {
    for (uint32_t at = 0; at < step->output_count; at++) {
        uint8_t *state = &live[step->outputs[at].reg / BATCH_ROOM];
        if (*state == DEAD && can_skip_outputs(step)) {
            step->outputs[at].reg = NO_REGISTER;
        }
        *state = DEAD;
    }
}

static uint8_t *trace(struct tracer *tracer, struct step *first, bool is_nested);

static void add_live(const struct builder *builder, uint8_t *live, const uint8_t *more) {
    for (uint32_t column = 0; column < builder->column_count; column++) {
        live[column] |= more[column];
    }
}

// How many rows are expected to carry each set of this register.
static float carriers_of(const struct step *step, uint32_t set) {
    float carriers = 1;
    for (; step; step = step->next) {
        for (uint32_t at = 0; step->fanout > 1 && at < step->kept.set_count; at++) {
            carriers *= step->kept.sets[at] == set ? step->fanout : 1;
        }
    }
    return carriers;
}

static void trace_step(struct tracer *tracer, struct step *step, uint8_t *live) {
    struct builder *builder = tracer->builder;
    for (uint32_t at = 0; step->branches && at < step->input_count; at++) {
        add_live(builder, live, trace(tracer, step->branches[at], step->is_nested));
    }
    if (works_in_place(step)) {
        step->kept = list_registers(builder, live);
        forget_outputs(step, live);
    } else {
        forget_outputs(step, live);
        step->kept = list_registers(builder, live);
    }
    if (step->kind == STEP_DELTA || step->kind == STEP_IMAGE) {
        step->condenses = carriers_of(step->next, step->outputs[step->output_count - 1].reg) >=
                          LEAST_CARRIERS_TO_CONDENSE;
    }
    if (step->inner) {
        uint8_t *imported = trace(tracer, step->inner, true);
        imported[step->origin / BATCH_ROOM] = DEAD;
        step->imports = list_registers(builder, imported);
        add_live(builder, live, imported);
    }
    for (uint32_t at = 0; at < step->input_count; at++) {
        const struct operand *input = &step->inputs[at];
        if (!input->constant) {
            live[input->reg / BATCH_ROOM] = input->is_set ? LIVE_SET : LIVE_VALUE;
        }
    }
}

// Returns what is live before `first`.
static uint8_t *trace(struct tracer *tracer, struct step *first, bool is_nested) {
    struct builder *builder = tracer->builder;
    VECTOR(struct step *) steps = {0};
    for (struct step *step = first; step; step = step->next) {
        step->is_nested = is_nested;
        step->frame_size = builder->column_count * BATCH_ROOM;
        step->serial = ++tracer->serial;
        VECTOR_PUSH(builder->arena, &steps, step);
    }
    uint8_t *live = ARENA_ARRAY(builder->arena, uint8_t, builder->column_count);
    while (steps.count) {
        trace_step(tracer, steps.items[--steps.count], live);
    }
    return live;
}

struct plan *builder_finish(struct builder *builder, uint32_t *serial) {
    struct tracer tracer = {builder, *serial};
    trace(&tracer, builder->plan->first, false);
    *serial = tracer.serial;
    return builder->plan;
}
