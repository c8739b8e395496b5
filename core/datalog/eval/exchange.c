// A message is a series of sections. Each has a header, and then runs if it is for a primary index
// and otherwise whole tuples, a column at a time.
#include "core/datalog/eval/exchange.h"

#include "core/datalog/eval/frame.h"
#include "core/datalog/eval/relay.h"
#include "core/datalog/eval/run.h"
#include "core/datalog/eval/sink.h"

enum {
    STAGING_WORDS = 16 * 1024, // for all of a worker's lanes together
    LEAST_MESSAGE_WORDS = 1024,
    MOST_MESSAGE_WORDS = 4096,
};

struct section {
    struct address address;
    uint32_t words; // after this header
};

#define TAKEN UINT32_MAX // in place of the relation, once the receiver has the section
#define SECTION_WORDS (sizeof(struct section) / sizeof(uint32_t))

struct lane {
    uint32_t *words; // NULL if nothing is staged
    uint32_t *next;
    uint32_t *end;                // RUN_PADDING before the block's
    struct section *section;      // the last
    const struct stored *runs_of; // if that section takes runs
    uint32_t tally;               // zero, except while departures are being sorted
};

void exchange_prepare(struct machine *machine) {
    machine->lanes = ARENA_ARRAY(&machine->arena, struct lane, machine->worker->lane_count);
}

// ---- Sending.

static void end_section(struct lane *lane) {
    lane->section->words = (uint32_t)(lane->next - (uint32_t *)(lane->section + 1));
}

static uint32_t capacity_of(const struct lane *lane) {
    return (uint32_t)((size_t)(lane->end + RUN_PADDING - lane->words) * sizeof(uint32_t));
}

static void send_lane(struct machine *machine, struct lane *lane) {
    end_section(lane);
    const struct message message = {
        .body = lane->words,
        .size = (uint32_t)((size_t)(lane->next - lane->words) * sizeof(uint32_t)),
        .capacity = capacity_of(lane),
        .tag = MESSAGE_TUPLES,
        .weight = MESSAGE_WORK,
    };
    *lane = (struct lane){0};
    worker_send(machine->worker, machine->worker->neighbour[lane - machine->lanes], message);
}

void exchange_flush(struct machine *machine) {
    for (uint32_t at = 0; at < machine->worker->lane_count; at++) {
        if (machine->lanes[at].words) {
            send_lane(machine, &machine->lanes[at]);
        }
    }
}

static NOINLINE void start_section(struct machine *machine, struct lane *lane,
                                   struct address address, size_t words) {
    if (lane->words && (size_t)(lane->end - lane->next) < SECTION_WORDS + words) {
        send_lane(machine, lane);
    }
    if (lane->words) {
        end_section(lane);
    } else {
        size_t capacity = LEAST_MESSAGE_WORDS;
        while (capacity < SECTION_WORDS + words + RUN_PADDING ||
               (capacity < MOST_MESSAGE_WORDS &&
                capacity * machine->worker->lane_count < STAGING_WORDS)) {
            capacity *= 2;
        }
        lane->words = lane->next = worker_alloc(machine->worker, capacity * sizeof(uint32_t));
        lane->end = lane->words + capacity - RUN_PADDING;
    }
    lane->section = (struct section *)lane->next;
    lane->section->address = address;
    lane->runs_of = NULL;
    lane->next += SECTION_WORDS;
}

// Departures in the order of their lanes.
struct convoys {
    size_t count;
    const uint32_t *rows;
    struct {
        uint32_t lane;
        uint32_t end; // in `rows`
    } each[BATCH_ROOM];
    uint32_t sorted[BATCH_ROOM];
};

static void form_convoys(struct machine *machine, const struct departures *away,
                         struct convoys *convoys) {
    if (machine->worker->lane_count == 1) {
        convoys->count = away->count > 0;
        convoys->rows = away->rows;
        convoys->each[0].lane = 0;
        convoys->each[0].end = (uint32_t)away->count;
        return;
    }
    const uint16_t *toward = machine->worker->lane_toward;
    struct lane *lanes = machine->lanes;
    size_t count = 0;
    for (size_t at = 0; at < away->count; at++) {
        convoys->each[count].lane = toward[away->owners[at]];
        count += lanes[toward[away->owners[at]]].tally++ == 0;
    }
    for (uint32_t at = 0, end = 0; at < count; at++) {
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): set before counted
        uint32_t *tally = &lanes[convoys->each[at].lane].tally;
        convoys->each[at].end = end + *tally;
        *tally = end;
        end = convoys->each[at].end;
    }
    for (size_t at = 0; at < away->count; at++) {
        convoys->sorted[lanes[toward[away->owners[at]]].tally++] = away->rows[at];
    }
    for (size_t at = 0; at < count; at++) {
        lanes[convoys->each[at].lane].tally = 0;
    }
    convoys->count = count;
    convoys->rows = convoys->sorted;
}

