#include "core/logic/stream/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/encoding.h"
#include "core/logic/machine/error.h"
#include "core/logic/stream/terminal.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/term.h"

enum {
    BLOCK_SIZE = 32 * 1024,
    PATIENCE_MILLISECONDS = 100,
};

static struct stream *add_stream(struct machine *machine, int descriptor, enum stream_mode mode) {
    struct stream *stream = worker_alloc(machine->worker, sizeof *stream);
    *stream = (struct stream){
        .number = machine->shared->stream_count++,
        .eof_action = atom_from(machine, "eof_code"),
        .mode = mode,
        .descriptor = descriptor,
        .owner = getpid(),
        .offset = -1,
        .line = 1,
    };
    struct stream **end = &machine->shared->streams;
    while (*end) {
        end = &(*end)->next;
    }
    return *end = stream;
}

void streams_create(struct machine *machine) {
    static const char *const aliases[] = {"user_input", "user_output", "user_error"};
    for (int number = 0; number < STANDARD_STREAM_COUNT; number++) {
        struct stream *stream = add_stream(machine, number, number ? STREAM_APPEND : STREAM_READ);
        stream->alias = atom_from(machine, aliases[number]);
        stream->eof_action = atom_from(machine, "reset");
        stream->is_mixed = true;
        stream->is_terminal = isatty(number);
        stream->buffering = stream->is_terminal ? BUFFER_LINE : BUFFER_FULL;
    }
    stream_find(machine, STANDARD_ERROR)->buffering = BUFFER_NONE;
    machine->current_streams[STANDARD_OUTPUT] = STANDARD_OUTPUT;
}

struct stream *stream_open(struct machine *machine, const char *path, enum stream_mode mode) {
    static const int flags[] = {O_RDONLY, O_WRONLY | O_CREAT | O_TRUNC,
                                O_WRONLY | O_CREAT | O_APPEND};
    struct stream *stream = add_stream(machine, NO_DESCRIPTOR, mode); // first, since it may unwind
    stream->descriptor = open(path, flags[mode] | O_CLOEXEC, 0666);
    struct stat status;
    if (stream->descriptor < 0 || fstat(stream->descriptor, &status) != 0 ||
        S_ISDIR(status.st_mode)) {
        const int error = stream->descriptor < 0 ? errno : EISDIR;
        stream_close(machine, stream);
        errno = error;
        return NULL;
    }
    stream->offset = S_ISREG(status.st_mode) && mode != STREAM_APPEND ? 0 : -1;
    return stream;
}

struct stream *stream_open_memory(struct machine *machine) {
    return add_stream(machine, NO_DESCRIPTOR, STREAM_WRITE);
}

struct stream *stream_open_text(struct machine *machine, const char *bytes, size_t size) {
    struct stream *stream = add_stream(machine, NO_DESCRIPTOR, STREAM_READ);
    if (size) {
        memcpy(stream_make_room(machine, stream, size), bytes, size);
        stream->end = size;
    }
    return stream;
}

struct stream stream_over(const char *bytes, size_t size) {
    return (struct stream){
        .number = -1, .descriptor = NO_DESCRIPTOR, .buffer = (char *)bytes, .end = size, .line = 1};
}

// ---- Transfers. A worker that is another process than the one that opened a file reaches it
// through /proc, which is why the offset is the stream's and not the descriptor's.

static bool is_open_here(const struct stream *stream) {
    return stream->number < STANDARD_STREAM_COUNT || stream->owner == getpid();
}

static int borrow_descriptor(const struct stream *stream) {
    static const int flags[] = {O_RDONLY, O_WRONLY, O_WRONLY | O_APPEND};
    char path[64];
    (void)snprintf(path, sizeof path, "/proc/%d/fd/%d", stream->owner, stream->descriptor);
    return open(path, flags[stream->mode] | O_CLOEXEC);
}

static ssize_t transfer_on(int descriptor, const struct stream *stream, char *bytes, size_t size) {
    if (stream->mode == STREAM_READ) {
        return stream->offset < 0 ? read(descriptor, bytes, size)
                                  : pread(descriptor, bytes, size, stream->offset);
    }
    return stream->offset < 0 ? write(descriptor, bytes, size)
                              : pwrite(descriptor, bytes, size, stream->offset);
}

// Another program may have made a standard stream non-blocking.
static ssize_t await_readiness(int descriptor, const struct stream *stream) {
    struct pollfd watch = {descriptor, stream->mode == STREAM_READ ? POLLIN : POLLOUT, 0};
    (void)poll(&watch, 1, PATIENCE_MILLISECONDS);
    return -EINTR;
}

// Returns the bytes moved, or minus an errno value. EINTR asks for another try.
static ssize_t transfer(struct stream *stream, char *bytes, size_t size) {
    const bool borrowed = !is_open_here(stream);
    const int descriptor = borrowed ? borrow_descriptor(stream) : stream->descriptor;
    ssize_t moved = descriptor < 0 ? -1 : transfer_on(descriptor, stream, bytes, size);
    if (moved < 0) {
        moved = errno == EAGAIN ? await_readiness(descriptor, stream) : -errno;
    } else if (stream->offset >= 0) {
        stream->offset += moved;
    }
    if (borrowed && descriptor >= 0) {
        (void)close(descriptor);
    }
    return moved;
}

