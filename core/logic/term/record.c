#include "core/logic/term/record.h"

static ALWAYS_INLINE cell copy_block(struct machine *machine, cell term, size_t size) {
    const cell *from = address_of(term);
    cell *to = heap_take(machine, size);
    for (size_t index = 0; index < size; index++) {
        to[index] = storable(from[index]);
    }
    return tagged(to, tag_of(term));
}

static cell copy_box(struct machine *machine, const cell *box) {
    const size_t size = box_words(*box) + 1;
    return tagged(memcpy(heap_take(machine, size), box, size * sizeof(cell)), TAG_BOX);
}

// Copies breadth first: the cells from `scan` to the top of the heap still point at the original.
// An original variable is bound to its copy for the while. Returns the first cell.
static cell *copy_to_heap(struct machine *machine, cell term, bool wait) {
    cell *start = heap_take(machine, 1);
    *start = term;
    machine->brief_bindings = machine->trail_top;
    for (cell *scan = start; scan < machine->heap_top; scan++) {
        term = wait ? deref(machine, *scan) : follow(*scan);
        switch (tag_of(term)) {
        case TAG_VARIABLE:
        case TAG_FUTURE:
            if (address_of(term) < start) {
                bind_briefly(machine, term, tagged(scan, TAG_VARIABLE));
                term = tagged(scan, TAG_VARIABLE);
            }
            *scan = term;
            break;
        case TAG_STRUCTURE:
            *scan = copy_block(machine, term, (size_t)arity_of(term) + 1);
            break;
        case TAG_LIST:
            *scan = copy_block(machine, term, 2);
            break;
        case TAG_BOX:
            *scan = copy_box(machine, address_of(term));
            break;
        case TAG_HEADER:
            scan += is_box_header(term) ? box_words(term) : 0;
            break;
        default:
            *scan = term;
        }
    }
    undo_brief_bindings(machine);
    return start;
}

static ALWAYS_INLINE void relocate(cell *to, const cell *from, size_t size, cell distance) {
    for (size_t index = 0; index < size; index++) {
        const cell word = from[index];
        to[index] = is_pointer(word) ? word + distance : word;
        if (UNLIKELY(is_box_header(word))) {
            memmove(&to[index + 1], &from[index + 1], box_words(word) * sizeof(cell));
            index += box_words(word);
        }
    }
}

cell term_copy(struct machine *machine, cell term) {
    return *copy_to_heap(machine, term, true);
}

static struct flat_term flatten(struct machine *machine, cell term, bool wait) {
    cell *start = copy_to_heap(machine, term, wait);
    const size_t size = (size_t)(machine->heap_top - start);
    relocate(start, start, size, -(cell)start);
    machine->heap_top = start;
    return (struct flat_term){start, size};
}

struct flat_term term_flatten(struct machine *machine, cell term) {
    return flatten(machine, term, true);
}

struct flat_term term_flatten_now(struct machine *machine, cell term) {
    return flatten(machine, term, false);
}

cell term_unflatten(struct machine *machine, const cell *cells, size_t size) {
    cell *start = heap_take(machine, size);
    relocate(start, cells, size, (cell)start);
    return *start;
}

struct record *record_create(struct machine *machine, struct flat_term flat) {
    struct record *record = worker_alloc(machine->worker, record_bytes(flat.size));
    record->size = flat.size;
    memcpy(record->cells, flat.cells, flat.size * sizeof(cell));
    return record;
}

void record_free(struct worker *worker, struct record *record) {
    if (record) {
        worker_free(worker, record, record_bytes(record->size));
    }
}
