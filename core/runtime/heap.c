#include "core/runtime/heap.h"

#include <assert.h>
#include <string.h>

#include "numa/topology.h"

enum {
    MOST_BORROWED_BYTES = 256 << 10,
    CARVING_STEP = 4096, // bytes: a page is cut into blocks as it is used
};

static_assert(sizeof(struct page) == PAGE_RECORD_SIZE, "a page's record fits its place");

static size_t size_of_class(unsigned size_class) {
    return size_class < 8 ? 16 * ((size_t)size_class + 1)
                          : (size_t)(5 + size_class % 4) << (size_class / 4 + 3);
}

MAY_TOUCH_POISON static void link_block(struct free_block *block, struct free_block *next) {
    block->next = next;
}

static struct page *record_of(const struct segment *segment, const void *address) {
    return (struct page *)segment->page_table + segment_unit_of(segment, address);
}

static struct page *page_of(const struct segment *segment, const void *block) {
    struct page *record = record_of(segment, block);
    return record - record->distance;
}

static char *memory_of(const struct segment *segment, const struct page *page) {
    return segment->memory + (size_t)(page - (struct page *)segment->page_table) * UNIT_SIZE;
}

void heap_init(struct heap *heap, struct zone *zone) {
    *heap = (struct heap){.segment = zone->segment, .zone = zone};
    for (unsigned size_class = 0; size_class < CLASS_COUNT; size_class++) {
        heap->current[size_class] = &heap->no_page;
        TAILQ_INIT(&heap->partial[size_class]);
    }
}

// ---- Freeing

// The page has just become empty, or ceased to be full.
static NOINLINE void refile(struct heap *heap, struct page *page) {
    if (page->full) {
        page->full = false;
        TAILQ_INSERT_TAIL(&heap->partial[page->size_class], page, link);
    }
    if (page->used == 0 && page != heap->current[page->size_class]) {
        TAILQ_REMOVE(&heap->partial[page->size_class], page, link);
        zone_give(heap->segment, memory_of(heap->segment, page), page->units * UNIT_SIZE);
    }
}

static inline void free_own(struct heap *heap, struct page *page, struct free_block *block) {
    assert(page->used > 0);
    link_block(block, page->free);
    page->free = block;
    if (UNLIKELY(--page->used == 0 || page->full)) {
        refile(heap, page);
    }
}

// Releases the block to the exchange in heap_collect.
static void return_to(struct heap *owner, struct free_block *block) {
    struct free_block *top = atomic_load_explicit(&owner->returned, memory_order_relaxed);
    do {
        link_block(block, top);
    } while (!atomic_compare_exchange_weak(&owner->returned, &top, block));
}

static NOINLINE void free_foreign(struct heap *heap, const struct page *page,
                                  struct free_block *block, size_t size) {
    const int node = heap->zone->node;
    if (size < SMALLEST_BORROWED || heap->borrowed_bytes >= MOST_BORROWED_BYTES ||
        (node != ANY_NODE && node != page->owner->zone->node)) {
        return_to(page->owner, block);
        return;
    }
    link_block(block, heap->borrowed[page->size_class]);
    heap->borrowed[page->size_class] = block;
    heap->borrowed_bytes += size_of_class(page->size_class);
}

static struct free_block *pop_borrowed(struct heap *heap, unsigned size_class) {
    struct free_block *block = heap->borrowed[size_class];
    heap->borrowed[size_class] = heap_next_free(block);
    heap->borrowed_bytes -= size_of_class(size_class);
    return block;
}

void heap_return_borrowed(struct heap *heap) {
    for (unsigned size_class = heap_class_of(SMALLEST_BORROWED); heap->borrowed_bytes;
         size_class++) {
        while (heap->borrowed[size_class]) {
            struct free_block *block = pop_borrowed(heap, size_class);
            return_to(page_of(heap->segment, block)->owner, block);
        }
    }
}

void heap_free(struct heap *heap, void *block, size_t size) {
    if (UNLIKELY(!block)) {
        return;
    }
    if (UNLIKELY(size > LARGEST_CLASS)) {
        zone_give(heap->segment, block, size);
        return;
    }
    struct page *page = page_of(heap->segment, block);
    assert(!page->owner || page->size_class == heap_class_of(size));
    segment_poison(heap->segment, block, align_up(size, sizeof(struct free_block)));
    if (LIKELY(page->owner == heap)) {
        free_own(heap, page, block);
    } else if (page->owner) {
        free_foreign(heap, page, block, size);
    }
}

static void unbundle(struct heap *heap, struct bundle *bundle) {
    __builtin_prefetch(bundle->next);
    for (size_t at = 0; at < bundle->count; at++) {
        heap_free(heap, bundle->blocks[at].start, bundle->blocks[at].size);
    }
    heap_free(heap, bundle, sizeof *bundle);
}

