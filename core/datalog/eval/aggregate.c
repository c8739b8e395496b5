// Aggregates. The inner steps run on a whole frame at once, and each of their rows adds to the
// total of the row that it came from.
#include <math.h>

#include "core/datalog/eval/float_sum.h"
#include "core/datalog/eval/memo.h"
#include "core/datalog/eval/steps.h"
#include "core/datalog/rank.h"

enum {
    COSTLY_ROWS = 16 // for each total of a frame, on average
};

struct totals {
    const struct literal *literal;
    uint32_t counts[BATCH_ROOM]; // modulo 2^32; for min and max, 1 if there is a value
    uint32_t values[BATCH_ROOM];
    uint32_t sources[BATCH_ROOM]; // the row that computes each row's total
    bool has_total[BATCH_ROOM];
    struct float_sum sums[];
};

static float as_float(uint32_t bits, enum type_kind type) {
    float value = type == TYPE_UNSIGNED ? (float)bits : (float)(int32_t)bits;
    if (type == TYPE_FLOAT) {
        memcpy(&value, &bits, sizeof value);
    }
    return value;
}

static bool sums_floats(const struct literal *literal) {
    const enum aggregate_kind kind = literal->aggregate->kind;
    return kind == AGGREGATE_MEAN || (kind == AGGREGATE_SUM && literal->type == TYPE_FLOAT);
}

// ---- Adding up.

static void count_rows(struct totals *totals, const struct step *step, struct frame frame) {
    const uint32_t *origins = frame_values(frame, step->inputs[0]);
    for (size_t row = 0; row < frame.count; row++) {
        uint32_t ways = 1;
        for (uint32_t input = 1; input < step->input_count; input++) {
            ways *= set_size(frame_sets(frame, step->inputs[input].reg)[row]);
        }
        totals->counts[origins[row]] += ways;
    }
}

static void keep_extremes(struct totals *totals, const uint32_t *origins, const uint32_t *values,
                          size_t count) {
    const enum type_kind type = totals->literal->type;
    const uint32_t flip = totals->literal->aggregate->kind == AGGREGATE_MAX ? UINT32_MAX : 0;
    for (size_t row = 0; row < count; row++) {
        uint32_t *best = &totals->values[origins[row]];
        const bool is_better =
            (value_rank(values[row], type) ^ flip) < (value_rank(*best, type) ^ flip);
        *best = is_better || !totals->counts[origins[row]] ? values[row] : *best;
        totals->counts[origins[row]] = 1;
    }
}

void step_accumulate(struct machine *machine, const struct step *step, struct frame frame) {
    struct totals *totals = machine->nested;
    const struct literal *literal = totals->literal;
    if (literal->aggregate->kind == AGGREGATE_COUNT) {
        count_rows(totals, step, frame);
        return;
    }
    const uint32_t *origins = frame_values(frame, step->inputs[0]);
    const uint32_t *values = frame_values(frame, step->inputs[1]);
    if (sums_floats(literal)) {
        for (size_t row = 0; row < frame.count; row++) {
            float_sum_add(&totals->sums[origins[row]], as_float(values[row], literal->type));
        }
    } else if (literal->aggregate->kind == AGGREGATE_SUM) {
        for (size_t row = 0; row < frame.count; row++) {
            totals->values[origins[row]] += values[row];
        }
    } else {
        keep_extremes(totals, origins, values, frame.count);
    }
}

// Returns false if the aggregate has no value.
static bool finish_total(const struct totals *totals, size_t row, uint32_t *result) {
    const enum aggregate_kind kind = totals->literal->aggregate->kind;
    if (!sums_floats(totals->literal)) {
        *result = kind == AGGREGATE_COUNT ? totals->counts[row] : totals->values[row];
        return kind == AGGREGATE_COUNT || kind == AGGREGATE_SUM || totals->counts[row];
    }
    const struct float_sum *sum = &totals->sums[row];
    const float total = float_sum_total(sum);
    const float value = kind == AGGREGATE_MEAN && sum->count ? total / (float)sum->count : total;
    memcpy(result, &value, sizeof value);
    return kind == AGGREGATE_SUM || sum->count;
}

// Fills in the totals that are remembered, and lists one row for each of the others.
static size_t recall(struct machine *machine, const struct step *step, struct frame frame,
                     struct totals *totals, uint32_t *unknown) {
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        const struct recollection known = memo_recall(machine, step, frame, row);
        const bool is_pending = known.kind == RECALL_PENDING;
        totals->sources[row] = is_pending ? known.value : (uint32_t)row;
        totals->has_total[row] = known.kind == RECALL_TOTAL;
        frame.columns[step->outputs[0].reg + row] = known.value;
        unknown[count] = (uint32_t)row;
        count += is_pending && known.value == row;
    }
    return count;
}

static void compute(struct machine *machine, const struct step *step, struct frame frame,
                    struct totals *totals, const uint32_t *rows, size_t count) {
    for (size_t at = 0; at < count; at++) {
        totals->counts[rows[at]] = totals->values[rows[at]] = 0;
        if (sums_floats(step->literal)) {
            totals->sums[rows[at]] = (struct float_sum){0};
        }
    }
    const uint64_t work_before = machine->work;
    pipeline_run_inner(machine, step, frame, rows, count, totals);
    const bool was_costly = machine->work - work_before > COSTLY_ROWS * count;
    uint32_t *results = frame.columns + step->outputs[0].reg;
    for (size_t at = 0; at < count; at++) {
        const uint32_t row = rows[at];
        totals->has_total[row] = finish_total(totals, row, &results[row]);
        const struct recollection total = {totals->has_total[row] ? RECALL_TOTAL : RECALL_NO_TOTAL,
                                           results[row]};
        memo_store(machine, step, frame, row, total, was_costly);
    }
}

size_t step_aggregate(struct machine *machine, const struct step *step, struct frame frame,
                      uint32_t *passing) {
    const size_t sums = sums_floats(step->literal) ? frame.count : 0;
    const size_t size =
        align_up(sizeof(struct totals) + sums * sizeof(struct float_sum), CACHE_LINE);
    struct totals *totals = machine_push(machine, size);
    totals->literal = step->literal;
    const size_t unknown = recall(machine, step, frame, totals, passing);
    if (unknown) {
        compute(machine, step, frame, totals, passing, unknown);
    }
    uint32_t *results = frame.columns + step->outputs[0].reg;
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        results[row] = results[totals->sources[row]];
        passing[count] = (uint32_t)row;
        count += totals->has_total[totals->sources[row]];
    }
    machine_pop(machine, totals, size);
    return count;
}
