// Plans that move a whole relation.
#include "core/datalog/plan/builder.h"
#include "core/datalog/plan/planner.h"

struct index *planner_require_primary(struct planner *planner, struct stored *stored) {
    struct index *primary =
        stored_require_primary(stored, planner->leader, stored->width - 1, WHOLE_KEY);
    if (!primary->is_filled) {
        VECTOR_PUSH(planner->database->arena, &planner->unfilled, stored);
    }
    return primary;
}

static bool takes_sets(struct goal goal, const struct table *source) {
    if (goal.kind != GOAL_INSERT || source->key_shift) {
        return false;
    }
    const struct table_shape *shape = &goal.stored->primary->table->shape;
    return shape->columns[shape->key_width] == source->shape.columns[shape->key_width];
}

static void scan_table(struct builder *builder, struct step ***tail, const struct table *table,
                       bool keeps_sets, struct operand *tuple) {
    const struct table_shape *shape = &table->shape;
    struct step *scan = builder_add_step(builder, tail, STEP_SCAN, NULL, 0);
    scan->table = table;
    builder_add_outputs(builder, scan, shape->key_width + 1, true);
    for (uint32_t at = 0; at <= shape->key_width; at++) {
        tuple[shape->columns[at]] = scan->outputs[at];
    }
    if (!keeps_sets) {
        struct operand *values = &tuple[shape->columns[shape->key_width]];
        struct step *expand = builder_add_step(builder, tail, STEP_EXPAND, values, 1);
        builder_add_outputs(builder, expand, 1, false);
        *values = expand->outputs[0];
    }
}

struct plan *plan_copy(struct planner *planner, struct stored *source, struct goal goal) {
    struct builder builder = builder_start(planner->leader);
    struct step **tail = &builder.plan->first;
    struct operand *tuple = ARENA_ARRAY(builder.arena, struct operand, source->width);
    if (source->primary && source->primary->is_filled) {
        const struct table *table = source->primary->table;
        scan_table(&builder, &tail, table, takes_sets(goal, table), tuple);
    } else {
        struct step *scan = builder_add_step(&builder, &tail, STEP_BAG, NULL, 0);
        builder_add_outputs(&builder, scan, source->width, false);
        memcpy(tuple, scan->outputs, source->width * sizeof *tuple);
    }
    builder.plan->first->stored = source;
    builder.plan->cost = (double)stored_size(source);
    builder_add_goal(&builder, &tail, goal, tuple, source->width);
    return builder_finish(&builder, &planner->last_serial);
}
