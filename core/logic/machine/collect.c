// The garbage collector: it marks cells in a bitmap and slides them down.
//
// Sliding keeps the order of cells, so backtracking still frees memory at once and the order of
// variables never changes. A cell's new address is the count of marks below it, which a table of
// running totals gives in constant time. A frame's live slots come from the code that will resume
// in it; a slot outside that list may hold anything. The tables and the mark stack are in the
// scratch area.
#include "core/logic/machine/machine.h"

enum {
    WORD_BITS = 64,
    SMALLEST_NURSERY = 1 << 17, // cells
};

struct collector {
    struct machine *machine;
    size_t heap_words; // of `marks`
    uint64_t *marks;
    uint64_t *totals; // [heap_words]: the marks below each word
    cell *stack;      // the top of the machine's stack
    size_t stack_words;
    uint64_t *roots;   // the cells of the stack that hold a live term
    uint64_t *visited; // the frames whose ancestors are marked
    cell *pending;
};

static ALWAYS_INLINE bool test_bit(const uint64_t *bits, size_t index) {
    return bits[index / WORD_BITS] >> index % WORD_BITS & 1;
}

// Returns whether the bit was clear.
static ALWAYS_INLINE bool set_bit(uint64_t *bits, size_t index) {
    const bool was_clear = !test_bit(bits, index);
    bits[index / WORD_BITS] |= UINT64_C(1) << index % WORD_BITS;
    return was_clear;
}

static void mark(const struct collector *collector, cell root) {
    const cell *heap = collector->machine->heap;
    uint64_t *marks = collector->marks;
    cell *top = collector->pending;
    *top = root;
    top += is_pointer(root);
    while (top > collector->pending) {
        const cell term = *--top;
        size_t first = (size_t)(address_of(term) - heap);
        size_t count =
            has_tag(term, TAG_FUTURE) ? collector->machine->future_size : 1U + is_pair(term);
        if (has_tag(term, TAG_BOX)) {
            for (size_t word = box_words(heap[first]) + 1; word-- > 0;) {
                set_bit(marks, first + word);
            }
            continue;
        }
        if (has_tag(term, TAG_STRUCTURE)) {
            count = set_bit(marks, first) ? functor_arity(heap[first]) : 0;
            first++;
        }
        for (size_t index = first + count; index-- > first;) {
            if (set_bit(marks, index) && is_pointer(heap[index])) {
                *top++ = heap[index];
            }
        }
    }
}

static void mark_stack_cell(const struct collector *collector, const cell *root) {
    if (set_bit(collector->roots, (size_t)(root - collector->stack))) {
        mark(collector, *root);
    }
}

static void mark_frames(const struct collector *collector, const struct frame *frame,
                        const struct instruction *continuation) {
    for (; continuation; continuation = frame->continuation, frame = frame->previous) {
        const struct live_slots *live = live_slots_at(continuation);
        for (uint32_t index = 0; index < live->count; index++) {
            mark_stack_cell(collector, &frame->slots[live->slots[index]]);
        }
        if (!set_bit(collector->visited, (size_t)((const cell *)frame - collector->stack))) {
            return;
        }
    }
}

static void mark_roots(const struct collector *collector, uint32_t arity) {
    const struct machine *machine = collector->machine;
    for (uint32_t index = 0; index < arity; index++) {
        mark(collector, machine->registers[index]);
    }
    mark(collector, machine->goal);
    for (size_t index = 0; index < machine->roots[ROOTS_STRONG].count; index++) {
        mark(collector, machine->roots[ROOTS_STRONG].cells[index]);
    }
    for (size_t index = 0; index < machine->child_count; index++) {
        mark(collector, machine->children[index].term);
    }
    mark_frames(collector, machine->frame, machine->continuation);
    for (const struct choice *choice = machine->choice; choice; choice = choice->previous) {
        for (uint32_t index = 0; index < choice->arity; index++) {
            mark_stack_cell(collector, &choice->arguments[index]);
        }
        mark_frames(collector, choice->frame, choice->continuation);
    }
}

static ALWAYS_INLINE cell *new_address(const struct collector *collector, const cell *address) {
    cell *heap = collector->machine->heap;
    const size_t index = (size_t)(address - heap);
    const uint64_t below = (UINT64_C(1) << index % WORD_BITS) - 1;
    return heap + collector->totals[index / WORD_BITS] +
           __builtin_popcountll(collector->marks[index / WORD_BITS] & below);
}

static ALWAYS_INLINE cell moved(const struct collector *collector, cell term) {
    return is_pointer(term) ? tagged(new_address(collector, address_of(term)), tag_of(term)) : term;
}

