// Runs of units, cut from chunks on one node.
//
// There is a zone for each CPU that the pool uses. While workers do not outnumber CPUs each has its
// own, whose lock others take only to free a large block. Beyond that they share zones, and so huge
// pages: a worker costs what it allocates, and every process has few pages to map.
//
// A bitmap in each chunk tells its free units, so neighbouring runs coalesce by themselves. A
// request goes to the chunk whose longest free run fits it most tightly, which lets the emptier
// chunks drain and return to the segment. At the limit, a zone borrows from the chunks of the
// others.
#ifndef HORNPIPE_RUNTIME_ZONE_H
#define HORNPIPE_RUNTIME_ZONE_H

#include "core/runtime/segment.h"

LIST_HEAD(chunk_list, chunk);

struct zone {
    _Alignas(CACHE_LINE) struct lock lock;
    struct segment *segment;
    struct zone *next; // the zones of a segment form a circle
    int node;
    unit_set lengths;                           // bit n: `partial[n]` is not empty
    struct chunk_list partial[UNITS_PER_CHUNK]; // partly free chunks, by their longest run
};

void zone_init(struct zone *zone, struct zone *next, struct segment *segment, int node);

// Takes `size` bytes, rounded up to whole units. Returns NULL at the limit.
void *zone_take(struct zone *zone, size_t size, bool zeroed);

// Moves the zone's partly used chunks to huge pages now, and not when they are half full.
void zone_make_huge(struct zone *zone);

// Returns a run to the zone that it came from.
void zone_give(struct segment *segment, void *run, size_t size);

#endif
