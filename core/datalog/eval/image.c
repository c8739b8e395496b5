// The union, for each row, of the sets that its inner steps find.
//
// A repeat that gets through costs only time, and for the same reason a union may leave in several
// pieces.
#include "core/datalog/eval/repeats.h"
#include "core/datalog/eval/steps.h"

enum {

    MOST_VALUES = SET_LONGEST_SPAN - BATCH_ROOM, // in the pieces of one frame
};

struct image {
    struct output output;
    void *outer;     // what `machine->nested` is to the later steps
    uint32_t origin; // the row whose union is being collected
    uint32_t stamp;
    size_t first;    // its first value
    size_t filtered; // the first that may be a repeat
    size_t count;
    uint32_t values[SET_LONGEST_SPAN + 1];
};

// Drops the repeats among the values that the filter has not seen yet.
static void drop_repeats(struct image *image) {
    image->filtered +=
        repeats_drop(image->output.machine->repeats, image->stamp, image->values + image->filtered,
                     image->count - image->filtered);
    image->count = image->filtered;
}

// Makes a row of the values collected since the last one.
static void end_piece(struct image *image, bool must_flush) {
    struct output *output = &image->output;
    drop_repeats(image);
    if (image->count > image->first) {
        frame_sets(output->frame, output->step->outputs[0].reg)[output->frame.count] =
            set_of_span(image->values + image->first, image->count - image->first);
        output->parents[output->frame.count++] = image->origin;
    }
    if (output->frame.count >= (must_flush ? 1 : BATCH_SIZE)) {
        struct machine *machine = output->machine;
        void *nested = machine->nested;
        machine->nested = image->outer;
        output_flush(output);
        machine->nested = nested;
        image->count = 0;
    }
    image->first = image->filtered = image->count;
    image->stamp = repeats_new_stamp(output->machine->repeats);
}

static NOINLINE void make_room(struct image *image) {
    drop_repeats(image);
    if (image->count > MOST_VALUES * 3 / 4) {
        end_piece(image, true);
    }
}

static inline void count_collected(struct image *image, size_t count) {
    image->count += count;
    if (UNLIKELY(image->count > MOST_VALUES)) {
        make_room(image);
    }
}

void step_collect(struct machine *machine, const struct step *step, struct frame frame) {
    struct image *image = machine->nested;
    const uint32_t *origins = frame_values(frame, step->inputs[0]);
    const set_word *sets = frame_sets(frame, step->inputs[1].reg);
    for (size_t row = 0; row < frame.count; row++) {
        if (origins[row] != image->origin) {
            end_piece(image, image->first > MOST_VALUES / 2);
            image->origin = origins[row];
        }
        if (LIKELY(set_is_small(sets[row]))) {
            count_collected(image, set_copy_small(sets[row], image->values + image->count));
            continue;
        }
        for (struct set_cursor cursor = {.set = sets[row]}; !cursor.at_end;) {
            count_collected(image, set_read(&cursor, image->values + image->count, BATCH_SIZE));
        }
    }
}

void step_image(struct machine *machine, const struct step *step, struct frame frame) {
    if (!machine->repeats) {
        machine->repeats = ARENA_NEW(&machine->arena, struct repeats);
    }
    const size_t size = align_up(sizeof(struct image), CACHE_LINE);
    struct image *image = machine_push(machine, size);
    image->output = output_open(machine, step, frame);
    image->outer = machine->nested;
    image->origin = 0;
    image->stamp = repeats_new_stamp(machine->repeats);
    image->first = image->filtered = image->count = 0;
    pipeline_run_inner(machine, step, frame, every_row(), frame.count, image);
    end_piece(image, true);
    output_close(&image->output);
    machine_pop(machine, image, size);
}
