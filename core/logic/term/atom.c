#include "core/logic/term/atom.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/logic/machine/error.h"
#include "core/logic/term/text.h"

enum {
    FIRST_CAPACITY = 2048
};

static uint32_t *find_slot(const struct atom_table *table, uint32_t hash, const char *bytes,
                           size_t size) {
    struct atom *const *entries = atomic_load_explicit(&table->entries, memory_order_relaxed);
    const size_t mask = 2 * (size_t)table->capacity - 1;
    for (size_t at = hash & mask;; at = (at + 1) & mask) {
        if (!table->slots[at]) {
            return &table->slots[at];
        }
        const struct atom *atom = entries[table->slots[at] - 1];
        if (atom->hash == hash && atom->size == size && memcmp(atom->text, bytes, size) == 0) {
            return &table->slots[at];
        }
    }
}

// The old array of entries stays, since other workers read it without the lock.
static void grow(struct worker *worker, struct atom_table *table) {
    const size_t slot_bytes = 2 * sizeof(uint32_t);
    if (table->slots) {
        worker_free(worker, table->slots, table->capacity * slot_bytes);
    }
    table->capacity = table->capacity ? table->capacity * 2 : FIRST_CAPACITY;
    table->slots = worker_alloc_zeroed(worker, table->capacity * slot_bytes);
    struct atom **entries = worker_alloc(worker, table->capacity * sizeof(struct atom *));
    struct atom **old = atomic_load_explicit(&table->entries, memory_order_relaxed);
    for (uint32_t number = 0; number < table->count; number++) {
        struct atom *atom = entries[number] = old[number];
        *find_slot(table, atom->hash, atom->text, atom->size) = number + 1;
    }
    atomic_store_explicit(&table->entries, entries, memory_order_release); // to atom_entry
}

cell atom_intern(struct machine *machine, const char *bytes, size_t size) {
    struct atom_table *table = &machine->shared->atoms;
    bytes = size ? bytes : "";
    const uint32_t hash = (uint32_t)XXH3_64bits(bytes, size);
    machine_lock(machine, LOCK_ATOMS);
    if (table->count == table->capacity) {
        if (table->capacity > UINT32_MAX / 4) {
            raise_resource(machine, ATOM(MEMORY));
        }
        grow(machine->worker, table);
    }
    uint32_t *slot = find_slot(table, hash, bytes, size);
    if (!*slot) {
        struct atom *atom = worker_alloc_zeroed(machine->worker, sizeof *atom + size + 1);
        atom->hash = hash;
        atom->size = (uint32_t)size;
        atom->length = (uint32_t)utf8_length(bytes, size);
        memcpy(atom->text, bytes, size);
        atomic_load_explicit(&table->entries, memory_order_relaxed)[table->count] = atom;
        *slot = ++table->count;
    }
    const cell atom = ATOM_CELL(*slot - 1);
    machine_unlock(machine, LOCK_ATOMS);
    return atom;
}

cell atom_from(struct machine *machine, const char *text) {
    return atom_intern(machine, text, strlen(text));
}

cell atom_of_character(struct machine *machine, int32_t code) {
    char bytes[UTF8_MAX];
    return atom_intern(machine, bytes, utf8_encode(bytes, code));
}

void atoms_create(struct machine *machine) {
#define KNOWN_ATOM_TEXT(name, text) text "\0"
    static const char texts[] = KNOWN_ATOMS(KNOWN_ATOM_TEXT);
    for (const char *text = texts; *text; text += strlen(text) + 1) {
        atom_from(machine, text);
    }
}

bool atom_is_operator(const struct machine *machine, cell atom) {
    return atom_operator(machine, atom, PREFIX).priority ||
           atom_operator(machine, atom, INFIX).priority ||
           atom_operator(machine, atom, POSTFIX).priority;
}
