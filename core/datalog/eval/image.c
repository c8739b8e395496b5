// The union, for each row, of the sets that its inner steps find.
//
// Repeats are dropped by a direct-mapped filter that forgets: it costs one load and one store for
// each value, and a repeat that it misses costs only time. For the same reason a union may leave in
// several pieces.
#include "core/datalog/eval/steps.h"

enum {
    FILTER_LOG = 13,
    MOST_VALUES = SET_LONGEST_SPAN - BATCH_ROOM, // in the pieces of one frame
};

// An entry is a value, and above it the stamp of the union that it was last seen in.
struct image_filter {
    uint32_t last_stamp;
    uint64_t entries[1 << FILTER_LOG];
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

static uint32_t next_stamp(struct machine *machine) {
    if (!machine->image_filter) {
        machine->image_filter = ARENA_NEW(&machine->arena, struct image_filter);
    }
    // Stamps can come round again, while a union further up the stack still uses an old one: so
    // unions take a new stamp whenever later steps have run.
    if (++machine->image_filter->last_stamp == 0) {
        *machine->image_filter = (struct image_filter){.last_stamp = 1};
    }
    return machine->image_filter->last_stamp;
}

// Drops the repeats among the values that the filter has not seen yet.
static void drop_repeats(struct image *image) {
    uint64_t *entries = image->output.machine->image_filter->entries;
    const uint64_t stamp = (uint64_t)image->stamp << 32;
    size_t kept = image->filtered;
    for (size_t at = kept, end = image->count; at < end; at++) {
        const uint32_t value = image->values[at];
        uint64_t *entry = &entries[value * 0x9E3779B1U >> (32 - FILTER_LOG)];
        image->values[kept] = value;
        kept += *entry != (stamp | value);
        *entry = stamp | value;
    }
    image->count = image->filtered = kept;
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
    image->stamp = next_stamp(output->machine);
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
    const size_t size = align_up(sizeof(struct image), CACHE_LINE);
    struct image *image = machine_push(machine, size);
    image->output = output_open(machine, step, frame);
    image->outer = machine->nested;
    image->origin = 0;
    image->stamp = next_stamp(machine);
    image->first = image->filtered = image->count = 0;
    pipeline_run_inner(machine, step, frame, every_row(), frame.count, image);
    end_piece(image, true);
    output_close(&image->output);
    machine_pop(machine, image, size);
}
