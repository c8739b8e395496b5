// One worker's allocator, after mimalloc.
//
// A block of up to LARGEST_CLASS bytes is rounded up to a size class, and comes from a page: a run
// of units that holds blocks of one class and has its own free list. A page whose blocks are all
// free returns to the zone, for any other size to use. A larger block is a run of its own. Blocks
// have no header: the caller tells the size, and the address leads to the page's record.
//
// Only the owner touches a page's list. Others push the block on the owner's `returned` stack,
// which it collects before it looks for more memory. But they first borrow a few of the larger
// blocks for themselves: a message that has just been read is the warmest place to write the next.
// Many blocks go back at once as a bundle, which lists them.
#ifndef HORNPIPE_RUNTIME_HEAP_H
#define HORNPIPE_RUNTIME_HEAP_H

#include <stdatomic.h>

#include "core/runtime/zone.h"

// The classes are the multiples of 16 up to 128, then four in each doubling.
enum {
    LARGEST_CLASS = 32 << 10,
    CLASS_COUNT = 40,
    SMALLEST_BORROWED = 4096,
    BLOCKS_PER_BUNDLE = 63,
};

struct free_block {
    struct free_block *next;
};

// Blocks to be freed together. It is itself a block, of the heap that most of them came from.
struct bundle {
    struct bundle *next;
    size_t count;
    struct {
        void *start;
        size_t size;
    } blocks[BLOCKS_PER_BUNDLE];
};

// The record of a unit. Only a page's first unit has more than `distance`.
struct page {
    _Alignas(PAGE_RECORD_SIZE) struct free_block *free;
    struct heap *owner; // NULL once abandoned
    TAILQ_ENTRY(page) link;
    uint32_t used;    // blocks
    uint32_t carved;  // bytes that have been cut into blocks
    uint8_t distance; // in units, back to the page's first
    uint8_t units;
    uint8_t size_class;
    bool full; // neither current nor in `partial`
};

TAILQ_HEAD(page_list, page);

struct heap {
    _Alignas(CACHE_LINE) struct free_block *_Atomic returned;
    struct bundle *_Atomic returned_bundles;

    // The owner's alone.
    _Alignas(CACHE_LINE) struct segment *segment;
    struct zone *zone;
    struct page *current[CLASS_COUNT];
    struct page_list partial[CLASS_COUNT];
    struct free_block *borrowed[CLASS_COUNT];
    size_t borrowed_bytes;
    struct page no_page; // current where there is none, to spare the fast path a test
};

void heap_init(struct heap *heap, struct zone *zone);

// These return NULL at the limit.
void *heap_alloc(struct heap *heap, size_t size);
void *heap_alloc_zeroed(struct heap *heap, size_t size);

// `block` may be from any heap of the segment, or NULL.
void heap_free(struct heap *heap, void *block, size_t size);

// Frees a list of bundles, and their blocks.
void heap_free_bundles(struct heap *heap, struct bundle *bundles);

// Sends the borrowed blocks on to their owners.
void heap_return_borrowed(struct heap *heap);

// Takes back the blocks that others have freed.
void heap_collect(struct heap *heap);

static inline unsigned heap_class_of(size_t size) {
    const size_t last = size - (size != 0);
    const unsigned top_bit = 63 - (unsigned)__builtin_clzll(last | 64);
    return 4 * (top_bit - 6) + (unsigned)(last >> (top_bit - 2));
}

MAY_TOUCH_POISON static inline struct free_block *heap_next_free(const struct free_block *block) {
    return block->next;
}

// Takes a block of the current page, if it has one ready.
static inline void *heap_pop(struct heap *heap, size_t size) {
    struct page *page = heap->current[heap_class_of(size)];
    struct free_block *block = page->free;
    if (LIKELY(block)) {
        page->free = heap_next_free(block);
        __builtin_prefetch(page->free); // a block that was retired has often left the cache
        page->used++;
        segment_unpoison(heap->segment, block, size);
    }
    return block;
}

// The fast path of heap_alloc. Returns NULL if that is not enough.
static inline void *heap_alloc_quickly(struct heap *heap, size_t size) {
    return LIKELY(size < SMALLEST_BORROWED) ? heap_pop(heap, size) : NULL;
}

#endif
