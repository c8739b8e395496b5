// Aggregates. The inner steps run on a whole frame at once, and each of their rows adds to the
// total of the row that it came from.
//
// A worker remembers recent totals by their inputs, so the many rows of a heavy group pay for it
// once and not once each.
#include <math.h>

#include "core/datalog/eval/float_sum.h"
#include "core/datalog/eval/steps.h"

enum {
    MEMO_INPUTS = 4,
    MEMO_LOG = 12,
};

enum memo_state {
    MEMO_PENDING, // `value` is the row of this frame that will get the total
    MEMO_TOTAL,
    MEMO_NO_TOTAL,
};

struct memo_key {
    uint32_t serial;
    uint32_t generation;
    uint32_t inputs[MEMO_INPUTS];
};

struct memo {
    struct memo_key key;
    enum memo_state state;
    uint32_t value;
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

// An unsigned number that sorts as the value does.
static uint32_t rank_of(uint32_t bits, enum type_kind type) {
    const uint32_t sign = 0x80000000U;
    if (type == TYPE_FLOAT) {
        return bits & sign ? ~bits : bits | sign;
    }
    return type == TYPE_UNSIGNED ? bits : bits ^ sign;
}

static void keep_extremes(struct totals *totals, const uint32_t *origins, const uint32_t *values,
                          size_t count) {
    const enum type_kind type = totals->literal->type;
    const uint32_t flip = totals->literal->aggregate->kind == AGGREGATE_MAX ? UINT32_MAX : 0;
    for (size_t row = 0; row < count; row++) {
        uint32_t *best = &totals->values[origins[row]];
        const bool is_better = (rank_of(values[row], type) ^ flip) < (rank_of(*best, type) ^ flip);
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

// ---- Remembering.

static struct memo *memo_for(struct machine *machine, const struct step *step, struct frame frame,
                             size_t row, struct memo_key *key) {
    *key = (struct memo_key){step->serial, machine->engine->generation, {0}};
    uint64_t hash = step->serial;
    for (uint32_t input = 0; input < step->input_count; input++) {
        key->inputs[input] = frame_values(frame, step->inputs[input])[row];
        hash = ((hash << 32 | hash >> 32) ^ key->inputs[input]) * 0x9E3779B97F4A7C15U;
    }
    return &machine->memos[(hash >> (64 - MEMO_LOG) ^ step->serial) % (1U << MEMO_LOG)];
}

// Fills in the totals that are remembered, and lists one row for each of the others.
static size_t recall(struct machine *machine, const struct step *step, struct frame frame,
                     struct totals *totals, uint32_t *unknown) {
    if (!machine->memos) {
        machine->memos = ARENA_ARRAY(&machine->arena, struct memo, 1U << MEMO_LOG);
    }
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        totals->sources[row] = (uint32_t)row;
        if (step->input_count > MEMO_INPUTS) {
            unknown[count++] = (uint32_t)row;
            continue;
        }
        struct memo_key key;
        struct memo *memo = memo_for(machine, step, frame, row, &key);
        if (memcmp(&memo->key, &key, sizeof key) != 0) {
            *memo = (struct memo){key, MEMO_PENDING, (uint32_t)row};
            unknown[count++] = (uint32_t)row;
        } else if (memo->state == MEMO_PENDING) {
            totals->sources[row] = memo->value;
        } else {
            frame.columns[step->outputs[0].reg + row] = memo->value;
            totals->has_total[row] = memo->state == MEMO_TOTAL;
        }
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
    pipeline_run_inner(machine, step, frame, rows, count, totals);
    uint32_t *results = frame.columns + step->outputs[0].reg;
    for (size_t at = 0; at < count; at++) {
        const uint32_t row = rows[at];
        totals->has_total[row] = finish_total(totals, row, &results[row]);
        if (step->input_count <= MEMO_INPUTS) {
            struct memo_key key;
            struct memo *memo = memo_for(machine, step, frame, row, &key);
            *memo = (struct memo){key, totals->has_total[row] ? MEMO_TOTAL : MEMO_NO_TOTAL,
                                  results[row]};
        }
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
