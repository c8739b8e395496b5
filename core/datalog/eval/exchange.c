// A message is a series of sections. Each has a header, and then runs if it is for a primary index
// and otherwise whole tuples.
#include "core/datalog/eval/exchange.h"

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

#define SECTION_WORDS (sizeof(struct section) / sizeof(uint32_t))

struct lane {
    uint32_t *words; // NULL if nothing is staged
    uint32_t *next;
    uint32_t *end;           // RUN_PADDING before the block's
    struct section *section; // the last
};

void exchange_prepare(struct machine *machine) {
    machine->lanes = ARENA_ARRAY(&machine->arena, struct lane, machine->worker->lane_count);
}

// ---- Sending.

static void end_section(struct lane *lane) {
    lane->section->words = (uint32_t)(lane->next - (uint32_t *)(lane->section + 1));
}

static void send_lane(struct machine *machine, struct lane *lane) {
    end_section(lane);
    const struct message message = {
        .body = lane->words,
        .size = (uint32_t)((size_t)(lane->next - lane->words) * sizeof(uint32_t)),
        .capacity = (uint32_t)((size_t)(lane->end + RUN_PADDING - lane->words) * sizeof(uint32_t)),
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
    lane->next += SECTION_WORDS;
}

// A memcmp would load in one word what was just stored in two, and stall.
static inline bool is_same_address(struct address one, struct address other) {
    return !((one.stored ^ other.stored) | (one.kind ^ other.kind) |
             (one.position ^ other.position));
}

// Room for `words` in a section for `address`, on the way to `owner`.
static inline uint32_t *reserve(struct machine *machine, uint32_t owner, struct address address,
                                size_t words) {
    struct lane *lane = &machine->lanes[machine->worker->lane_toward[owner]];
    if (UNLIKELY((size_t)(lane->end - lane->next) < words ||
                 !is_same_address(lane->section->address, address))) {
        start_section(machine, lane, address, words);
    }
    uint32_t *place = lane->next;
    lane->next += words;
    return place;
}

// With one lane there is nothing to decide for each row, so they are copied a column at a time.
static void send_rows_together(struct machine *machine, struct address address,
                               const uint32_t *const *columns, size_t width,
                               const struct departures *away) {
    uint32_t *tuples = reserve(machine, away->owners[0], address, away->count * width);
    for (size_t column = 0; column < width; column++) {
        const uint32_t *values = columns[column];
#pragma GCC unroll 4
        for (size_t at = 0; at < away->count; at++) {
            tuples[at * width + column] = values[away->rows[at]];
        }
    }
}

void exchange_send_rows(struct machine *machine, struct address address,
                        const uint32_t *const *columns, uint32_t width,
                        const struct departures *away) {
    if (machine->worker->lane_count == 1 && away->count &&
        away->count * width <= LEAST_MESSAGE_WORDS) {
        send_rows_together(machine, address, columns, width, away);
        return;
    }
    for (size_t at = 0; at < away->count; at++) {
        uint32_t *tuple = reserve(machine, away->owners[at], address, width);
        for (uint32_t column = 0; column < width; column++) {
            tuple[column] = columns[column][away->rows[at]];
        }
    }
}

static inline void send_values(struct machine *machine, const struct runs *runs, uint32_t key_width,
                               size_t row, uint32_t owner, const uint32_t *values, size_t count) {
    const struct address address = {runs->stored->number, GOAL_INSERT, 0};
    uint32_t *run = reserve(machine, owner, address, run_words(key_width, count));
    copy_values(run_begin(run, runs->keys, key_width, row, count), values, count);
}

// Of a stored set, only what the owner lacks is sent. The owner may be adding to its set meanwhile,
// but what it has once it keeps.
static NOINLINE void send_large(struct machine *machine, const struct runs *runs, size_t row,
                                uint32_t owner) {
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
            send_values(machine, runs, table->shape.key_width, row, owner, values, count);
        }
    }
}

