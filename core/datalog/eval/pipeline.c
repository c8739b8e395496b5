// The dispatch loop. A step that fills new frames calls it again for each, so the C stack grows
// with the number of joins in a rule, by a small frame each.
#include "core/datalog/eval/steps.h"

void pipeline_run(struct machine *machine, const struct step *step, struct frame frame) {
    for (;; step = step->next) {
        uint32_t *passing = frame.columns + step->frame_size;
        size_t count = frame.count;
        switch (step->kind) {
        case STEP_LOOKUP:
            count = step_lookup(step, frame, passing);
            break;
        case STEP_MEMBER:
            count = step_member(step, frame, passing);
            break;
        case STEP_NONEMPTY:
            count = table_is_empty(step->table) == step->is_negated ? count : 0;
            break;
        case STEP_SAME:
            count = step_same(step, frame, passing);
            break;
        case STEP_TEST:
            count =
                scalar_test(machine->scalar, step->literal, frame_values(frame, step->inputs[0]),
                            frame_values(frame, step->inputs[1]), count, passing);
            break;
        case STEP_COMPUTE:
            step_compute(machine, step, frame);
            break;
        case STEP_PACK:
            step_pack(machine, step, frame);
            break;
        case STEP_UNPACK:
            count = step_unpack(machine, step, frame, passing);
            break;
        case STEP_EXISTS:
            count = step_exists(machine, step, frame, passing);
            break;
        case STEP_AGGREGATE:
            count = step_aggregate(machine, step, frame, passing);
            break;
        case STEP_SCAN:
            step_scan(machine, step, frame);
            return;
        case STEP_EXPAND:
            step_expand(machine, step, frame);
            return;
        case STEP_INTERSECT:
            step_intersect(machine, step, frame);
            return;
        case STEP_IMAGE:
            step_image(machine, step, frame);
            return;
        case STEP_SEEK:
            step_seek(machine, step, frame);
            return;
        case STEP_RANGE:
            step_range(machine, step, frame);
            return;
        case STEP_CHOOSE:
            step_choose(machine, step, frame);
            return;
        case STEP_ACCUMULATE:
            step_accumulate(machine, step, frame);
            return;
        case STEP_WITNESS:
            step_witness(machine, step, frame);
            return;
        case STEP_COLLECT:
            step_collect(machine, step, frame);
            return;
        case STEP_INSERT:
            step_insert(machine, step, frame);
            return;
        case STEP_DELIVER:
            step_deliver(machine, step, frame);
            return;
        case STEP_APPEND:
            step_append(machine, step, frame);
            return;
        case STEP_ONCE:
        case STEP_DELTA:
        case STEP_BAG:
            break; // a source has filled the frame already
        }
        if (count < frame.count) {
            if (!count) {
                return;
            }
            frame.count = count;
            frame_gather(&step->kept, frame, passing, frame);
        }
    }
}