void exchange_send_rows(struct machine *machine, struct address address,
                        const uint32_t *const *columns, uint32_t width,
                        const struct departures *away) {
    struct convoys convoys;
    form_convoys(machine, away, &convoys);
    for (size_t at = 0, first = 0; at < convoys.count; first = convoys.each[at++].end) {
        struct lane *lane = &machine->lanes[convoys.each[at].lane];
        const uint32_t *rows = convoys.rows + first;
        const size_t count = convoys.each[at].end - first;
        start_section(machine, lane, address, count * width);
        uint32_t *target = lane->next;
        for (size_t column = 0; column < width; column++, target += count) {
            const uint32_t *values = columns[column];
#pragma GCC unroll 4
            for (size_t row = 0; row < count; row++) {
                // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): all are sorted
                target[row] = values[rows[row]];
            }
        }
        lane->next = target;
    }
}

static inline void send_values(struct machine *machine, struct lane *lane, const struct runs *runs,
                               uint32_t key_width, size_t row, set_word span) {
    const size_t words = run_words(key_width, set_size_field(span));
    if (UNLIKELY((size_t)(lane->end - lane->next) < words || lane->runs_of != runs->stored)) {
        start_section(machine, lane, (struct address){runs->stored->number, GOAL_INSERT, 0}, words);
        lane->runs_of = runs->stored;
    }
    uint32_t *run = lane->next;
    lane->next += words;
    copy_values(run_begin(run, runs->keys, key_width, row, set_size_field(span)), set_block(span),
                set_size_field(span));
}

// Of a stored set, only what the owner lacks is sent. The owner may be adding to its set meanwhile,
// but what it has once it keeps.
static NOINLINE void send_large(struct machine *machine, struct lane *lane, const struct runs *runs,
                                size_t row) {
    const struct table *table = runs->stored->primary->table;
    set_word known = SET_NONE;
    if (set_form(runs->sets[row]) == SET_BITMAP) {
        const uint32_t *key[MAX_ARITY];
        for (uint32_t part = 0; part < table->shape.key_width; part++) {
            key[part] = &runs->keys[part][row];
        }
        table_find(table, key, 1, &known);
    }
    uint32_t values[BATCH_ROOM];
    for (struct set_cursor cursor = {.set = runs->sets[row]}; !cursor.at_end;) {
        const size_t count = set_form(known) == SET_BITMAP
                                 ? set_read_filtered(&cursor, known, false, values, BATCH_SIZE)
                                 : set_read(&cursor, values, BATCH_SIZE);
        if (count) {
            send_values(machine, lane, runs, table->shape.key_width, row,
                        set_of_span(values, count));
        }
    }
}

void exchange_send_runs(struct machine *machine, const struct runs *runs,
                        const struct departures *away) {
    const uint32_t key_width = runs->stored->primary->table->shape.key_width;
    const uint16_t *toward = machine->worker->lane_toward;
    struct lane *lanes = machine->lanes;
    for (size_t at = 0; at < away->count; at++) {
        struct lane *lane = &lanes[toward[away->owners[at]]];
        const size_t row = away->rows[at];
        if (LIKELY(runs->sets[row] <= set_of_span(NULL, BATCH_ROOM))) {
            send_values(machine, lane, runs, key_width, row, runs->sets[row]);
        } else {
            send_large(machine, lane, runs, row);
        }
    }
}

// ---- Receiving.

// Gathers the sections that have one address into full batches, since a sender's are split thin.
struct reception {
    struct machine *machine;
    struct address address;
    struct stored *stored;
    uint32_t *scratch; // the columns, BATCH_ROOM apart
    const uint32_t *columns[MAX_ARITY];
    struct runs runs; // its count is also that of whole tuples
};

static bool is_for_runs(struct address address) {
    return address.kind == GOAL_INSERT && address.position == 0;
}

