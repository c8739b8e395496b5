#include "core/datalog/eval/relay.h"

#include "core/datalog/eval/repeats.h"

enum {
    KEY_LOG = 10,
    WIDEST_KEY = 5,
};

// The values seen under this key are those with its stamp.
struct relayed_key {
    uint32_t stored;
    uint32_t generation;
    uint32_t stamp;
    uint32_t key[WIDEST_KEY];
};

struct relay {
    struct relayed_key keys[1 << KEY_LOG];
    struct repeats repeats;
};

static uint32_t stamp_for(struct relay *relay, uint32_t generation, const struct runs *runs,
                          size_t row) {
    const uint32_t width = runs->stored->primary->table->shape.key_width;
    uint32_t hash = runs->stored->number;
    for (uint32_t part = 0; part < width; part++) {
        hash = (hash ^ hash >> 15 ^ runs->keys[part][row]) * 0x9E3779B1U;
    }
    struct relayed_key *known = &relay->keys[hash >> (32 - KEY_LOG)];
    uint32_t difference = (known->stored ^ runs->stored->number) | (known->generation ^ generation);
    for (uint32_t part = 0; part < width; part++) {
        difference |= known->key[part] ^ runs->keys[part][row];
        known->key[part] = runs->keys[part][row];
    }
    if (difference) {
        known->stored = runs->stored->number;
        known->generation = generation;
        known->stamp = repeats_new_stamp(&relay->repeats);
    }
    return known->stamp;
}

// Leaves in `away` the rows that still have values.
static void drop_repeats(struct machine *machine, struct runs *runs, struct departures *away) {
    if (!machine->relay) {
        machine->relay = ARENA_NEW(&machine->arena, struct relay);
    }
    struct relay *relay = machine->relay;
    if (UNLIKELY(relay->repeats.last_stamp > UINT32_MAX - BATCH_ROOM)) {
        *relay = (struct relay){0}; // before the stamps run out, and with the keys
    }
    uint32_t stamps[BATCH_ROOM];
    for (size_t at = 0; at < away->count; at++) {
        const set_word set = runs->sets[away->rows[at]];
        stamps[at] = stamp_for(relay, machine->engine->generation, runs, away->rows[at]);
        repeats_prefetch(&relay->repeats, stamps[at], set_block(set), set_size_field(set));
    }
    size_t kept = 0;
    for (size_t at = 0; at < away->count; at++) {
        const uint32_t row = away->rows[at];
        uint32_t *values = set_block(runs->sets[row]);
        const size_t count =
            repeats_drop(&relay->repeats, stamps[at], values, set_size_field(runs->sets[row]));
        runs->sets[row] = set_of_span(values, count);
        away->rows[kept] = row;
        away->owners[kept] = away->owners[at];
        kept += count != 0;
    }
    away->count = kept;
}

void relay_runs(struct machine *machine, struct runs *runs) {
    const struct table *table = runs->stored->primary->table;
    struct departures away;
    runs->count =
        owners_split(table, runs->keys, machine->worker->id, runs->rows, runs->count, &away);
    if (away.count && table->shape.key_width <= WIDEST_KEY) {
        drop_repeats(machine, runs, &away);
    }
    exchange_send_runs(machine, runs, &away);
}
