// The steps that work on a frame in place.
#include "core/datalog/eval/steps.h"

enum {
    PREFETCH_DISTANCE = 12
};

static void find_sets(const struct step *step, struct frame frame, set_word *sets) {
    const uint32_t *keys[MAX_ARITY];
    frame_inputs(frame, step, step->table->shape.key_width, keys);
    table_find(step->table, keys, frame.count, sets);
}

size_t step_lookup(const struct step *step, struct frame frame, uint32_t *passing) {
    set_word unwanted[BATCH_ROOM];
    set_word *sets = step->output_count ? frame_sets(frame, step->outputs[0].reg) : unwanted;
    find_sets(step, frame, sets);
    const bool is_negated = step->is_negated;
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        passing[count] = (uint32_t)row;
        count += ((sets[row] != SET_NONE) & (sets[row] != SET_EMPTY)) != is_negated;
    }
    return count;
}

size_t step_member(const struct step *step, struct frame frame, uint32_t *passing) {
    set_word sets[BATCH_ROOM];
    find_sets(step, frame, sets);
    const uint32_t *values = frame_values(frame, step->inputs[step->input_count - 1]);
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        const size_t ahead = row + PREFETCH_DISTANCE;
        if (ahead < frame.count && set_form(sets[ahead]) > SET_SPAN) {
            set_prefetch(sets[ahead], &values[ahead], 1);
        }
        passing[count] = (uint32_t)row;
        count += set_contains(sets[row], values[row]) != step->is_negated;
    }
    return count;
}

size_t step_same(const struct step *step, struct frame frame, uint32_t *passing) {
    const uint32_t *left = frame_values(frame, step->inputs[0]);
    const uint32_t *right = frame_values(frame, step->inputs[1]);
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        passing[count] = (uint32_t)row;
        count += left[row] == right[row];
    }
    return count;
}

void step_compute(struct machine *machine, const struct step *step, struct frame frame) {
    uint32_t *results = frame.columns + step->outputs[0].reg;
    const enum operation operation = step->literal->operation;
    if (operation == OPERATION_AUTOINC || operation == OPERATION_ITERATION) {
        struct engine *engine = machine->engine;
        for (size_t row = 0; row < frame.count; row++) {
            results[row] = operation == OPERATION_AUTOINC ? engine->next_autoinc++ : engine->round;
        }
        return;
    }
    const uint32_t *operands[MAX_ARITY];
    frame_inputs(frame, step, step->input_count, operands);
    scalar_compute(machine->scalar, step->literal, operands, frame.count, results);
}

void step_pack(struct machine *machine, const struct step *step, struct frame frame) {
    const size_t width = step->input_count;
    const size_t size = align_up(frame.count * width * sizeof(uint32_t) + 1, CACHE_LINE);
    uint32_t *fields = machine_push(machine, size);
    for (size_t field = 0; field < width; field++) {
        const uint32_t *column = frame_values(frame, step->inputs[field]);
        for (size_t row = 0; row < frame.count; row++) {
            fields[row * width + field] = column[row];
        }
    }
    struct span records[BATCH_ROOM];
    for (size_t row = 0; row < frame.count; row++) {
        records[row] =
            (struct span){(const char *)(fields + row * width), (uint32_t)(width * sizeof *fields)};
    }
    interner_add_many(machine->engine->dictionary.records, machine->worker, records, frame.count,
                      frame.columns + step->outputs[0].reg);
    machine_pop(machine, fields, size);
}

// Nil does not unpack, and neither does another branch of an algebraic type with more or fewer
// fields.
size_t step_unpack(const struct machine *machine, const struct step *step, struct frame frame,
                   uint32_t *passing) {
    const uint32_t *numbers = frame_values(frame, step->inputs[0]);
    struct span records[BATCH_ROOM];
    for (size_t row = 0; row < frame.count; row++) {
        records[row] = interner_get(machine->engine->dictionary.records, numbers[row]);
    }
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        if (!records[row].bytes || records[row].length != step->output_count * sizeof(uint32_t)) {
            continue;
        }
        passing[count++] = (uint32_t)row;
        for (uint32_t field = 0; field < step->output_count; field++) {
            if (step->outputs[field].reg != NO_REGISTER) {
                memcpy(&frame.columns[step->outputs[field].reg + row],
                       records[row].bytes + field * sizeof(uint32_t), sizeof(uint32_t));
            }
        }
    }
    return count;
}