static int write_out(struct stream *stream) {
    if (stream->mode == STREAM_READ || stream->descriptor == NO_DESCRIPTOR) {
        return 0;
    }
    const size_t size = stream->end;
    stream->end = 0;
    for (size_t done = 0; done < size;) {
        const ssize_t moved = transfer(stream, stream->buffer + done, size - done);
        if (moved < 0 && moved != -EINTR) {
            return (int)-moved;
        }
        done += moved < 0 ? 0 : (size_t)moved;
    }
    const int error = stream->unreported_error;
    stream->unreported_error = 0;
    return error;
}

static _Noreturn void raise_io(struct machine *machine, const char *action, cell stream,
                               int error) {
    raise_system(
        machine,
        NEW_TERM(machine, atom_from(machine, "io_error"), atom_from(machine, action), stream),
        error);
}

void stream_flush(struct machine *machine, struct stream *stream) {
    const int error = write_out(stream);
    if (error) {
        raise_io(machine, "write", stream_term(machine, stream), error);
    }
}

static int finish(struct stream *stream) {
    int error = write_out(stream);
    if (stream->number >= STANDARD_STREAM_COUNT && stream->descriptor != NO_DESCRIPTOR &&
        is_open_here(stream) && close(stream->descriptor) != 0 && !error) {
        error = errno;
    }
    return error;
}

void stream_close(struct machine *machine, struct stream *stream) {
    const cell term = stream_term(machine, stream);
    const int error = finish(stream);
    if (stream->number >= STANDARD_STREAM_COUNT) {
        struct stream **link = &machine->shared->streams;
        while (*link != stream) {
            link = &(*link)->next;
        }
        *link = stream->next;
        if (stream->buffer) {
            worker_free(machine->worker, stream->buffer, stream->capacity);
        }
        worker_free(machine->worker, stream, sizeof *stream);
    }
    if (error) {
        raise_io(machine, "write", term, error);
    }
}

int streams_close(struct shared *shared) {
    int first_error = 0;
    for (; shared->streams; shared->streams = shared->streams->next) {
        const int error = finish(shared->streams);
        first_error = first_error ? first_error : error;
    }
    return first_error;
}

char *stream_make_room(struct machine *machine, struct stream *stream, size_t size) {
    const size_t used = stream->end - stream->start;
    char *old = stream->buffer;
    const size_t old_capacity = stream->capacity;
    if (!old || used + size > old_capacity) {
        const size_t capacity = max_size(BLOCK_SIZE, 2 * used + size);
        stream->buffer = worker_alloc(machine->worker, capacity);
        stream->capacity = capacity;
    }
    if (old && (stream->start || old != stream->buffer)) {
        memmove(stream->buffer, old + stream->start, used);
    }
    if (old && old != stream->buffer) {
        worker_free(machine->worker, old, old_capacity);
    }
    stream->start = 0;
    stream->end = used;
    return stream->buffer + used;
}

static void advance_position(struct stream *stream, char byte) {
    stream->line += byte == '\n';
    stream->column = byte == '\n' ? 0 : stream->column + !utf8_continues(byte);
}

void stream_write(struct machine *machine, struct stream *stream, const char *bytes, size_t size) {
    if (stream->number == STANDARD_ERROR) { // so that the two appear in the order of their writing
        struct stream *output = stream_find(machine, STANDARD_OUTPUT);
        output->unreported_error = write_out(output);
    }
    if (stream->end + size > stream->capacity) {
        stream_flush(machine, stream);
    }
    memcpy(stream_make_room(machine, stream, size), bytes, size);
    stream->end += size;
    const uint64_t line = stream->line;
    for (size_t at = 0; at < size; at++) {
        advance_position(stream, bytes[at]);
    }
    if (stream->buffering == BUFFER_NONE ||
        (stream->buffering == BUFFER_LINE && stream->line != line)) {
        stream_flush(machine, stream);
    }
}

// Returns -1 on failure.
static off_t file_size(const struct stream *stream) {
    const bool borrowed = !is_open_here(stream);
    const int descriptor = borrowed ? borrow_descriptor(stream) : stream->descriptor;
    const off_t size = descriptor < 0 ? -1 : lseek(descriptor, 0, SEEK_END);
    if (borrowed && descriptor >= 0) {
        (void)close(descriptor);
    }
    return size;
}

off_t stream_seek(struct machine *machine, struct stream *stream, off_t offset, int whence) {
    if (stream->offset < 0 || whence < SEEK_SET || whence > SEEK_END) {
        return -1;
    }
    stream_flush(machine, stream);
    const off_t here = stream->offset - (off_t)(stream->end - stream->start);
    const off_t base = whence == SEEK_END ? file_size(stream) : here * (whence == SEEK_CUR);
    if (base < 0 || base + offset < 0) {
        return -1;
    }
    if (base + offset != here) {
        stream->offset = base + offset;
        stream->start = stream->end = 0;
        stream->has_ended = stream->is_past_end = false;
    }
    return base + offset;
}

