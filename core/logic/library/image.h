// The library as the build leaves it: read, and in the case of KL1 translated. To do that at the
// start of each job would cost several times as much as the rest of a small one.
//
// An image is constant, and holds no address but those of its arrays. Its cells name atoms by
// number, so the atoms are made first and in the same order. make_image.c writes it as C.
#ifndef HORNPIPE_LOGIC_LIBRARY_IMAGE_H
#define HORNPIPE_LOGIC_LIBRARY_IMAGE_H

#include "core/logic/term/atom.h"

struct image_operator {
    cell name;
    enum fixity fixity;
    struct operator_definition definition;
};

struct image_predicate {
    cell functor;
    uint32_t first_cell; // in `clauses`
    uint32_t clause_count;
    bool is_defined; // and not built in
    bool is_dynamic;
    bool is_protected;
    bool is_kl1;
};

struct image {
    const unsigned char *atom_texts; // one after another
    const uint32_t *atom_sizes;
    size_t atom_count;
    const struct image_operator *operators;
    size_t operator_count;
    const struct image_predicate *predicates;
    size_t predicate_count;
    const cell *clauses; // each a `struct packed_clause`
};

extern const struct image prolog_image; // library/*.pl
extern const struct image kl1_image;    // those, kl1/*.pl and kl1/*.kl1

// Into a job that has no atom yet. A static predicate's clauses stay in the image until it is used.
void image_load(struct machine *machine, const struct image *image);

#endif
