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

void relay_merge(struct machine *machine, struct runs *runs) {
    const struct table *table = runs->stored->primary->table;
    if (table->shape.key_width > WIDEST_KEY) {
        return;
    }
    if (!machine->relay) {
        machine->relay = ARENA_NEW(&machine->arena, struct relay);
    }
    if (UNLIKELY(machine->relay->repeats.last_stamp > UINT32_MAX - BATCH_ROOM)) {
        *machine->relay = (struct relay){0}; // before the stamps run out, and with the keys
    }
    uint32_t owners[BATCH_ROOM];
    table_owners(table, runs->keys, runs->rows, runs->count, owners);
    uint32_t stamps[BATCH_ROOM];
    for (size_t at = 0; at < runs->count; at++) {
        const uint32_t row = runs->rows[at];
        if (owners[at] != machine->worker->id) {
            stamps[at] = stamp_for(machine->relay, machine->engine->generation, runs, row);
            repeats_prefetch(&machine->relay->repeats, stamps[at], set_block(runs->sets[row]),
                             set_size_field(runs->sets[row]));
        }
    }
    size_t kept = 0;
    for (size_t at = 0; at < runs->count; at++) {
        const uint32_t row = runs->rows[at];
        if (owners[at] != machine->worker->id) {
            uint32_t *values = set_block(runs->sets[row]);
            runs->sets[row] =
                set_of_span(values, repeats_drop(&machine->relay->repeats, stamps[at], values,
                                                 set_size_field(runs->sets[row])));
        }
        runs->rows[kept] = row;
        kept += set_size_field(runs->sets[row]) != 0;
    }
    runs->count = kept;
}
