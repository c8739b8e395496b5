// The pool's memory: one mapping, handed out in chunks of one huge page.
//
//     | struct segment | front | chunk table | page table | chunk 0 | chunk 1 | ...
//
// The front holds the runtime's own state. Zones (zone.h) cut chunks into runs of units, and heaps
// (heap.h) cut runs into blocks.
//
// A chunk is vacant (no memory behind it), taken, or spare (free, but still resident). Taken and
// spare chunks count against the one limit of the pool. A request is served from spare chunks where
// they lie together, and for each vacant chunk that it takes, a spare one is given back to the
// system. So resident memory never grows while any chunk is spare. There are about twice as many
// chunks as the limit allows, so that a large request finds room among the small ones.
#ifndef HORNPIPE_RUNTIME_SEGMENT_H
#define HORNPIPE_RUNTIME_SEGMENT_H

#include <stdint.h>
#include <sys/queue.h>

#include "core/base/failure.h"
#include "core/runtime/lock.h"
#include "core/runtime/sanitizer.h"

#define CHUNK_SIZE ((size_t)2 << 20)
#define UNIT_SIZE ((size_t)16 << 10)

enum {
    UNITS_PER_CHUNK = CHUNK_SIZE / UNIT_SIZE,
    PAGE_RECORD_SIZE = CACHE_LINE, // what the page table keeps for each unit
};

__extension__ typedef unsigned __int128 unit_set;

enum chunk_state {
    CHUNK_VACANT,
    CHUNK_TAKEN,
    CHUNK_SPARE,
};

struct chunk {
    // Under the segment's lock.
    _Alignas(CACHE_LINE) enum chunk_state state;
    int node;

    // The taker's.
    struct zone *zone; // NULL once abandoned
    LIST_ENTRY(chunk) link;
    unit_set free_units;
    uint8_t longest_run; // of free units
    uint8_t dirty_units; // the units from this one on are still zero
    bool huge;
};

struct segment_options {
    size_t limit;          // bytes of memory, the front included
    size_t address_space;  // the most that may be mapped
    size_t front_size;     // zeroed bytes for the caller, aligned to a page
    uint32_t small_chunks; // so many begin on small pages; with none, the page table is huge too
    bool between_processes;
    bool concurrent;
};

struct segment {
    char *front;
    struct chunk *chunks;
    void *page_table;
    char *memory; // chunk 0
    size_t mapped_size;
    size_t limit;
    uint32_t chunk_count;
    uint32_t chunk_limit;
    uint32_t held_back; // chunks below the limit that may not be taken now
    uint32_t small_chunks;
    bool between_processes;

    _Alignas(CACHE_LINE) struct lock lock;
    _Atomic uint32_t resident; // chunks taken or spare; any thread may read it
    uint32_t spare;            // chunks
    uint32_t peak;             // of `resident`
    uint32_t lowest_free;      // every chunk before it is taken
    uint32_t extent;           // no chunk from it on has been used
};

// Returns NULL on failure.
struct segment *segment_open(const struct segment_options *options, struct failure *failure);
void segment_close(struct segment *segment);

// Makes every chunk vacant.
void segment_reset(struct segment *segment);

// After a worker died, perhaps within the allocator: what is taken stays so until the next reset.
void segment_abandon(struct segment *segment);

// Takes `count` adjacent chunks. Returns the first, or NULL at the limit.
struct chunk *segment_take(struct segment *segment, size_t count, int node);
void segment_give(struct segment *segment, struct chunk *first, size_t count);

// Moves taken chunks to huge pages, keeping their contents.
void segment_make_huge(struct segment *segment, struct chunk *first, size_t count);

// The same for the front, for pools whose many processes would each fault on its every page.
void segment_make_front_huge(struct segment *segment);

static inline char *segment_memory_of(const struct segment *segment, const struct chunk *chunk) {
    return segment->memory + (size_t)(chunk - segment->chunks) * CHUNK_SIZE;
}

static inline size_t segment_unit_of(const struct segment *segment, const void *address) {
    return (size_t)((const char *)address - segment->memory) / UNIT_SIZE;
}

// Each process has its own record of poison, so only threads can keep one.
static inline void segment_poison(const struct segment *segment, void *start, size_t size) {
    if (ADDRESS_SANITIZER && !segment->between_processes) {
        ASAN_POISON_MEMORY_REGION(start, size);
    }
}

static inline void segment_unpoison(const struct segment *segment, void *start, size_t size) {
    if (ADDRESS_SANITIZER && !segment->between_processes) {
        ASAN_UNPOISON_MEMORY_REGION(start, size);
    }
}

#endif
