// Keeps the rows for which the inner steps yield anything. Those of them that fill frames pass over
// a row as soon as its origin has a witness.
#include "core/datalog/eval/steps.h"

size_t step_exists(struct machine *machine, const struct step *step, struct frame frame,
                   uint32_t *passing) {
    bool has_witness[BATCH_ROOM];
    memset(has_witness, false, frame.count);
    pipeline_run_inner(machine, step, frame, every_row(), frame.count, has_witness);
    size_t count = 0;
    for (size_t row = 0; row < frame.count; row++) {
        passing[count] = (uint32_t)row;
        count += has_witness[row];
    }
    return count;
}

void step_witness(const struct machine *machine, const struct step *step, struct frame frame) {
    bool *has_witness = machine->nested;
    const uint32_t *origins = frame_values(frame, step->inputs[0]);
    for (size_t row = 0; row < frame.count; row++) {
        has_witness[origins[row]] = true;
    }
}