// Returns false at the end of the stream.
static bool read_more(struct machine *machine, struct stream *stream) {
    if (stream->number == STANDARD_INPUT) {
        stream_flush(machine, stream_find(machine, STANDARD_OUTPUT));
    }
    bool has_line = false;
    if (stream->prompt && stream->is_terminal && terminal_edit_line(machine, stream, &has_line)) {
        return has_line;
    }
    char *room = stream_make_room(machine, stream, BLOCK_SIZE / 2);
    ssize_t moved = transfer(stream, room, stream->capacity - stream->end);
    for (; moved == -EINTR; moved = transfer(stream, room, stream->capacity - stream->end)) {
        worker_poll(machine->worker);
    }
    if (moved < 0) {
        raise_io(machine, "read", stream_term(machine, stream), (int)-moved);
    }
    stream->end += (size_t)moved;
    return moved > 0;
}

bool stream_fill(struct machine *machine, struct stream *stream, size_t count) {
    while (stream->end - stream->start < count) {
        if (stream->descriptor == NO_DESCRIPTOR || stream->has_ended) {
            return false;
        }
        stream->has_ended = !read_more(machine, stream);
    }
    return true;
}

bool stream_recode(struct machine *machine, struct stream *stream) {
    if (stream->offset != 0 || !stream_fill(machine, stream, 2)) {
        return true;
    }
    const struct detected_encoding found = encoding_detect(stream->buffer, stream->end);
    stream->start = found.mark_length;
    if (found.encoding == ENCODING_BYTES) {
        return true;
    }
    stream_fill(machine, stream, SIZE_MAX);
    const size_t size = stream->end - stream->start;
    char *converted = stream_make_room(machine, stream, encoding_utf8_bound(size));
    size_t written = 0;
    const bool is_valid =
        encoding_to_utf8(found.encoding, stream->buffer, size, converted, &written);
    stream->start = size;
    stream->end = size + written;
    stream->offset = -1;
    return is_valid;
}

size_t stream_decode(struct machine *machine, struct stream *stream, int32_t *code) {
    stream_fill(machine, stream, utf8_expected_size(stream->buffer[stream->start]));
    return utf8_decode(stream->buffer + stream->start, stream->end - stream->start, code);
}

// ---- Streams as terms.

struct stream *stream_find(const struct machine *machine, int64_t number) {
    struct stream *stream = machine->shared->streams;
    while (stream && stream->number != number) {
        stream = stream->next;
    }
    return stream;
}

struct stream *stream_current(const struct machine *machine, int which) {
    struct stream *stream = stream_find(machine, machine->current_streams[which]);
    return stream ? stream : stream_find(machine, which);
}

cell stream_term(struct machine *machine, const struct stream *stream) {
    return NEW_TERM(machine, ATOM(STREAM), small_cell(stream->number));
}

struct stream *expect_stream(struct machine *machine, cell term) {
    term = deref(machine, term);
    if (term == ATOM(CURRENT_INPUT) || term == ATOM(CURRENT_OUTPUT)) {
        return stream_current(machine, term == ATOM(CURRENT_OUTPUT));
    }
    struct stream *stream = machine->shared->streams;
    if (is_variable(term)) {
        raise_instantiation(machine);
    } else if (is_atom(term)) {
        while (stream && stream->alias != term) {
            stream = stream->next;
        }
    } else if (has_functor(term, KNOWN(STREAM, 1)) && is_small(argument_at(machine, term, 0))) {
        stream = stream_find(machine, small_value(argument_at(machine, term, 0)));
    } else {
        raise_domain(machine, "stream_or_alias", term);
    }
    if (!stream) {
        raise_existence(machine, "stream", term);
    }
    return stream;
}

static struct stream *expect_usable(struct machine *machine, cell term, bool input, bool binary) {
    struct stream *stream = expect_stream(machine, term);
    const char *action = input ? "input" : "output";
    if ((stream->mode == STREAM_READ) != input) {
        raise_permission(machine, action, "stream", term);
    }
    if (stream->is_binary != binary && !stream->is_mixed) {
        raise_permission(machine, action, binary ? "text_stream" : "binary_stream",
                         stream_term(machine, stream));
    }
    return stream;
}

struct stream *expect_input(struct machine *machine, cell term, bool binary) {
    struct stream *stream = expect_usable(machine, term, true, binary);
    if (stream->is_past_end && stream->eof_action == ATOM(ERROR)) {
        raise_permission(machine, "input", "past_end_of_stream", stream_term(machine, stream));
    }
    if (stream->is_past_end && stream->eof_action == atom_from(machine, "reset")) {
        stream->is_past_end = false;
        stream->has_ended = false;
    }
    return stream;
}

struct stream *expect_output(struct machine *machine, cell term, bool binary) {
    return expect_usable(machine, term, false, binary);
}
