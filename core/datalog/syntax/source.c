#include "core/datalog/syntax/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/encoding.h"

enum {
    MAX_TEXT = 1 << 30, // bytes of all the sources together
    FIRST_READ = 1 << 12,
    MAX_TRACED_COLUMN = 1 << 12,
};

// ---- Loading.

static struct source *too_long(const char *name, struct failure *failure) {
    fail(failure, FAILURE_INPUT, "%s: the program is longer than the limit of 1 GiB", name);
    return NULL;
}

static size_t unify_line_ends(char *text, size_t length) {
    const char *first = memchr(text, '\r', length);
    size_t kept = first ? (size_t)(first - text) : length;
    for (size_t at = kept; at < length; at++) {
        if (text[at] != '\r') {
            text[kept++] = text[at];
        } else if (at + 1 == length || text[at + 1] != '\n') {
            text[kept++] = '\n';
        }
    }
    text[kept] = '\0';
    return kept;
}

static size_t count_lines(const char *text, size_t length) {
    size_t lines = 1;
    for (size_t at = 0; at < length; at++) {
        lines += text[at] == '\n';
    }
    return lines;
}

// Takes over `bytes`, which has room for one more.
static struct source *adopt(struct sources *sources, const char *name, char *bytes, size_t length,
                            struct failure *failure) {
    const struct detected_encoding detected = encoding_detect(bytes, length);
    char *text = bytes + detected.mark_length;
    length -= detected.mark_length;
    if (detected.encoding != ENCODING_BYTES) {
        const char *wide = text;
        text = arena_alloc(sources->arena, 1, encoding_utf8_bound(length) + 1);
        if (!encoding_to_utf8(detected.encoding, wide, length, text, &length)) {
            const struct place place = {
                .file = name, .line = count_lines(text, length), .column = 1};
            fail_at(failure, &place, "this line is not valid %s", encoding_name(detected.encoding));
            return NULL;
        }
    }
    length = unify_line_ends(text, length);
    const size_t count = sources->list.count;
    const struct source *last = count ? sources->list.items[count - 1] : NULL;
    const position start = last ? last->start + last->length + 1 : NOWHERE + 1;
    if (start + length > MAX_TEXT) {
        return too_long(name, failure);
    }
    struct source *source = ARENA_NEW(sources->arena, struct source);
    *source =
        (struct source){.name = name, .text = text, .length = (uint32_t)length, .start = start};
    VECTOR_PUSH(sources->arena, &sources->list, source);
    return source;
}

struct source *source_from_bytes(struct sources *sources, const char *name, const char *bytes,
                                 size_t length, struct failure *failure) {
    if (length > MAX_TEXT) {
        return too_long(name, failure);
    }
    return adopt(sources, name, arena_text(sources->arena, bytes, length), length, failure);
}

static struct source *read_to_end(struct sources *sources, const char *name, int descriptor,
                                  struct failure *failure) {
    struct stat status = {0};
    (void)fstat(descriptor, &status); // the size is only a hint
    if (status.st_size > MAX_TEXT) {
        return too_long(name, failure);
    }
    size_t capacity = (size_t)status.st_size + FIRST_READ;
    char *bytes = arena_alloc(sources->arena, 1, capacity);
    for (size_t length = 0; length < MAX_TEXT;) {
        bytes = arena_make_room(sources->arena, bytes, length, &capacity, 1);
        const ssize_t got = read(descriptor, bytes + length, capacity - length);
        if (got == 0) {
            return adopt(sources, name, bytes, length, failure);
        }
        if (got < 0 && errno != EINTR) {
            fail_system(failure, errno, "cannot read %s", name);
            return NULL;
        }
        length += got > 0 ? (size_t)got : 0;
    }
    return too_long(name, failure);
}

struct source *source_from_descriptor(struct sources *sources, const char *name, int descriptor,
                                      struct failure *failure) {
    jmp_buf exhausted;
    jmp_buf *const callers = sources->arena->source.exhausted;
    sources->arena->source.exhausted = &exhausted;
    if (setjmp(exhausted)) {
        (void)close(descriptor);
        sources->arena->source.exhausted = callers;
        longjmp(*callers, 1);
    }
    struct source *source = read_to_end(sources, name, descriptor, failure);
    (void)close(descriptor);
    sources->arena->source.exhausted = callers;
    return source;
}

struct source *source_from_file(struct sources *sources, const char *path,
                                struct failure *failure) {
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        fail_system(failure, errno, "cannot open %s", path);
        return NULL;
    }
    return source_from_descriptor(sources, path, descriptor, failure);
}

const char *source_folder(struct arena *arena, const char *path) {
    const char *slash = strrchr(path, '/');
    return arena_text(arena, path, slash ? (size_t)(slash - path) + 1 : 0);
}