void exchange_send_runs(struct machine *machine, const struct runs *runs,
                        const struct departures *away) {
    const uint32_t key_width = runs->stored->primary->table->shape.key_width;
    for (size_t at = 0; at < away->count; at++) {
        const size_t row = away->rows[at];
        const set_word set = runs->sets[row];
        if (LIKELY(set <= set_of_span(NULL, BATCH_ROOM))) {
            send_values(machine, runs, key_width, row, away->owners[at], set_block(set),
                        set_size_field(set));
        } else {
            send_large(machine, runs, row, away->owners[at]);
        }
    }
}

// ---- Receiving.

// Where every worker has a lane to every other, all that arrives is the receiver's own.
static bool may_relay(const struct machine *machine) {
    return machine->worker->lane_count + 1 < machine->worker->count;
}

static void receive_runs(struct machine *machine, struct stored *stored, const uint32_t *run,
                         const uint32_t *end, uint32_t *scratch, const uint32_t *const *keys) {
    const uint32_t key_width = stored->primary->table->shape.key_width;
    struct runs runs;
    runs.stored = stored;
    runs.keys = keys;
    while (run < end) {
        size_t row = 0;
        for (; run < end && row < BATCH_SIZE; row++, run = run_after(run, key_width)) {
            for (uint32_t part = 0; part < key_width; part++) {
                scratch[(size_t)part * BATCH_SIZE + row] = run[part];
            }
            runs.rows[row] = (uint32_t)row;
            runs.sets[row] = run_set(run, key_width);
        }
        runs.count = row;
        if (may_relay(machine)) {
            relay_runs(machine, &runs);
        }
        sink_insert_own(machine, &runs);
    }
}

static void receive_rows(struct machine *machine, struct address address, const uint32_t *tuple,
                         const uint32_t *end, uint32_t *scratch, const uint32_t *const *columns) {
    const size_t width = machine->engine->database.parts[address.stored]->width;
    while (tuple < end) {
        const size_t count = min_size((size_t)(end - tuple) / width, BATCH_SIZE);
        for (size_t column = 0; column < width; column++) {
#pragma GCC unroll 4
            for (size_t row = 0; row < count; row++) {
                scratch[column * BATCH_SIZE + row] = tuple[row * width + column];
            }
        }
        (may_relay(machine) ? sink_deliver : sink_deliver_own)(machine, address, columns, count);
        tuple += count * width;
    }
}

static void receive_section(struct machine *machine, const struct section *section) {
    struct stored *stored = machine->engine->database.parts[section->address.stored];
    const size_t size = (size_t)stored->width * BATCH_SIZE * sizeof(uint32_t);
    uint32_t *scratch = machine_push(machine, size);
    const uint32_t *columns[MAX_ARITY];
    for (size_t column = 0; column < stored->width; column++) {
        columns[column] = scratch + column * BATCH_SIZE;
    }
    const uint32_t *words = (const uint32_t *)(section + 1);
    if (section->address.kind == GOAL_INSERT && section->address.position == 0) {
        receive_runs(machine, stored, words, words + section->words, scratch, columns);
    } else {
        receive_rows(machine, section->address, words, words + section->words, scratch, columns);
    }
    machine_pop(machine, scratch, size);
}

void exchange_receive(struct machine *machine, struct message message) {
    const uint32_t *words = message.body;
    const uint32_t *end = words + message.size / sizeof *words;
    // Another CPU wrote it, and each run's place is known only from the one before.
    for (size_t offset = 0; offset < message.size; offset += CACHE_LINE) {
        __builtin_prefetch((const char *)message.body + offset, 1);
    }
    while (words < end) {
        const struct section *section = (const struct section *)words;
        receive_section(machine, section);
        words += SECTION_WORDS + section->words;
    }
    worker_free(machine->worker, message.body, message.capacity);
}
