#include "core/datalog/plan/explain.h"

#include <inttypes.h>

static const char *const verbs[] = {
    [STEP_DELTA] = "for each new tuple of",
    [STEP_BAG] = "scan",
    [STEP_SCAN] = "scan",
    [STEP_LOOKUP] = "look up",
    [STEP_MEMBER] = "check",
    [STEP_NONEMPTY] = "check for any tuple of",
    [STEP_SAME] = "compare",
    [STEP_TEST] = "test",
    [STEP_COMPUTE] = "compute",
    [STEP_PACK] = "make a record",
    [STEP_UNPACK] = "open a record",
    [STEP_EXISTS] = "look for one way through",
    [STEP_AGGREGATE] = "aggregate over",
    [STEP_EXPAND] = "expand",
    [STEP_INTERSECT] = "intersect",
    [STEP_IMAGE] = "unite, without repeats",
    [STEP_SEEK] = "seek between bounds in",
    [STEP_RANGE] = "count through a range",
    [STEP_CHOOSE] = "for each row, follow the shortest of",
    [STEP_INSERT] = "insert into",
    [STEP_DELIVER] = "deliver",
    [STEP_APPEND] = "append",
};

struct writer {
    struct text *text;
    const struct program *program;
};

static void write_columns(const struct writer *writer, const struct relation *relation,
                          const uint32_t *columns, uint32_t count) {
    for (uint32_t at = 0; at < count && relation->arity; at++) {
        text_printf(writer->text, "%s%s", at ? ", " : "", relation->columns[columns[at]].name);
    }
}

static void write_index(const struct writer *writer, const struct stored *stored,
                        const struct table_shape *shape) {
    const struct relation *relation =
        &writer->program->relations[stored->number % writer->program->relation_count];
    text_printf(writer->text, " %s", relation->name);
    if (shape) {
        const bool has_key = shape->columns[0] != shape->columns[shape->key_width];
        text_printf(writer->text, "[");
        write_columns(writer, relation, shape->columns, has_key ? shape->key_width : 0);
        text_printf(writer->text, "%s", has_key ? " -> " : "");
        write_columns(writer, relation, shape->columns + shape->key_width, shape->value_width);
        text_printf(writer->text, "]");
    }
}

static void write_step(const struct writer *writer, const struct step *step, int indent) {
    text_printf(writer->text, "%*s%s%s", indent, "", verbs[step->kind],
                step->is_negated ? " the absence of" : "");
    if (step->kind == STEP_INSERT) {
        write_index(writer, step->goal.stored, &step->goal.stored->primary->table->shape);
        const bool whole = step->inputs[step->input_count - 1].is_set;
        text_printf(writer->text, "%s", whole ? ", a set at a time" : "");
    } else if (step->sorted) {
        write_index(writer, step->stored, &step->sorted->shape.table);
    } else if (step->stored) {
        write_index(writer, step->stored, step->table ? &step->table->shape : NULL);
    } else if (step->literal && step->literal->place) {
        text_printf(writer->text, " (%" PRIu64 ":%" PRIu32 ")", step->literal->place->line,
                    step->literal->place->column);
    }
    text_printf(writer->text, "\n");
}

static void write_steps(const struct writer *writer, const struct step *step, int indent) {
    for (; step; step = step->next) {
        if (verbs[step->kind]) {
            write_step(writer, step, indent);
        }
        write_steps(writer, step->inner, indent + 2);
        for (uint32_t at = 0; step->branches && at < step->input_count; at++) {
            text_printf(writer->text, "%*s%" PRIu32 ":\n", indent + 2, "", at + 1);
            write_steps(writer, step->branches[at], indent + 4);
        }
    }
}

void plan_explain(struct text *text, const struct program *program, const struct plan *plan) {
    write_steps(&(struct writer){text, program}, plan->first, 2);
}