// An entry is needed if its variable is live and older than the choice that would undo it. The
// entries that stay are gathered at the top of the trail, newest first, and then moved down.
static void update_choices_and_trail(const struct collector *collector) {
    struct machine *machine = collector->machine;
    const cell *entry = machine->trail_top;
    cell *kept = machine->trail_top;
    for (struct choice *choice = machine->choice; choice; choice = choice->previous) {
        while (entry > choice->trail_top) {
            const cell *variable = address_of(*--entry);
            if (variable < choice->heap_top &&
                test_bit(collector->marks, (size_t)(variable - machine->heap))) {
                *--kept = moved(collector, *entry);
            }
        }
        choice->trail_top = kept;
        choice->heap_top = new_address(collector, choice->heap_top);
    }
    const ptrdiff_t dropped = kept - machine->trail;
    memmove(machine->trail, kept, (size_t)(machine->trail_top - kept) * sizeof(cell));
    machine->trail_top -= dropped;
    for (struct choice *choice = machine->choice; choice; choice = choice->previous) {
        choice->trail_top -= dropped;
    }
    machine->heap_boundary = machine->choice->heap_top;
}

static void update_set(const struct collector *collector, const struct root_set *set) {
    for (cell *root = set->cells; root && root < set->cells + set->count; root++) {
        if (*root && is_pointer(*root)) {
            const size_t index = (size_t)(address_of(*root) - collector->machine->heap);
            *root = test_bit(collector->marks, index) ? moved(collector, *root) : NO_CELL;
        }
    }
}

static void update_roots(const struct collector *collector, uint32_t arity) {
    struct machine *machine = collector->machine;
    for (uint32_t index = 0; index < arity; index++) {
        machine->registers[index] = moved(collector, machine->registers[index]);
    }
    machine->goal = moved(collector, machine->goal);
    update_set(collector, &machine->roots[ROOTS_STRONG]);
    update_set(collector, &machine->roots[ROOTS_WEAK]);
    for (size_t index = 0; index < machine->child_count; index++) {
        machine->children[index].term = moved(collector, machine->children[index].term);
    }
    for (size_t word = 0; word < collector->stack_words; word++) {
        for (uint64_t bits = collector->roots[word]; bits; bits &= bits - 1) {
            cell *root = &collector->stack[word * WORD_BITS + (size_t)__builtin_ctzll(bits)];
            *root = moved(collector, *root);
        }
    }
}

static void slide(const struct collector *collector) {
    cell *heap = collector->machine->heap;
    cell *to = heap;
    size_t raw = 0; // words of a box still to copy
    for (size_t word = 0; word < collector->heap_words; word++) {
        for (uint64_t bits = collector->marks[word]; bits; bits &= bits - 1) {
            const cell content = heap[word * WORD_BITS + (size_t)__builtin_ctzll(bits)];
            if (raw) {
                *to++ = content;
                raw--;
            } else {
                *to++ = moved(collector, content);
                raw = is_box_header(content) ? box_words(content) : 0;
            }
        }
    }
    collector->machine->heap_top = to;
}

// The next collection comes after work in proportion to this one's. A heap that stays nearly full
// is an error: collecting it again and again would gain nothing.
static void plan_next(struct machine *machine, size_t stack_cells) {
    const size_t live = (size_t)(machine->heap_top - machine->heap);
    const size_t capacity = (size_t)(machine->heap_limit - machine->heap);
    const size_t latest = capacity - capacity / 8;
    const size_t nursery = max_size(SMALLEST_NURSERY, 2 * live + stack_cells);
    machine->heap_trigger = machine->heap + min_size(live + nursery, latest);
    if (live > capacity / 4 * 3) {
        raise_resource(machine, ATOM(MEMORY));
    }
}

void machine_collect(struct machine *machine, uint32_t arity) {
    struct collector collector = {.machine = machine, .stack = (cell *)stack_top(machine)};
    const size_t stack_cells = (size_t)((cell *)machine->stack_base - collector.stack);
    collector.heap_words = (size_t)(machine->heap_top - machine->heap) / WORD_BITS + 1;
    collector.stack_words = stack_cells / WORD_BITS + 1;
    collector.totals = machine->scratch_top;
    collector.marks = collector.totals + collector.heap_words;
    collector.roots = collector.marks + collector.heap_words;
    collector.visited = collector.roots + collector.stack_words;
    collector.pending = collector.visited + collector.stack_words;
    memset(collector.marks, 0, (size_t)(collector.pending - collector.marks) * sizeof(cell));

    mark_roots(&collector, arity);
    uint64_t total = 0;
    for (size_t word = 0; word < collector.heap_words; word++) {
        collector.totals[word] = total;
        total += collector.marks[word] ? (uint64_t)__builtin_popcountll(collector.marks[word]) : 0;
    }
    update_choices_and_trail(&collector);
    update_roots(&collector, arity);
    slide(&collector);
    machine->collections++;
    plan_next(machine, stack_cells);
}
