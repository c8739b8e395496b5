// A set of 32-bit values that changes its form as it grows, named by one 64-bit word.
//
//   bits 63..61  the form
//   bits 60..48  ONE, SPAN: the count. HASH, BITMAP, LIST: the block's size and hash seed
//   bits 47..0   the block's address or, for ONE, the value
//
// One worker writes a set while any number read it. A reader loads the word once, with acquire, and
// then sees at least the values that the set held at that moment. The writer only ever adds to a
// block in place; to grow it builds a new block, publishes the new word with release, and retires
// the old block, which so stays readable until the reader's step ends. Removal is the exception,
// and needs a moment when nobody reads the set.
//
// A SPAN may also borrow values from a batch or a message, and may then hold repeats. Its values
// must be followed by readable memory up to the next multiple of four.
#ifndef HORNPIPE_DATALOG_STORE_SET_H
#define HORNPIPE_DATALOG_STORE_SET_H

#include <string.h>

#include "core/runtime/worker.h"

// Vector loads read words that the writer may be storing. The hardware makes that harmless, but
// ThreadSanitizer cannot know, so its builds take the portable path.
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__)
#define SET_USES_VECTORS 1
#else
#define SET_USES_VECTORS 0
#endif

typedef uint64_t set_word;

enum set_form {
    SET_NONE, // the word is zero: an unused slot of a table
    SET_ONE,
    SET_SPAN,
    SET_HASH,
    SET_BITMAP,
    SET_LIST, // not a set but rows of several values: see list.h
};

enum {
    SET_FORM_SHIFT = 61,
    SET_SIZE_SHIFT = 48,
    SET_LONGEST_SPAN = 8191,
    SET_SMALL = 32,     // a stored set is a SPAN up to this size
    SET_OVERSHOOT = 64, // how many values a read may write beyond what was asked for
};

#define SET_EMPTY ((set_word)SET_SPAN << SET_FORM_SHIFT)

static inline enum set_form set_form(set_word set) {
    return (enum set_form)(set >> SET_FORM_SHIFT);
}

static inline uint32_t set_size_field(set_word set) {
    return (uint32_t)(set >> SET_SIZE_SHIFT) & SET_LONGEST_SPAN;
}

static inline void *set_block(set_word set) {
    return (void *)(uintptr_t)(set & (((set_word)1 << SET_SIZE_SHIFT) - 1));
}

static inline set_word set_pack(enum set_form form, size_t size_field, const void *block) {
    return (set_word)form << SET_FORM_SHIFT | (set_word)size_field << SET_SIZE_SHIFT |
           (uintptr_t)block;
}

static inline set_word set_of_one(uint32_t value) {
    return set_pack(SET_ONE, 1, NULL) | value;
}

static inline set_word set_of_span(const uint32_t *values, size_t count) {
    return set_pack(SET_SPAN, count, values);
}

// True for NONE, ONE and a SPAN of at most SET_SMALL values.
static inline bool set_is_small(set_word set) {
    return set < set_pack(SET_SPAN, SET_SMALL + 1, NULL);
}

// NOLINTNEXTLINE(readability-non-const-parameter): it does not see the atomic store
static inline void set_publish(set_word *home, set_word set) {
    __atomic_store_n(home, set, __ATOMIC_RELEASE); // pairs with set_load
}

static inline set_word set_load(const set_word *home) {
    return __atomic_load_n(home, __ATOMIC_ACQUIRE); // pairs with set_publish
}

// Most copies are short, and a call to memcpy would cost more than they do. This one may read and
// write up to the next multiple of four values, and at least four.
static inline void copy_values(uint32_t *target, const void *values, size_t count) {
#if SET_USES_VECTORS
    size_t at = 0;
    do {
        memcpy(target + at, (const uint32_t *)values + at, 4 * sizeof *target);
        at += 4;
    } while (at < count);
#else
    memcpy(target, values, count * sizeof *target);
#endif
}

// Copies a small set as copy_values does, with no branch on its form. Returns its size.
static inline size_t set_copy_small(set_word set, uint32_t *values) {
    typedef uint32_t four_values __attribute__((vector_size(16)));
    const four_values one = {(uint32_t)set}; // one store, so that the load after it is forwarded
    const void *sources[] = {&one, set_block(set)};
    copy_values(values, sources[set > SET_EMPTY], set_size_field(set));
    return set_size_field(set);
}

// ---- Reading.

// The number of values or, for a LIST, of rows.
uint32_t set_size(set_word set);

bool set_contains(set_word set, uint32_t value);

// Copies to `kept` the values that are in the set or, without `members`, those that are not.
// `kept` may be `values`. Returns how many.
size_t set_filter(set_word set, bool members, const uint32_t *values, size_t count, uint32_t *kept);

struct set_cursor {
    set_word set;
    uint32_t position;
    bool at_end;
};

// Reads on until it has `wanted` values or the set ends. Returns how many it has.
size_t set_read(struct set_cursor *cursor, uint32_t *values, size_t wanted);

// As set_read followed by set_filter, but a word at a time when both sets are bitmaps. May return
// none before the end.
size_t set_read_filtered(struct set_cursor *cursor, set_word filter, bool members, uint32_t *values,
                         size_t wanted);

// Some value of a set that is not empty, chosen by `random`. Not quite uniform.
uint32_t set_pick(set_word set, uint32_t random);

// For a set whose header has had time to arrive: starts to fetch what set_pick will read first.
void set_prefetch_pick(set_word set, uint32_t random);

// Starts to fetch the set's block. Fetching an address that is not mapped costs a page walk, and a
// branch would be mispredicted, so a set with no block fetches a place on the stack.
static inline void set_prefetch_block(set_word set) {
    const void *places[] = {places, set_block(set)};
    __builtin_prefetch(places[set > SET_EMPTY]);
}

// Starts to fetch what a search for these values will touch. Of a BITMAP that is only the header,
// which tells where the words are.
void set_prefetch(set_word set, const uint32_t *values, size_t count);

// For a BITMAP whose header has had time to arrive: starts to fetch the words.
void set_prefetch_words(set_word set, const uint32_t *values, size_t count);

// A borrowed bitmap with the span's values, if that would be denser. It is made at `*scratch`,
// which is aligned to 16 bytes and moves on by no more than the span's own size.
set_word set_condense(set_word span, char **scratch);

// ---- Writing. `home` is where the set's word is kept.

// Copies the values that were new to `fresh`, which may be `values`, and returns how many.
size_t set_add(struct worker *worker, set_word *home, const uint32_t *values, size_t count,
               uint32_t *fresh);

// Returns whether it was new.
bool set_add_one(struct worker *worker, set_word *home, uint32_t value);

bool set_remove(struct worker *worker, set_word *home, uint32_t value);

void set_destroy(struct worker *worker, set_word set);

#endif
