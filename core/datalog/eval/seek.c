// The step that finds the rows between two bounds.
#include "core/datalog/eval/steps.h"

static void copy_stretch(struct output *output, size_t parent, size_t first, size_t end) {
    const struct step *step = output->step;
    while (first < end && !output_is_needless(output, parent)) {
        const size_t count = min_size(end - first, BATCH_SIZE - output->frame.count);
        for (uint32_t at = 0; at < step->output_count; at++) {
            memcpy(output->frame.columns + step->outputs[at].reg + output->frame.count,
                   sorted_values(step->sorted, at) + first, count * sizeof(uint32_t));
        }
        first += count;
        output_extend(output, parent, count);
    }
}

static NOINLINE void find_stretches(const struct step *step, struct frame frame,
                                    struct stretches *found) {
    const uint32_t key_width = step->sorted->shape.table.key_width;
    const uint32_t *inputs[MAX_ARITY + COUNT_OF(step->inequalities)];
    frame_inputs(frame, step, step->input_count, inputs);
    found->count = frame.count;
    sorted_find(step->sorted, inputs, found);
    for (uint32_t at = key_width; at < step->input_count; at++) {
        sorted_narrow(step->sorted, step->inequalities[at - key_width], inputs[at], found);
    }
}

void step_seek(struct machine *machine, const struct step *step, struct frame frame) {
    const size_t size = align_up(sizeof(struct stretches), CACHE_LINE);
    struct stretches *found = machine_push(machine, size);
    find_stretches(step, frame, found);
    struct output output = output_open(machine, step, frame);
    for (size_t row = 0; row < frame.count; row++) {
        const size_t first = found->firsts[row];
        const size_t end = found->ends[row];
        if (first < end) {
            copy_stretch(&output, row, step->extent == SEEK_LAST ? end - 1 : first,
                         step->extent == SEEK_FIRST ? first + 1 : end);
        }
    }
    output_close(&output);
    machine_pop(machine, found, size);
}
