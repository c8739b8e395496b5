// The steps that read a table, a bag or a delta from end to end.
#include "core/datalog/eval/delta.h"
#include "core/datalog/eval/steps.h"

static const struct frame no_frame = {NULL, 0};

void source_once(struct machine *machine, const struct step *step) {
    struct output output = output_open(machine, step, no_frame);
    output_extend(&output, 0, 1);
    output_close(&output);
}

// Fills the output's next rows from `count` sets, and from the keys that `keys` point to.
static void add_keyed_sets(struct output *output, size_t parent, const uint32_t *const *keys,
                           size_t count) {
    const struct step *step = output->step;
    for (uint32_t part = 0; part + 1 < step->output_count; part++) {
        if (step->outputs[part].reg != NO_REGISTER) {
            uint32_t *column =
                output->frame.columns + step->outputs[part].reg + output->frame.count;
            for (size_t row = 0; row < count; row++) {
                column[row] = keys[row][part];
            }
        }
    }
    output_extend(output, parent, count);
}

// Where the next rows' sets go. If nothing reads them, that is `unwanted`.
static set_word *next_sets(const struct output *output, set_word *unwanted) {
    const uint32_t reg = output->step->outputs[output->step->output_count - 1].reg;
    return reg == NO_REGISTER ? unwanted : frame_sets(output->frame, reg) + output->frame.count;
}

struct keyed_sets {
    const uint32_t *keys[BATCH_SIZE];
    set_word unwanted[BATCH_SIZE];
};

static void scan_slots(struct output *output, size_t parent, struct slot_array array, size_t first,
                       size_t end) {
    const struct table *table = output->step->table;
    struct keyed_sets *found = machine_push(output->machine, sizeof *found);
    while (first < end) {
        set_word *sets = next_sets(output, found->unwanted);
        const size_t wanted = BATCH_SIZE - output->frame.count;
        size_t count = 0;
        for (; first < end && count < wanted; first++) {
            const struct slot *slot = slot_at(table, array, first);
            const set_word set = set_load(&slot->set);
            set_prefetch_block(set);
            sets[count] = set;
            found->keys[count] = slot->key;
            count += (set != SET_NONE) & (set != SET_EMPTY);
        }
        add_keyed_sets(output, parent, found->keys, count);
    }
    machine_pop(output->machine, found, sizeof *found);
}

void source_slots(struct machine *machine, const struct step *step, struct slot_array array,
                  size_t first, size_t end) {
    struct output output = output_open(machine, step, no_frame);
    scan_slots(&output, 0, array, first, end);
    output_close(&output);
}

void step_scan(struct machine *machine, const struct step *step, struct frame frame) {
    struct output output = output_open(machine, step, frame);
    for (uint32_t shard = 0; shard < step->table->shard_count; shard++) {
        const struct slot_array array = table_slots(step->table, shard);
        for (size_t row = 0; row < frame.count && !slots_are_unused(array); row++) {
            for (size_t first = 0; first < array.count && !output_is_needless(&output, row);
                 first += BATCH_SIZE) {
                scan_slots(&output, row, array, first, min_size(first + BATCH_SIZE, array.count));
            }
        }
    }
    output_close(&output);
}

void source_rows(struct machine *machine, const struct step *step, const struct row_chunk *chunk) {
    const size_t width = step->output_count;
    struct output output = output_open(machine, step, no_frame);
    for (size_t first = 0; first < chunk->count; first += BATCH_SIZE) {
        const size_t count = min_size(chunk->count - first, BATCH_SIZE);
        for (size_t column = 0; column < width; column++) {
            if (step->outputs[column].reg != NO_REGISTER) {
                uint32_t *target = output.frame.columns + step->outputs[column].reg;
                for (size_t row = 0; row < count; row++) {
                    target[row] = chunk->values[(first + row) * width + column];
                }
            }
        }
        output_extend(&output, 0, count);
    }
    output_close(&output);
}

void source_delta(struct machine *machine, const struct step *step, const struct chunk *chunk) {
    const uint32_t key_width = step->output_count - 1;
    struct output output = output_open(machine, step, no_frame);
    struct keyed_sets found;
    const uint32_t *end = chunk->words + chunk->size;
    for (const uint32_t *run = chunk->words; run < end;) {
        set_word *sets = next_sets(&output, found.unwanted);
        size_t count = 0;
        for (; run < end && count < BATCH_SIZE; count++, run = run_after(run, key_width)) {
            found.keys[count] = run;
            sets[count] = run_set(run, key_width);
        }
        add_keyed_sets(&output, 0, found.keys, count);
    }
    output_close(&output);
}
