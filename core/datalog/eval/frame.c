#include "core/datalog/eval/frame.h"

#include "core/datalog/eval/share.h"

#define FOUR_FROM(n) (n), (n) + 1, (n) + 2, (n) + 3
#define SIXTEEN_FROM(n) FOUR_FROM(n), FOUR_FROM((n) + 4), FOUR_FROM((n) + 8), FOUR_FROM((n) + 12)
#define SIXTY_FOUR_FROM(n)                                                                         \
    SIXTEEN_FROM(n), SIXTEEN_FROM((n) + 16), SIXTEEN_FROM((n) + 32), SIXTEEN_FROM((n) + 48)

enum {
    FLUSHES_BEFORE_SHARING = 4
};

const uint32_t *every_row(void) {
    static const uint32_t rows[] = {SIXTY_FOUR_FROM(0),   SIXTY_FOUR_FROM(64),
                                    SIXTY_FOUR_FROM(128), SIXTY_FOUR_FROM(192),
                                    SIXTY_FOUR_FROM(256), SIXTEEN_FROM(320)};
    _Static_assert(COUNT_OF(rows) == BATCH_ROOM, "one for each row of a frame");
    return rows;
}

void frame_gather(const struct register_list *registers, struct frame from, const uint32_t *rows,
                  struct frame into) {
    for (uint32_t at = 0; at < registers->value_count; at++) {
        const uint32_t *source = from.columns + registers->values[at];
        uint32_t *target = into.columns + registers->values[at];
#pragma GCC unroll 4
        for (size_t row = 0; row < into.count; row++) {
            target[row] = source[rows[row]];
        }
    }
    for (uint32_t at = 0; at < registers->set_count; at++) {
        const set_word *source = frame_sets(from, registers->sets[at]);
        set_word *target = frame_sets(into, registers->sets[at]);
#pragma GCC unroll 4
        for (size_t row = 0; row < into.count; row++) {
            target[row] = source[rows[row]];
        }
    }
}

// Runs the later steps with the step's long spans as bitmaps, which unite a word at a time.
static NOINLINE void run_condensed(struct machine *machine, const struct step *step,
                                   struct frame frame) {
    set_word *sets = frame_sets(frame, step->outputs[step->output_count - 1].reg);
    size_t size = CACHE_LINE;
    for (size_t row = 0; row < frame.count; row++) {
        size += set_is_small(sets[row])
                    ? 0
                    : align_up(set_size_field(sets[row]) * sizeof(uint32_t), 16);
    }
    char *block = machine_push(machine, size);
    char *scratch = block;
    for (size_t row = 0; row < frame.count && size > CACHE_LINE; row++) {
        sets[row] = set_is_small(sets[row]) ? sets[row] : set_condense(sets[row], &scratch);
    }
    pipeline_run(machine, step->next, frame);
    machine_pop(machine, block, size);
}

void output_flush(struct output *output) {
    struct machine *machine = output->machine;
    const struct step *step = output->step;
    const struct frame frame = output->frame;
    output->frame.count = 0;
    frame_gather(&step->kept, output->from, output->parents, frame);
    machine->work += frame.count;
    machine->worker->counts.tuples += frame.count;
    if (step->condenses) {
        run_condensed(machine, step, frame);
    } else if (++output->flushes <= FLUSHES_BEFORE_SHARING || !share_frame(machine, step, frame)) {
        pipeline_run(machine, step->next, frame);
    }
    if (frame.count >= BATCH_SIZE) {
        worker_poll(machine->worker);
    }
}

void pipeline_run_inner(struct machine *machine, const struct step *step, struct frame frame,
                        const uint32_t *rows, size_t count, void *context) {
    const struct frame inner = {machine_push(machine, frame_bytes(step)), count};
    frame_gather(&step->imports, frame, rows, inner);
    memcpy(inner.columns + step->origin, rows, count * sizeof *rows);
    void *outer = machine->nested;
    machine->nested = context;
    pipeline_run(machine, step->inner, inner);
    machine->nested = outer;
    machine_pop(machine, inner.columns, frame_bytes(step));
}
