#include "core/logic/library/image.h"

#include "core/logic/database/database.h"

static void load_atoms(struct machine *machine, const struct image *image) {
    const unsigned char *text = image->atom_texts;
    for (size_t number = 0; number < image->atom_count; number++) {
        atom_intern(machine, (const char *)text, image->atom_sizes[number]);
        text += image->atom_sizes[number];
    }
    for (size_t index = 0; index < image->operator_count; index++) {
        const struct image_operator *entry = &image->operators[index];
        atom_entry(machine, entry->name)->operators[entry->fixity] = entry->definition;
    }
}

static void load_predicate(struct machine *machine, const struct image *image,
                           const struct image_predicate *entry) {
    struct predicate *predicate = predicate_get(machine, entry->functor, true);
    predicate->is_protected = entry->is_protected;
    predicate->is_kl1 = entry->is_kl1;
    predicate->packed = (const struct packed_clause *)&image->clauses[entry->first_cell];
    predicate->packed_count = entry->clause_count;
    if (entry->is_defined) {
        predicate_define(machine, predicate, entry->is_dynamic);
    }
    if (entry->is_dynamic) {
        machine_lock(machine, LOCK_DATABASE);
        clauses_unpack(machine, predicate);
        machine_unlock(machine, LOCK_DATABASE);
    }
}

void image_load(struct machine *machine, const struct image *image) {
    load_atoms(machine, image);
    for (size_t index = 0; index < image->predicate_count; index++) {
        load_predicate(machine, image, &image->predicates[index]);
    }
}
