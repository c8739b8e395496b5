// A zlib stream whose memory is in an arena, so that it counts toward the limit and a job that
// fails leaks none. Releasing the arena ends the stream.
#ifndef HORNPIPE_DATALOG_FACTS_ZLIB_ARENA_H
#define HORNPIPE_DATALOG_FACTS_ZLIB_ARENA_H

#define ZLIB_CONST
#include <zlib.h>

#include "core/base/arena.h"

enum {
    GZIP_WINDOW = 16 + MAX_WBITS // the largest window, with gzip's header and trailer
};

static inline void *zlib_arena_alloc(void *arena, unsigned count, unsigned size) {
    return arena_alloc(arena, count, size);
}

static inline void zlib_arena_free(void *arena, void *block) {
    (void)arena;
    (void)block;
}

static inline z_stream zlib_stream_in(struct arena *arena) {
    return (z_stream){.zalloc = zlib_arena_alloc, .zfree = zlib_arena_free, .opaque = arena};
}

#endif