// Returning the blocks one by one would move each to this CPU and back, and their owner would
// follow the links at one cache miss each. Runs are freed at once, since the owner may sleep long.
static void return_bundle(struct heap *heap, struct heap *owner, struct bundle *bundle) {
    for (size_t at = 0; at < bundle->count; at++) {
        if (bundle->blocks[at].size > LARGEST_CLASS) {
            heap_free(heap, bundle->blocks[at].start, bundle->blocks[at].size);
            bundle->blocks[at].start = NULL;
        }
    }
    struct bundle *top = atomic_load_explicit(&owner->returned_bundles, memory_order_relaxed);
    do { // releases the bundle to the exchange in heap_collect
        bundle->next = top;
    } while (!atomic_compare_exchange_weak(&owner->returned_bundles, &top, bundle));
}

void heap_free_bundles(struct heap *heap, struct bundle *bundles) {
    while (bundles) {
        struct bundle *bundle = bundles;
        bundles = bundle->next;
        struct heap *owner = page_of(heap->segment, bundle)->owner;
        if (owner == heap) {
            unbundle(heap, bundle);
        } else {
            return_bundle(heap, owner, bundle);
        }
    }
}

void heap_collect(struct heap *heap) {
    if (atomic_load_explicit(&heap->returned_bundles, memory_order_relaxed)) {
        heap_free_bundles(heap, atomic_exchange(&heap->returned_bundles, NULL));
    }
    if (!atomic_load_explicit(&heap->returned, memory_order_relaxed)) {
        return;
    }
    struct free_block *block = atomic_exchange(&heap->returned, NULL);
    while (block) {
        struct free_block *next = heap_next_free(block);
        free_own(heap, page_of(heap->segment, block), block);
        block = next;
    }
}

// ---- Allocating

// The fewest units that blocks of `size` fill to seven eighths. Small pages empty sooner: with
// pages four times as large, a same-generation query peaked at 56 MiB, against 44.
static size_t units_of_page(size_t size) {
    size_t units = 1;
    while (units * UNIT_SIZE % size > units * UNIT_SIZE / 8) {
        units++;
    }
    return units;
}

static struct page *new_page(struct heap *heap, unsigned size_class) {
    const size_t units = units_of_page(size_of_class(size_class));
    void *run = zone_take(heap->zone, units * UNIT_SIZE, false);
    if (!run) {
        return NULL;
    }
    segment_poison(heap->segment, run, units * UNIT_SIZE);
    struct page *page = record_of(heap->segment, run);
    *page =
        (struct page){.owner = heap, .units = (uint8_t)units, .size_class = (uint8_t)size_class};
    for (size_t unit = 1; unit < units; unit++) {
        page[unit].distance = (uint8_t)unit;
    }
    return page;
}

// Tells whether the page has a free block, cutting more if need be.
static bool provide(const struct heap *heap, struct page *page) {
    const size_t size = size_of_class(page->size_class);
    const size_t left = page->units * UNIT_SIZE - page->carved;
    if (page->free || left < size) {
        return page->free != NULL;
    }
    char *const first = memory_of(heap->segment, page) + page->carved;
    const char *const end = first + min_size(left, CARVING_STEP);
    char *block = first;
    for (; block + 2 * size <= end; block += size) {
        link_block((struct free_block *)block, (struct free_block *)(block + size));
    }
    link_block((struct free_block *)block, NULL);
    page->carved += (uint32_t)(block + size - first);
    page->free = (struct free_block *)first;
    return true;
}

static bool refill(struct heap *heap, unsigned size_class) {
    heap_collect(heap);
    if (provide(heap, heap->current[size_class])) {
        return true;
    }
    struct page *page = TAILQ_FIRST(&heap->partial[size_class]);
    if (page) {
        TAILQ_REMOVE(&heap->partial[size_class], page, link);
    } else {
        page = new_page(heap, size_class);
    }
    if (!page) {
        return false;
    }
    heap->current[size_class]->full = true;
    heap->current[size_class] = page;
    return provide(heap, page);
}

static void *alloc_run(struct heap *heap, size_t size, bool zeroed) {
    heap_collect(heap);
    return zone_take(heap->zone, size, zeroed);
}

void *heap_alloc(struct heap *heap, size_t size) {
    if (size > LARGEST_CLASS) {
        return alloc_run(heap, size, false);
    }
    const unsigned size_class = heap_class_of(size);
    if (heap->borrowed[size_class]) {
        void *borrowed = pop_borrowed(heap, size_class);
        segment_unpoison(heap->segment, borrowed, size);
        return borrowed;
    }
    void *block = heap_pop(heap, size);
    return block || !refill(heap, size_class) ? block : heap_pop(heap, size);
}

void *heap_alloc_zeroed(struct heap *heap, size_t size) {
    if (size > LARGEST_CLASS) {
        return alloc_run(heap, size, true);
    }
    void *block = heap_alloc(heap, size);
    return block ? memset(block, 0, size) : NULL;
}
