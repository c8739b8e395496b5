// Numbers byte strings, for all workers at once. One holds the symbols and another the records.
//
// Numbers are nearly dense, and a string never moves or goes away.
#ifndef HORNPIPE_DATALOG_STORE_INTERNER_H
#define HORNPIPE_DATALOG_STORE_INTERNER_H

#include <string.h>

#include "core/base/names.h"
#include "core/runtime/worker.h"

struct interner;

// An interned span is aligned to four bytes, and has eight readable bytes before it and a NUL
// after.
struct span {
    const char *bytes;
    uint32_t length;
};

static inline struct span span_of_text(const char *text) {
    return (struct span){text, (uint32_t)strlen(text)};
}

static inline bool span_equal(struct span left, struct span right) {
    if (left.length != right.length) {
        return false;
    }
    if (left.length < 8) {
        return left.length == 0 || memcmp(left.bytes, right.bytes, left.length) == 0;
    }
    // Compiles to one comparison of words. Names that differ mostly do so at their end.
    const size_t tail = left.length - 8;
    if (memcmp(left.bytes + tail, right.bytes + tail, 8) != 0) {
        return false;
    }
    return tail <= 8 ? memcmp(left.bytes, right.bytes, 8) == 0
                     : memcmp(left.bytes, right.bytes, tail) == 0;
}

// The two interners of a run.
struct dictionary {
    struct interner *symbols;
    struct interner *records;
};

// Numbers `constants[n]` as `first + n`, and gives out no number below `first`.
struct interner *interner_create(struct worker *leader, uint32_t first,
                                 const struct name *constants, uint32_t constant_count);

// A worker that interns alone gets consecutive numbers, in the order of the calls and the spans.
uint32_t interner_add(struct interner *interner, struct worker *worker, struct span span);
void interner_add_many(struct interner *interner, struct worker *worker, const struct span *spans,
                       size_t count, uint32_t *numbers);

// Between phases. Returns the number of a string that has been added, or NO_NAME.
uint32_t interner_find(const struct interner *interner, struct span span);

// A number that was never given out has NULL bytes and no length.
struct span interner_get(const struct interner *interner, uint32_t number);
void interner_get_many(const struct interner *interner, const uint32_t *numbers, size_t count,
                       struct span *spans);

// Every number given out so far is below this.
uint32_t interner_limit(const struct interner *interner);

#endif
