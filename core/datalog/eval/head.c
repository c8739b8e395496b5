// The last step of a rule. Neighbouring rows with one key are made one run, so that the key is
// found once and its set takes all their values together.
#include "core/datalog/eval/sink.h"
#include "core/datalog/eval/steps.h"

enum {
    MERGED_ROOM = BATCH_ROOM * SET_SMALL + 16,
    LONGEST_MERGE = 2048,
};

// Lists the rows whose key differs from that of the row before, and then the frame's end.
static size_t find_runs(const struct table *table, const uint32_t *const *keys, size_t count,
                        uint32_t *starts) {
    starts[0] = 0;
    size_t runs = 1;
    if (table->shape.key_width == 1) {
        const uint32_t *key = keys[0];
        const uint32_t shift = table->key_shift;
        for (size_t row = 1; row < count; row++) {
            starts[runs] = (uint32_t)row;
            runs += (key[row] ^ key[row - 1]) >> shift != 0;
        }
    } else {
        uint32_t differences[BATCH_ROOM];
        memset(differences, 0, count * sizeof *differences);
        for (uint32_t part = 0; part < table->shape.key_width; part++) {
            const uint32_t *key = keys[part];
            for (size_t row = 1; row < count; row++) {
                differences[row] |= key[row] ^ key[row - 1];
            }
        }
        for (size_t row = 1; row < count; row++) {
            starts[runs] = (uint32_t)row;
            runs += differences[row] != 0;
        }
    }
    starts[runs] = (uint32_t)count;
    return runs;
}

static void add_run(struct runs *runs, size_t row, set_word set) {
    runs->rows[runs->count++] = (uint32_t)row;
    runs->sets[row] = set;
}

// Copies the small sets among rows `first` to `end` together. Returns where the copies end.
static uint32_t *merge_small(struct runs *runs, const set_word *sets, size_t first, size_t end,
                             uint32_t *merged) {
    size_t count = 0;
    size_t last_small = first;
    for (size_t row = first; row < end; row++) {
        if (UNLIKELY(!set_is_small(sets[row]))) {
            add_run(runs, row, sets[row]);
            continue;
        }
        count += set_copy_small(sets[row], merged + count);
        last_small = row;
        if (UNLIKELY(count > LONGEST_MERGE)) {
            add_run(runs, row, set_of_span(merged, count));
            merged += count;
            count = 0;
        }
    }
    if (count) {
        add_run(runs, last_small, set_of_span(merged, count));
    }
    return merged + count;
}

static NOINLINE void insert_sets(struct machine *machine, struct runs *runs, const set_word *sets,
                                 const uint32_t *starts, size_t run_count) {
    uint32_t *merged = machine_push(machine, MERGED_ROOM * sizeof *merged);
    uint32_t *next = merged;
    for (size_t run = 0; run < run_count; run++) {
        next = merge_small(runs, sets, starts[run], starts[run + 1], next);
    }
    sink_insert(machine, runs);
    machine_pop(machine, merged, MERGED_ROOM * sizeof *merged);
}

void step_insert(struct machine *machine, const struct step *step, struct frame frame) {
    const uint32_t *keys[MAX_ARITY];
    frame_inputs(frame, step, step->input_count - 1, keys);
    struct runs runs;
    runs.stored = step->goal.stored;
    runs.keys = keys;
    runs.count = 0;
    uint32_t *starts = frame.columns + step->frame_size;
    const size_t run_count = find_runs(runs.stored->primary->table, keys, frame.count, starts);
    const struct operand last = step->inputs[step->input_count - 1];
    if (last.is_set) {
        insert_sets(machine, &runs, frame_sets(frame, last.reg), starts, run_count);
        return;
    }
    const uint32_t *values = frame_values(frame, last);
    for (size_t run = 0; run < run_count; run++) {
        add_run(&runs, starts[run],
                set_of_span(values + starts[run], starts[run + 1] - starts[run]));
    }
    sink_insert(machine, &runs);
}

void step_deliver(struct machine *machine, const struct step *step, struct frame frame) {
    const uint32_t *columns[MAX_ARITY];
    frame_inputs(frame, step, step->input_count, columns);
    const struct address address = {step->goal.stored->number, step->goal.kind,
                                    step->goal.position};
    sink_deliver(machine, address, columns, frame.count);
}

void step_append(struct machine *machine, const struct step *step, struct frame frame) {
    struct rows *rows = step->goal.rows;
    uint32_t *values = rows_extend(rows, machine->worker, (uint32_t)frame.count);
    const size_t width = rows->arity;
    for (size_t column = 0; column < width; column++) {
        const uint32_t *source = frame_values(frame, step->inputs[column]);
        for (size_t row = 0; row < frame.count; row++) {
            values[row * width + column] = source[row];
        }
    }
}