// ---- Places.

// How many of the ascending keys, `stride` bytes apart, are at most `key`.
static size_t count_up_to(const void *keys, size_t count, size_t stride, uint32_t key) {
    size_t low = 0;
    while (low < count) {
        const size_t middle = low + (count - low) / 2;
        if (*(const uint32_t *)((const char *)keys + middle * stride) <= key) {
            low = middle + 1;
        } else {
            count = middle;
        }
    }
    return low;
}

static struct source *source_at(const struct sources *sources, position at) {
    size_t low = 0;
    for (size_t high = sources->list.count; high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        if (sources->list.items[middle]->start <= at) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return sources->list.items[low];
}

// The offsets end with that of the line which would follow the last.
static void index_lines(struct arena *arena, struct source *source) {
    if (source->line_offsets.count) {
        return;
    }
    for (uint32_t offset = 0; offset <= source->length;) {
        VECTOR_PUSH(arena, &source->line_offsets, offset);
        const char *end = memchr(source->text + offset, '\n', source->length - offset);
        offset = (end ? (uint32_t)(end - source->text) : source->length) + 1;
    }
    VECTOR_PUSH(arena, &source->line_offsets, source->length + 1);
}

static uint32_t line_of(const struct source *source, uint32_t offset) {
    return (uint32_t)count_up_to(source->line_offsets.items, source->line_offsets.count,
                                 sizeof(uint32_t), offset);
}

static void show_line(struct place *place, const struct source *source, uint64_t line) {
    const uint32_t *offsets = source->line_offsets.items;
    place->line_text = source->text + offsets[line - 1];
    place->line_length = offsets[line] - offsets[line - 1] - 1;
}

// A file that the preprocessor read. One that cannot be read again counts as empty.
static struct source *original_of(struct sources *sources, const char *file) {
    for (size_t at = 0; at < sources->list.count; at++) {
        struct source *source = sources->list.items[at];
        if (!source->is_preprocessed && strcmp(source->name, file) == 0) {
            return source;
        }
    }
    struct failure ignored;
    struct stat status;
    const bool is_file = stat(file, &status) == 0 && S_ISREG(status.st_mode);
    struct source *source = is_file ? source_from_file(sources, file, &ignored) : NULL;
    return source ? source : source_from_bytes(sources, file, "", 0, &ignored);
}

static uint32_t skip_blanks(const struct place *place, uint32_t at) {
    const char *text = place->line_text;
    while (at < place->line_length) {
        const char *end = NULL;
        if (text[at] == '/' && text[at + 1] == '*') {
            end = memmem(text + at + 2, place->line_length - at - 2, "*/", 2);
        }
        if (!end && text[at] != ' ' && text[at] != '\t') {
            break;
        }
        at = end ? (uint32_t)(end - text) + 2 : at + 1;
    }
    return at;
}

// The preprocessor squeezes blanks and expands macros. This follows both lines as far as they
// agree, so a column within or after an expansion becomes that of the macro's name.
static uint32_t trace_column(const struct place *output, const struct place *original) {
    const uint32_t goal = (uint32_t)min_size(output->column - 1, MAX_TRACED_COLUMN);
    uint32_t from = skip_blanks(output, 0);
    uint32_t to = skip_blanks(original, 0);
    while (from < goal && to < original->line_length &&
           output->line_text[from] == original->line_text[to]) {
        from = skip_blanks(output, from + 1);
        to = skip_blanks(original, to + 1);
    }
    return to + 1;
}

static struct place in_original(struct sources *sources, struct place output) {
    struct source *original = original_of(sources, output.file);
    if (!original || !original->length) {
        return output;
    }
    index_lines(sources->arena, original);
    if (!output.line || output.line >= original->line_offsets.count) {
        return output;
    }
    struct place place = output;
    show_line(&place, original, place.line);
    place.column = trace_column(&output, &place);
    return place;
}

struct place source_place(struct sources *sources, position at) {
    struct source *source = source_at(sources, at);
    index_lines(sources->arena, source);
    const uint32_t offset = at - source->start;
    struct place place = {.file = source->name, .line = line_of(source, offset)};
    show_line(&place, source, place.line);
    place.column = (uint32_t)(source->text + offset - place.line_text) + 1;
    const size_t marks =
        count_up_to(source->marks.items, source->marks.count, sizeof(struct line_mark), offset);
    if (!marks) {
        return place;
    }
    const struct line_mark *mark = &source->marks.items[marks - 1];
    place.file = mark->file;
    place.line = place.line - line_of(source, mark->offset) + mark->line;
    return source->is_preprocessed ? in_original(sources, place) : place;
}
