// The texts that make up a program, and positions in them.
//
// Every text gets its own range of one 32-bit space, so a position is a single word. It becomes a
// file, line and column only when a message or a checked rule needs one.
#ifndef HORNPIPE_DATALOG_SYNTAX_SOURCE_H
#define HORNPIPE_DATALOG_SYNTAX_SOURCE_H

#include "core/base/arena.h"
#include "core/base/place.h"

typedef uint32_t position;

#define NOWHERE 0U

// What a preprocessor says of its output: the line that starts at `offset` is `line` of `file`.
struct line_mark {
    uint32_t offset;
    uint32_t line;
    const char *file;
};

// `text` is UTF-8, its lines end in LF alone, and a NUL follows it.
struct source {
    const char *name;
    const char *text;
    uint32_t length;
    position start;
    bool is_preprocessed;
    VECTOR(struct line_mark) marks;
    VECTOR(uint32_t) line_offsets; // found on first use
};

struct sources {
    struct arena *arena;
    VECTOR(struct source *) list;
};

// Each returns NULL after filling in `failure`. A descriptor is closed, even if memory runs out.
struct source *source_from_file(struct sources *sources, const char *path, struct failure *failure);
struct source *source_from_descriptor(struct sources *sources, const char *name, int descriptor,
                                      struct failure *failure);
struct source *source_from_bytes(struct sources *sources, const char *name, const char *bytes,
                                 size_t length, struct failure *failure);

// The place in the user's own file. It points into the sources.
struct place source_place(struct sources *sources, position at);

// The folder of `path`, ending in a slash, or the empty string.
const char *source_folder(struct arena *arena, const char *path);

#endif
