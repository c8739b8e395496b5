#include "core/datalog/facts/source.h"

#include <unistd.h>

#include "core/base/encoding.h"
#include "core/datalog/facts/zlib_arena.h"

enum {
    HEAD_SIZE = 256, // enough to recognise a format and an encoding
    PACKED_SIZE = 64 * 1024,
    LARGEST_READ = 1 << 30,
};

// Bytes pass from the file through `packed` if they are compressed, and through `encoded` if they
// are the head or need converting.
struct source {
    struct worker *leader;
    struct desk *desk;
    const char *title;
    struct arena arena;
    bool file_ended;

    bool is_gzip;
    bool is_inside_member;
    z_stream inflater;
    unsigned char *packed;

    enum encoding encoding;
    struct buffer encoded;
    bool bytes_ended;
    const char *damage;
};

static const struct signature {
    size_t offset;
    const char *bytes;
    size_t length;
    const char *advice;
} SIGNATURES[] = {
    {0, "\x28\xB5\x2F\xFD", 4, "is compressed with zstd; unpack it, or use gzip"},
    {0, "\3757zXZ", 6, "is compressed with xz; unpack it, or use gzip"},
    {4, "1AY&SY", 6, "is compressed with bzip2; unpack it, or use gzip"},
    {0, "PK\3\4", 4, "is a zip archive or a spreadsheet; unpack it, or export it as text"},
    {0, "\xD0\xCF\x11\xE0", 4, "is a spreadsheet; export it as text"},
    {0, "SQLite format 3", 16, "is an SQLite database; add IO=sqlite to the .input"},
};

static size_t read_file(struct source *source, void *bytes, size_t size) {
    size_t count = 0;
    if (!source->file_ended) {
        struct desk *desk = source->desk;
        const int error = file_read(&desk->port, &desk->input, bytes, size, &count);
        session_check(source->leader, error, "read", source->title);
        source->file_ended = count < size;
    }
    return count;
}

// ---- gzip.

static void start_inflating(struct source *source) {
    source->is_gzip = true;
    source->packed = arena_alloc(&source->arena, PACKED_SIZE, 1);
    memcpy(source->packed, source->encoded.bytes, source->encoded.length);
    source->inflater = zlib_stream_in(&source->arena);
    source->inflater.next_in = source->packed;
    source->inflater.avail_in = (unsigned)source->encoded.length;
    source->encoded.length = 0;
    if (inflateInit2(&source->inflater, GZIP_WINDOW) != Z_OK) {
        session_refuse(source->leader, NULL, "cannot start zlib to read %s", source->title);
    }
}

// A file may hold several members, and zeros after one. Returns false at the end or at damage.
static bool inflate_some(struct source *source) {
    z_stream *inflater = &source->inflater;
    if (inflater->avail_in == 0) {
        inflater->next_in = source->packed;
        inflater->avail_in = (unsigned)read_file(source, source->packed, PACKED_SIZE);
    }
    if (!source->is_inside_member && inflater->avail_in == 0) {
        return false;
    }
    if (!source->is_inside_member && inflater->next_in[0] == 0) {
        inflater->next_in++;
        inflater->avail_in--;
        return true;
    }
    const int status = inflate(inflater, Z_NO_FLUSH);
    source->is_inside_member = status == Z_OK;
    if (status == Z_STREAM_END) {
        inflateReset(inflater);
    } else if (status == Z_BUF_ERROR) {
        source->damage = "the gzip data ends too early; the file was cut short";
    } else if (status != Z_OK) {
        source->damage = arena_printf(&source->arena, "the gzip data is damaged: %s",
                                      inflater->msg ? inflater->msg : zError(status));
    }
    return !source->damage;
}

// Appends the file's next bytes, unpacked.
static void read_bytes(struct source *source, struct buffer *buffer, size_t size) {
    if (source->bytes_ended) {
        return;
    }
    char *room = buffer_room(buffer, source->leader, size);
    size_t count;
    if (source->is_gzip) {
        source->inflater.next_out = (unsigned char *)room;
        source->inflater.avail_out = (unsigned)size;
        while (source->inflater.avail_out && inflate_some(source)) {
        }
        count = size - source->inflater.avail_out;
    } else {
        count = read_file(source, room, size);
    }
    buffer->length += count;
    source->bytes_ended = count < size || source->damage;
}

