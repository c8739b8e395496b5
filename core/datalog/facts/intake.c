#include "core/datalog/facts/intake.h"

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
struct intake {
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

static size_t read_file(struct intake *intake, void *bytes, size_t size) {
    size_t count = 0;
    if (!intake->file_ended) {
        struct desk *desk = intake->desk;
        const int error = file_read(&desk->port, &desk->input, bytes, size, &count);
        facts_check(intake->leader, error, "read", intake->title);
        intake->file_ended = count < size;
    }
    return count;
}

// ---- gzip.

static void start_inflating(struct intake *intake) {
    intake->is_gzip = true;
    intake->packed = arena_alloc(&intake->arena, PACKED_SIZE, 1);
    memcpy(intake->packed, intake->encoded.bytes, intake->encoded.length);
    intake->inflater = zlib_stream_in(&intake->arena);
    intake->inflater.next_in = intake->packed;
    intake->inflater.avail_in = (unsigned)intake->encoded.length;
    intake->encoded.length = 0;
    if (inflateInit2(&intake->inflater, GZIP_WINDOW) != Z_OK) {
        facts_refuse(intake->leader, NULL, "cannot start zlib to read %s", intake->title);
    }
}

// A file may hold several members, and zeros after one. Returns false at the end or at damage.
static bool inflate_some(struct intake *intake) {
    z_stream *inflater = &intake->inflater;
    if (inflater->avail_in == 0) {
        inflater->next_in = intake->packed;
        inflater->avail_in = (unsigned)read_file(intake, intake->packed, PACKED_SIZE);
    }
    if (!intake->is_inside_member && inflater->avail_in == 0) {
        return false;
    }
    if (!intake->is_inside_member && inflater->next_in[0] == 0) {
        inflater->next_in++;
        inflater->avail_in--;
        return true;
    }
    const int status = inflate(inflater, Z_NO_FLUSH);
    intake->is_inside_member = status == Z_OK;
    if (status == Z_STREAM_END) {
        inflateReset(inflater);
    } else if (status == Z_BUF_ERROR) {
        intake->damage = "the gzip data ends too early; the file was cut short";
    } else if (status != Z_OK) {
        intake->damage = arena_printf(&intake->arena, "the gzip data is damaged: %s",
                                      inflater->msg ? inflater->msg : zError(status));
    }
    return !intake->damage;
}

// Appends the file's next bytes, unpacked.
static void read_bytes(struct intake *intake, struct buffer *buffer, size_t size) {
    if (intake->bytes_ended) {
        return;
    }
    char *room = buffer_room(buffer, intake->leader, size);
    size_t count;
    if (intake->is_gzip) {
        intake->inflater.next_out = (unsigned char *)room;
        intake->inflater.avail_out = (unsigned)size;
        while (intake->inflater.avail_out && inflate_some(intake)) {
        }
        count = size - intake->inflater.avail_out;
    } else {
        count = read_file(intake, room, size);
    }
    buffer->length += count;
    intake->bytes_ended = count < size || intake->damage;
}

// ---- Encodings.

// The encoded bytes, less a character that is not all there yet.
static size_t whole_characters(const struct intake *intake) {
    const size_t length = intake->encoded.length;
    const bool is_big = intake->encoding == ENCODING_UTF16_BIG;
    if (intake->bytes_ended) {
        return length;
    }
    if (!is_big && intake->encoding != ENCODING_UTF16_LITTLE) {
        return length - length % 4;
    }
    const size_t even = length - length % 2;
    const bool ends_in_first_half =
        even && (intake->encoded.bytes[even - 1 - is_big] & 0xFC) == 0xD8;
    return ends_in_first_half ? even - 2 : even;
}

static void convert(struct intake *intake, struct buffer *text) {
    const size_t length = whole_characters(intake);
    char *room = buffer_room(text, intake->leader, encoding_utf8_bound(length));
    size_t written;
    if (!encoding_to_utf8(intake->encoding, intake->encoded.bytes, length, room, &written) &&
        !intake->damage) {
        intake->damage = arena_printf(&intake->arena, "this line is not valid %s; save it as UTF-8",
                                      encoding_name(intake->encoding));
        intake->bytes_ended = true;
    }
    text->length += written;
    buffer_cut(&intake->encoded, 0, length);
}

bool intake_read(struct intake *intake, struct buffer *text, size_t size) {
    size = min_size(size, LARGEST_READ);
    if (intake->encoding == ENCODING_BYTES) {
        buffer_add(text, intake->leader, intake->encoded.bytes, intake->encoded.length);
        size -= min_size(size, intake->encoded.length);
        intake->encoded.length = 0;
        read_bytes(intake, text, size);
    } else {
        read_bytes(intake, &intake->encoded, size);
        convert(intake, text);
    }
    return !intake->bytes_ended;
}

// ---- Opening.

static bool head_has(const struct intake *intake, size_t offset, const char *bytes, size_t length) {
    return intake->encoded.length >= offset + length &&
           memcmp(intake->encoded.bytes + offset, bytes, length) == 0;
}

static void read_head(struct intake *intake, const struct channel *channel) {
    read_bytes(intake, &intake->encoded, HEAD_SIZE);
    if (head_has(intake, 0, "\x1F\x8B", 2)) {
        start_inflating(intake);
        intake->bytes_ended = false;
        read_bytes(intake, &intake->encoded, HEAD_SIZE);
    }
    for (size_t n = 0; n < COUNT_OF(SIGNATURES); n++) {
        const struct signature *signature = &SIGNATURES[n];
        if (head_has(intake, signature->offset, signature->bytes, signature->length) &&
            (signature->offset == 0 || head_has(intake, 0, "BZh", 3))) {
            facts_refuse(intake->leader, channel->directive->place, "%s %s", intake->title,
                         signature->advice);
        }
    }
    const struct detected_encoding detected =
        encoding_detect(intake->encoded.bytes, intake->encoded.length);
    intake->encoding = detected.encoding;
    buffer_cut(&intake->encoded, 0, detected.mark_length);
}

struct intake *intake_open(struct facts *facts, struct worker *leader,
                           const struct channel *channel) {
    struct intake *intake = worker_alloc(leader, sizeof(*intake));
    *intake = (struct intake){
        .leader = leader,
        .desk = facts_desk(facts, leader),
        .title = channel->title,
        .arena = worker_arena(leader),
    };
    struct file *input = &intake->desk->input;
    if (channel->path) {
        facts_check(leader, file_open_to_read(input, channel->path), "read", channel->path);
    } else {
        *input = file_borrow(STDIN_FILENO);
    }
    read_head(intake, channel);
    return intake;
}

void intake_close(struct intake *intake) {
    file_close(&intake->desk->input);
    buffer_free(&intake->encoded, intake->leader);
    arena_release(&intake->arena);
    worker_free(intake->leader, intake, sizeof(*intake));
}

const char *intake_damage(const struct intake *intake) {
    return intake->damage;
}

const struct file *intake_plain_file(const struct intake *intake) {
    const bool is_plain = !intake->is_gzip && intake->encoding == ENCODING_BYTES &&
                          intake->encoded.length == 0 && intake->desk->input.is_seekable;
    return is_plain ? &intake->desk->input : NULL;
}
