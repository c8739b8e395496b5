// Terms, as 64-bit cells with a tag in the low three bits.
//
// Every variable, compound and boxed number lives on a machine's heap: nothing points into a stack
// or into code. An unbound variable is a heap cell that holds its own address. A future is a
// variable that another goal will bind; it holds its own address under TAG_FUTURE, and terms refer
// to it as to any variable. An integer that fits in a cell is never boxed.
#ifndef HORNPIPE_LOGIC_TERM_CELL_H
#define HORNPIPE_LOGIC_TERM_CELL_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "core/base/compiler.h"

typedef uint64_t cell;

enum tag {
    TAG_VARIABLE,
    TAG_SMALL,     // a 61-bit integer
    TAG_ATOM,      // its number
    TAG_STRUCTURE, // points to a functor, which the arguments follow
    TAG_LIST,      // points to a head, which the tail follows
    TAG_BOX,       // points to a box header, which raw words follow
    TAG_FUTURE,
    TAG_HEADER, // a functor or a box header; never a term
};

enum box_kind {
    BOX_FLOAT,
    BOX_POSITIVE, // the limbs of a large integer
    BOX_NEGATIVE,
    BOX_CURSOR, // the state of a search, which only the library sees
};

enum {
    TAG_BITS = 3,
    TAG_MASK = 7,
    BOX_FLAG = 8,
    MAX_FUNCTOR_ARITY = (1 << 28) - 1,
};

#define NO_CELL ((cell)0)
#define SMALL_MAX (INT64_MAX >> TAG_BITS)
#define SMALL_MIN (-SMALL_MAX - 1)
#define ATOM_CELL(number) ((cell)(number) << TAG_BITS | TAG_ATOM)
#define FUNCTOR(atom, arity) ((cell)(atom) >> TAG_BITS << 32 | (cell)(arity) << 4 | TAG_HEADER)
#define BOX_HEADER(kind, words) ((cell)(words) << 32 | (cell)(kind) << 4 | BOX_FLAG | TAG_HEADER)

static inline enum tag tag_of(cell term) {
    return (enum tag)(term & TAG_MASK);
}

static inline bool has_tag(cell term, enum tag tag) {
    return ((term - tag) & TAG_MASK) == 0;
}

// For a term whose tag is known: the subtraction folds into the load that follows.
static inline cell *untag(cell term, enum tag tag) {
    return (cell *)(term - tag);
}

static inline cell *address_of(cell term) {
    return untag(term, tag_of(term));
}

static inline cell tagged(const void *address, enum tag tag) {
    return (cell)address + tag;
}

static inline bool is_pointer(cell term) {
    const unsigned immediate = 1U << TAG_SMALL | 1U << TAG_ATOM | 1U << TAG_HEADER;
    return !(immediate >> tag_of(term) & 1);
}

static inline bool is_variable(cell term) {
    return has_tag(term, TAG_VARIABLE);
}

static inline bool is_small(cell term) {
    return has_tag(term, TAG_SMALL);
}

static inline bool is_atom(cell term) {
    return has_tag(term, TAG_ATOM);
}

static inline bool is_pair(cell term) {
    return has_tag(term, TAG_LIST);
}

static inline bool is_compound(cell term) {
    return has_tag(term, TAG_STRUCTURE) || is_pair(term);
}

static inline bool is_callable(cell term) {
    return is_atom(term) || is_compound(term);
}

static inline bool is_number(cell term) {
    return is_small(term) || has_tag(term, TAG_BOX);
}

static inline bool is_float(cell term) {
    return has_tag(term, TAG_BOX) && *untag(term, TAG_BOX) == BOX_HEADER(BOX_FLOAT, 1);
}

static inline bool is_integer(cell term) {
    return is_number(term) && !is_float(term);
}

static inline bool fits_small(int64_t value) {
    return value >= SMALL_MIN && value <= SMALL_MAX;
}

static inline cell small_cell(int64_t value) {
    return (cell)value << TAG_BITS | TAG_SMALL;
}

static inline int64_t small_value(cell term) {
    return (int64_t)term >> TAG_BITS;
}

static inline double float_value(cell term) {
    double value = 0;
    memcpy(&value, untag(term, TAG_BOX) + 1, sizeof value);
    return value;
}

static inline bool is_box_header(cell word) {
    return (word & (BOX_FLAG | TAG_MASK)) == (BOX_FLAG | TAG_HEADER);
}

static inline size_t box_words(cell header) {
    return header >> 32;
}

static inline enum box_kind box_kind(cell header) {
    return (enum box_kind)((uint32_t)header >> 4);
}

static inline cell functor_name(cell functor) {
    return ATOM_CELL(functor >> 32);
}

static inline uint32_t functor_arity(cell functor) {
    return (uint32_t)functor >> 4;
}

static inline bool has_functor(cell term, cell functor) {
    return has_tag(term, TAG_STRUCTURE) && *untag(term, TAG_STRUCTURE) == functor;
}

// Of a compound.
static inline cell *arguments_of(cell term) {
    return is_pair(term) ? untag(term, TAG_LIST) : untag(term, TAG_STRUCTURE) + 1;
}

// Follows bindings. A result under TAG_FUTURE must not be stored: see `storable`.
static ALWAYS_INLINE cell follow(cell term) {
    while (is_variable(term)) {
        const cell next = *untag(term, TAG_VARIABLE);
        if (next == term) {
            break;
        }
        term = next;
    }
    return term;
}

static inline cell storable(cell followed) {
    return has_tag(followed, TAG_FUTURE) ? followed - TAG_FUTURE : followed;
}

// For a few cells. The barrier stops the compiler from making a slower call to memcpy of it.
static ALWAYS_INLINE void copy_cells(cell *to, const cell *from, size_t count) {
    for (size_t index = 0; index < count; index++) {
        cell word = from[index];
        __asm__("" : "+r"(word));
        to[index] = word;
    }
}

static inline size_t hash_cell(cell key) {
    return (key * UINT64_C(0x9E3779B97F4A7C15)) >> 32;
}

#endif
