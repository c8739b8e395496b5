// Streams. They are in the segment, so every worker can use any of them, under LOCK_STREAMS.
#ifndef HORNPIPE_LOGIC_STREAM_STREAM_H
#define HORNPIPE_LOGIC_STREAM_STREAM_H

#include <sys/types.h>

#include "core/logic/term/text.h"

// The numbers of the standard streams, which are also their descriptors.
enum {
    STANDARD_INPUT,
    STANDARD_OUTPUT,
    STANDARD_ERROR,
    STANDARD_STREAM_COUNT,
};

enum {
    NO_DESCRIPTOR = -1,
    END_OF_STREAM = -1,
};

enum buffering {
    BUFFER_FULL,
    BUFFER_LINE,
    BUFFER_NONE,
};

enum stream_mode {
    STREAM_READ,
    STREAM_WRITE,
    STREAM_APPEND,
};

struct stream {
    struct stream *next;
    int64_t number;
    cell alias;      // an atom, or NO_CELL
    cell file_name;  // likewise
    cell eof_action; // an atom
    cell prompt;     // for the next line from a terminal, or NO_CELL
    enum stream_mode mode;
    enum buffering buffering;
    bool is_binary;
    bool is_mixed;    // it takes both text and bytes
    bool has_ended;   // the file has nothing more than the buffer holds
    bool is_past_end; // the program has been told so
    bool is_terminal;

    int descriptor;       // NO_DESCRIPTOR for a stream in memory
    pid_t owner;          // the process in which the descriptor is open
    off_t offset;         // in a regular file; otherwise negative
    int unreported_error; // of a flush that the program did not ask for; the next reports it

    char *buffer;
    size_t capacity;
    size_t start; // of the input not yet read
    size_t end;

    uint64_t line;   // from 1
    uint32_t column; // characters since the line began
};

void streams_create(struct machine *machine);

// Flushes and closes every stream. Returns the errno value of the first failure, or zero.
int streams_close(struct shared *shared);

// Returns NULL, with errno set, on failure.
struct stream *stream_open(struct machine *machine, const char *path, enum stream_mode mode);

// One whose output gathers in its buffer.
struct stream *stream_open_memory(struct machine *machine);

// One that reads a copy of the bytes.
struct stream *stream_open_text(struct machine *machine, const char *bytes, size_t size);

// One that is in no table, and reads the caller's bytes.
struct stream stream_over(const char *bytes, size_t size);

void stream_close(struct machine *machine, struct stream *stream);

// Returns NULL if no open stream has the number.
struct stream *stream_find(const struct machine *machine, int64_t number);

// `which` is STANDARD_INPUT or STANDARD_OUTPUT.
struct stream *stream_current(const struct machine *machine, int which);

cell stream_term(struct machine *machine, const struct stream *stream);

// Each takes a stream's term or alias, and raises the ISO errors.
struct stream *expect_stream(struct machine *machine, cell term);
struct stream *expect_input(struct machine *machine, cell term, bool binary);
struct stream *expect_output(struct machine *machine, cell term, bool binary);

void stream_write(struct machine *machine, struct stream *stream, const char *bytes, size_t size);
void stream_flush(struct machine *machine, struct stream *stream);

// For a file that has just been opened for reading: skips its byte-order mark, and converts UTF-16
// or UTF-32 to UTF-8. Returns false if it is not valid.
bool stream_recode(struct machine *machine, struct stream *stream);

// As lseek, but any failure is just -1.
off_t stream_seek(struct machine *machine, struct stream *stream, off_t offset, int whence);

// Reads until `count` bytes are in the buffer. Returns false if the stream ends first.
bool stream_fill(struct machine *machine, struct stream *stream, size_t count);

// Room for `size` more bytes at the end of the buffer.
char *stream_make_room(struct machine *machine, struct stream *stream, size_t size);

static inline int stream_peek_byte(struct machine *machine, struct stream *stream, size_t ahead) {
    if (UNLIKELY(stream->start + ahead >= stream->end) &&
        !stream_fill(machine, stream, ahead + 1)) {
        return END_OF_STREAM;
    }
    return (unsigned char)stream->buffer[stream->start + ahead];
}

// Decodes the next character into `code`, and returns its size in bytes.
size_t stream_decode(struct machine *machine, struct stream *stream, int32_t *code);

static inline int32_t stream_peek(struct machine *machine, struct stream *stream) {
    int32_t code = stream_peek_byte(machine, stream, 0);
    if (UNLIKELY(code >= 0x80)) {
        stream_decode(machine, stream, &code);
    }
    return code;
}

static inline int32_t stream_get(struct machine *machine, struct stream *stream) {
    int32_t code = stream_peek_byte(machine, stream, 0);
    if (code != END_OF_STREAM) {
        const size_t size = UNLIKELY(code >= 0x80) ? stream_decode(machine, stream, &code) : 1;
        stream->start += size;
        stream->line += code == '\n';
        stream->column = code == '\n' ? 0 : stream->column + 1;
    }
    return code;
}

#endif
