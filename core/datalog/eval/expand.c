// The steps that make several rows of one.
#include "core/datalog/eval/steps.h"
#include "core/datalog/store/list.h"

enum {
    FIRST_CANDIDATES = 4
};

static uint32_t *next_value(const struct output *output) {
    return output->frame.columns + output->step->outputs[0].reg + output->frame.count;
}

static size_t rows_wanted(const struct output *output) {
    return BATCH_SIZE - output->frame.count;
}

static NOINLINE void expand_large(struct output *output, size_t row, set_word set) {
    for (struct set_cursor cursor = {.set = set};
         !cursor.at_end && !output_is_needless(output, row);) {
        output_extend(output, row, set_read(&cursor, next_value(output), rows_wanted(output)));
    }
}

static void copy_list_rows(const struct output *output, const uint32_t *values, size_t count) {
    const uint32_t width = output->step->output_count;
    for (uint32_t column = 0; column < width; column++) {
        const uint32_t reg = output->step->outputs[column].reg;
        if (reg == NO_REGISTER) {
            continue;
        }
        uint32_t *target = output->frame.columns + reg + output->frame.count;
        for (size_t at = 0; at < count; at++) {
            target[at] = values[at * width + column];
        }
    }
}

static void expand_list(struct output *output, size_t row, struct list_view list) {
    while (list.count && !output_is_needless(output, row)) {
        const size_t count = min_size(list.count, rows_wanted(output));
        copy_list_rows(output, list.values, count);
        list.values += count * output->step->output_count;
        list.count -= (uint32_t)count;
        output_extend(output, row, count);
    }
}

// Writes the first few rows of a long set or list, and none of a short one. Returns how many.
static size_t read_candidates(const struct output *output, set_word set) {
    const size_t wanted = min_size(FIRST_CANDIDATES, rows_wanted(output));
    if (output->step->output_count == 1) {
        struct set_cursor cursor = {.set = set};
        return set_is_small(set) ? 0
                                 : min_size(set_read(&cursor, next_value(output), wanted), wanted);
    }
    const struct list_view list = list_view(set);
    const size_t count = list.count > SET_SMALL ? wanted : 0;
    copy_list_rows(output, list.values, count);
    return count;
}

// A row learns of its witness only when a frame is run, and one long set fills a frame alone. So a
// search first tries a few values of each, side by side. It does no harm to try those again.
static NOINLINE void try_first_candidates(struct output *output, const set_word *sets) {
    for (size_t row = 0; row < output->from.count; row++) {
        if (!output_is_needless(output, row)) {
            output_extend(output, row, read_candidates(output, sets[row]));
        }
    }
    if (output->frame.count) {
        output_flush(output);
    }
}

void step_expand(struct machine *machine, const struct step *step, struct frame frame) {
    const set_word *sets = frame_sets(frame, step->inputs[0].reg);
    struct output output = output_open(machine, step, frame);
    if (step->search) {
        try_first_candidates(&output, sets);
    }
    for (size_t row = 0; row < frame.count; row++) {
        if (step->output_count > 1) {
            expand_list(&output, row, list_view(sets[row]));
        } else if (LIKELY(set_is_small(sets[row]))) {
            output_extend(&output, row, set_copy_small(sets[row], next_value(&output)));
        } else {
            expand_large(&output, row, sets[row]);
        }
    }
    output_close(&output);
}

static set_word input_set(const struct step *step, struct frame frame, uint32_t input, size_t row) {
    return frame_sets(frame, step->inputs[input].reg)[row];
}

static uint32_t smallest_input(const struct step *step, struct frame frame, size_t row) {
    uint32_t smallest = 0;
    uint32_t least = UINT32_MAX;
    for (uint32_t input = 0; input < step->input_count; input++) {
        const uint32_t size = set_size(input_set(step, frame, input, row));
        smallest = size < least ? input : smallest;
        least = size < least ? size : least;
    }
    return smallest;
}

static void intersect_row(struct output *output, size_t row) {
    const struct step *step = output->step;
    const uint32_t smallest = smallest_input(step, output->from, row);
    const uint32_t second = smallest == 0;
    struct set_cursor cursor = {.set = input_set(step, output->from, smallest, row)};
    while (!cursor.at_end && !output_is_needless(output, row)) {
        uint32_t *values = next_value(output);
        size_t count = set_read_filtered(&cursor, input_set(step, output->from, second, row), true,
                                         values, rows_wanted(output));
        for (uint32_t input = second + 1; input < step->input_count; input++) {
            if (input != smallest) {
                count = set_filter(input_set(step, output->from, input, row), true, values, count,
                                   values);
            }
        }
        output_extend(output, row, count);
    }
}

void step_intersect(struct machine *machine, const struct step *step, struct frame frame) {
    struct output output = output_open(machine, step, frame);
    for (size_t row = 0; row < frame.count; row++) {
        intersect_row(&output, row);
    }
    output_close(&output);
}

void step_choose(struct machine *machine, const struct step *step, struct frame frame) {
    uint32_t *choices = frame.columns + step->frame_size;
    for (size_t row = 0; row < frame.count; row++) {
        choices[row] = smallest_input(step, frame, row);
    }
    struct frame branch = {machine_push(machine, frame_bytes(step)), 0};
    uint32_t *rows = branch.columns + step->frame_size;
    for (uint32_t input = 0; input < step->input_count; input++) {
        branch.count = 0;
        for (size_t row = 0; row < frame.count; row++) {
            rows[branch.count] = (uint32_t)row;
            branch.count += choices[row] == input;
        }
        if (branch.count) {
            frame_gather(&step->kept, frame, rows, branch);
            pipeline_run(machine, step->branches[input], branch);
        }
    }
    machine_pop(machine, branch.columns, frame_bytes(step));
}

// ---- Ranges. A double holds every value of the three numeric types exactly.

static double as_double(uint32_t bits, enum type_kind type) {
    if (type != TYPE_FLOAT) {
        return type == TYPE_UNSIGNED ? (double)bits : (double)(int32_t)bits;
    }
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static uint32_t as_bits(double value, enum type_kind type) {
    if (type != TYPE_FLOAT) {
        return (uint32_t)(int64_t)value;
    }
    const float narrow = (float)value;
    uint32_t bits = 0;
    memcpy(&bits, &narrow, sizeof bits);
    return bits;
}

// A step of zero, or one too small to move a float, gives its value once.
static void count_through(struct output *output, size_t row, double value, double end,
                          double stride) {
    const enum type_kind type = output->step->literal->type;
    while (stride > 0 ? value < end : stride < 0 ? value > end : value != end) {
        *next_value(output) = as_bits(value, type);
        output_extend(output, row, 1);
        const double next = type == TYPE_FLOAT ? (float)value + (float)stride : value + stride;
        if (!(next < value || next > value)) {
            return;
        }
        value = next;
    }
}

void step_range(struct machine *machine, const struct step *step, struct frame frame) {
    const enum type_kind type = step->literal->type;
    struct output output = output_open(machine, step, frame);
    for (size_t row = 0; row < frame.count; row++) {
        const double first = as_double(frame_values(frame, step->inputs[0])[row], type);
        const double end = as_double(frame_values(frame, step->inputs[1])[row], type);
        const double toward_end = first <= end ? 1 : -1;
        count_through(&output, row, first, end,
                      step->input_count > 2
                          ? as_double(frame_values(frame, step->inputs[2])[row], type)
                          : toward_end);
    }
    output_close(&output);
}