// Unless workers relay, all that arrives is the receiver's own.
static void pass_on(struct reception *reception) {
    struct machine *machine = reception->machine;
    struct runs *runs = &reception->runs;
    if (is_for_runs(reception->address)) {
        memcpy(runs->rows, every_row(), runs->count * sizeof *runs->rows);
        if (machine->worker->relays) {
            relay_runs(machine, runs);
        }
        sink_insert_own(machine, runs);
    } else if (machine->worker->relays) {
        sink_deliver(machine, reception->address, reception->columns, runs->count);
    } else {
        sink_deliver_own(machine, reception->address, reception->columns, runs->count);
    }
    runs->count = 0;
}

static void receive_runs(struct reception *reception, const uint32_t *run, const uint32_t *end) {
    const uint32_t key_width = reception->stored->primary->table->shape.key_width;
    uint32_t *keys = reception->scratch;
    while (run < end) {
        size_t row = reception->runs.count;
        for (; run < end && row < BATCH_SIZE; row++, run = run_after(run, key_width)) {
            keys[row] = run[0];
            for (size_t part = 1; part < key_width; part++) {
                keys[part * BATCH_ROOM + row] = run[part];
            }
            reception->runs.sets[row] = run_set(run, key_width);
        }
        reception->runs.count = row;
        if (row == BATCH_SIZE) {
            pass_on(reception);
        }
    }
}

static void receive_rows(struct reception *reception, const uint32_t *values, uint32_t words) {
    const uint32_t width = reception->stored->width;
    // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): even a nullary relation stores a column
    const size_t length = words / width;
    for (size_t first = 0; first < length;) {
        const size_t count = min_size(length - first, BATCH_SIZE - reception->runs.count);
        for (size_t column = 0; column < width; column++) {
            copy_values(reception->scratch + column * BATCH_ROOM + reception->runs.count,
                        values + column * length + first, count);
        }
        first += count;
        reception->runs.count += count;
        if (reception->runs.count == BATCH_SIZE) {
            pass_on(reception);
        }
    }
}

static struct section *section_after(struct section *section) {
    return (struct section *)((uint32_t *)(section + 1) + section->words);
}

// Takes `first`, and the later sections with its address.
static void receive_alike(struct machine *machine, struct section *first,
                          const struct section *end) {
    struct reception reception;
    reception.machine = machine;
    reception.address = first->address;
    reception.stored = machine->engine->database.parts[first->address.stored];
    const size_t size = (size_t)reception.stored->width * BATCH_ROOM * sizeof(uint32_t);
    reception.scratch = machine_push(machine, size);
    for (size_t column = 0; column < reception.stored->width; column++) {
        reception.columns[column] = reception.scratch + column * BATCH_ROOM;
    }
    reception.runs.stored = reception.stored;
    reception.runs.keys = reception.columns;
    reception.runs.count = 0;
    for (struct section *section = first; section < end; section = section_after(section)) {
        if (memcmp(&section->address, &reception.address, sizeof reception.address) != 0) {
            continue;
        }
        const uint32_t *words = (const uint32_t *)(section + 1);
        if (is_for_runs(reception.address)) {
            receive_runs(&reception, words, words + section->words);
        } else {
            receive_rows(&reception, words, section->words);
        }
        section->address.stored = TAKEN;
    }
    if (reception.runs.count) {
        pass_on(&reception);
    }
    machine_pop(machine, reception.scratch, size);
}

void exchange_receive(struct machine *machine, struct message message) {
    const struct section *end = (const struct section *)((const char *)message.body + message.size);
    machine->arrival = message;
    // Another CPU wrote it, and each run's place is known only from the one before. These are
    // loads, because a CPU may drop prefetches that come in so long a burst.
    for (size_t offset = 0; offset < message.size; offset += CACHE_LINE) {
        (void)((const volatile char *)message.body)[offset];
    }
    for (struct section *section = message.body; section < end; section = section_after(section)) {
        if (section->address.stored != TAKEN) {
            receive_alike(machine, section, end);
        }
    }
    machine->arrival.body = NULL;
    worker_free(machine->worker, message.body, message.capacity);
}

void exchange_discard(const struct machine *machine, struct worker *leader) {
    for (uint32_t at = 0; at < machine->worker->lane_count; at++) {
        if (machine->lanes[at].words) {
            worker_free(leader, machine->lanes[at].words, capacity_of(&machine->lanes[at]));
        }
    }
    worker_free(leader, machine->arrival.body, machine->arrival.capacity);
}
