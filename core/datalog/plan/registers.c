// Finishes a plan: finds what each step must keep, and lets registers share the frame's columns.
#include "core/datalog/plan/builder.h"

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
    VECTOR(struct step *) steps; // each after the one that defines what it reads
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
        step->serial = ++tracer->serial;
        VECTOR_PUSH(builder->arena, &tracer->steps, step);
        VECTOR_PUSH(builder->arena, &steps, step);
    }
    uint8_t *live = ARENA_ARRAY(builder->arena, uint8_t, builder->column_count);
    while (steps.count) {
        trace_step(tracer, steps.items[--steps.count], live);
    }
    return live;
}

// ---- Columns. A register takes one that holds nothing which its step reads or keeps.

struct allotment {
    uint32_t *offsets; // for each register that has been defined, by its first column
    uint32_t *users;   // for each column, the serial of the last step to have use of it
    uint32_t column_count;
};

static void occupy(struct allotment *allotment, const struct step *step, uint32_t offset,
                   bool is_set) {
    allotment->users[offset / BATCH_ROOM] = allotment->users[offset / BATCH_ROOM + is_set] =
        step->serial;
}

static void occupy_list(struct allotment *allotment, const struct step *step,
                        struct register_list list) {
    for (uint32_t at = 0; at < list.value_count + list.set_count; at++) {
        const bool is_set = at >= list.value_count;
        const uint32_t reg = is_set ? list.sets[at - list.value_count] : list.values[at];
        if (allotment->offsets[reg / BATCH_ROOM] != NO_REGISTER) {
            occupy(allotment, step, allotment->offsets[reg / BATCH_ROOM], is_set);
        }
    }
}

static void define(struct allotment *allotment, const struct step *step, uint32_t *reg,
                   bool is_set) {
    uint32_t column = 0;
    while (allotment->users[column] == step->serial ||
           allotment->users[column + is_set] == step->serial) {
        column++;
    }
    allotment->column_count = (uint32_t)max_size(allotment->column_count, column + 1 + is_set);
    *reg = allotment->offsets[*reg / BATCH_ROOM] = column * BATCH_ROOM;
    occupy(allotment, step, *reg, is_set);
}

static void translate_list(const struct allotment *allotment, struct register_list list) {
    for (uint32_t at = 0; at < list.value_count; at++) {
        list.values[at] = allotment->offsets[list.values[at] / BATCH_ROOM];
    }
    for (uint32_t at = 0; at < list.set_count; at++) {
        list.sets[at] = allotment->offsets[list.sets[at] / BATCH_ROOM];
    }
}

static void allot_step(struct allotment *allotment, struct step *step) {
    for (uint32_t at = 0; at < step->input_count; at++) {
        struct operand *input = &step->inputs[at];
        if (!input->constant) {
            input->reg = allotment->offsets[input->reg / BATCH_ROOM];
            occupy(allotment, step, input->reg, input->is_set);
        }
    }
    occupy_list(allotment, step, step->kept);
    occupy_list(allotment, step, step->imports);
    for (uint32_t at = 0; at < step->output_count; at++) {
        if (step->outputs[at].reg != NO_REGISTER) {
            define(allotment, step, &step->outputs[at].reg, step->outputs[at].is_set);
        }
    }
    if (step->inner) {
        define(allotment, step, &step->origin, false);
    }
    translate_list(allotment, step->kept);
    translate_list(allotment, step->imports);
}

struct plan *builder_finish(struct builder *builder, uint32_t *serial) {
    struct tracer tracer = {.builder = builder, .serial = *serial};
    trace(&tracer, builder->plan->first, false);
    *serial = tracer.serial;
    // Sets can leave single columns free between them, so there may be twice as many as registers.
    struct allotment allotment = {
        ARENA_ARRAY(builder->arena, uint32_t, builder->column_count),
        ARENA_ARRAY(builder->arena, uint32_t, 2 * (size_t)builder->column_count + 2), 0};
    memset(allotment.offsets, 0xFF, builder->column_count * sizeof *allotment.offsets);
    for (size_t at = 0; at < tracer.steps.count; at++) {
        allot_step(&allotment, tracer.steps.items[at]);
    }
    for (size_t at = 0; at < tracer.steps.count; at++) {
        tracer.steps.items[at]->frame_size = allotment.column_count * BATCH_ROOM;
    }
    return builder->plan;
}