// ---- Encodings.

// The encoded bytes, less a character that is not all there yet.
static size_t whole_characters(const struct source *source) {
    const size_t length = source->encoded.length;
    const bool is_big = source->encoding == ENCODING_UTF16_BIG;
    if (source->bytes_ended) {
        return length;
    }
    if (!is_big && source->encoding != ENCODING_UTF16_LITTLE) {
        return length - length % 4;
    }
    const size_t even = length - length % 2;
    const bool ends_in_first_half =
        even && (source->encoded.bytes[even - 1 - is_big] & 0xFC) == 0xD8;
    return ends_in_first_half ? even - 2 : even;
}

static void convert(struct source *source, struct buffer *text) {
    const size_t length = whole_characters(source);
    char *room = buffer_room(text, source->leader, encoding_utf8_bound(length));
    size_t written;
    if (!encoding_to_utf8(source->encoding, source->encoded.bytes, length, room, &written) &&
        !source->damage) {
        source->damage = arena_printf(&source->arena, "this line is not valid %s; save it as UTF-8",
                                      encoding_name(source->encoding));
        source->bytes_ended = true;
    }
    text->length += written;
    buffer_cut(&source->encoded, 0, length);
}

bool source_read(struct source *source, struct buffer *text, size_t size) {
    size = min_size(size, LARGEST_READ);
    if (source->encoding == ENCODING_BYTES) {
        buffer_add(text, source->leader, source->encoded.bytes, source->encoded.length);
        size -= min_size(size, source->encoded.length);
        source->encoded.length = 0;
        read_bytes(source, text, size);
    } else {
        read_bytes(source, &source->encoded, size);
        convert(source, text);
    }
    return !source->bytes_ended;
}

// ---- Opening.

static bool head_has(const struct source *source, size_t offset, const char *bytes, size_t length) {
    return source->encoded.length >= offset + length &&
           memcmp(source->encoded.bytes + offset, bytes, length) == 0;
}

static void read_head(struct source *source, const struct channel *channel) {
    read_bytes(source, &source->encoded, HEAD_SIZE);
    if (head_has(source, 0, "\x1F\x8B", 2)) {
        start_inflating(source);
        source->bytes_ended = false;
        read_bytes(source, &source->encoded, HEAD_SIZE);
    }
    for (size_t n = 0; n < COUNT_OF(SIGNATURES); n++) {
        const struct signature *signature = &SIGNATURES[n];
        if (head_has(source, signature->offset, signature->bytes, signature->length) &&
            (signature->offset == 0 || head_has(source, 0, "BZh", 3))) {
            session_refuse(source->leader, channel->directive->place, "%s %s", source->title,
                           signature->advice);
        }
    }
    const struct detected_encoding detected =
        encoding_detect(source->encoded.bytes, source->encoded.length);
    source->encoding = detected.encoding;
    buffer_cut(&source->encoded, 0, detected.mark_length);
}

struct source *source_open(struct facts *facts, struct worker *leader,
                           const struct channel *channel) {
    struct source *source = worker_alloc(leader, sizeof(*source));
    *source = (struct source){
        .leader = leader,
        .desk = session_desk(facts, leader),
        .title = channel->title,
        .arena = worker_arena(leader),
    };
    struct file *input = &source->desk->input;
    if (channel->path) {
        session_check(leader, file_open_to_read(input, channel->path), "read", channel->path);
    } else {
        *input = file_borrow(STDIN_FILENO);
    }
    read_head(source, channel);
    return source;
}

void source_close(struct source *source) {
    file_close(&source->desk->input);
    buffer_free(&source->encoded, source->leader);
    arena_release(&source->arena);
    worker_free(source->leader, source, sizeof(*source));
}

const char *source_damage(const struct source *source) {
    return source->damage;
}

const struct file *source_plain_file(const struct source *source) {
    const bool is_plain = !source->is_gzip && source->encoding == ENCODING_BYTES &&
                          source->encoded.length == 0 && source->desk->input.is_seekable;
    return is_plain ? &source->desk->input : NULL;
}
