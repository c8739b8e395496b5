// A compressed file is a series of gzip members, each of a fixed length of text. Workers compress
// them side by side, and the bytes do not depend on how the text arrived.
#include "core/datalog/facts/sink.h"

#include <unistd.h>

#include "core/datalog/facts/tasks.h"
#include "core/datalog/facts/zlib_arena.h"

enum {
    SMALLEST_WRITE = 64 * 1024,
    MEMBER_SIZE = 512 * 1024,
    MEMBERS_PER_WORKER = 2,
    MOST_COMPRESSORS = 64,
    MEMORY_LEVEL = 8, // zlib's default
};

struct compression {
    const char *text;
    size_t length;
    struct buffer members[];
};

void sink_open(struct sink *sink, struct facts *facts, struct worker *leader,
               const struct channel *channel) {
    *sink = (struct sink){
        .facts = facts,
        .channel = channel,
        .file = &sink->standard_output,
        .standard_output = file_borrow(STDOUT_FILENO),
    };
    buffer_room(&sink->waiting, leader, 0);
    if (channel->path) {
        session_check(leader, file_stage_begin(&facts->stage, channel->path, &sink->file), "write",
                      channel->title);
    }
}

static void write_out(struct sink *sink, struct worker *leader, const char *bytes, size_t length) {
    session_check(leader, file_write(sink->facts->stage.port, sink->file, bytes, length), "write",
                  sink->channel->title);
}

static void write_waiting(struct sink *sink, struct worker *leader) {
    write_out(sink, leader, sink->waiting.bytes, sink->waiting.length);
    sink->waiting.length = 0;
}

void sink_write(struct sink *sink, struct worker *leader, const char *bytes, size_t length) {
    if (sink->channel->is_compressed || sink->waiting.length + length < SMALLEST_WRITE) {
        buffer_add(&sink->waiting, leader, length ? bytes : "", length);
    } else {
        write_waiting(sink, leader);
        write_out(sink, leader, bytes, length);
    }
}

static bool compress_member(struct worker *worker, void *context, size_t task) {
    struct compression *compression = context;
    struct buffer *member = &compression->members[task];
    struct arena arena = worker_arena(worker);
    z_stream deflater = zlib_stream_in(&arena);
    deflater.next_in = (const unsigned char *)compression->text + task * MEMBER_SIZE;
    deflater.avail_in = (unsigned)min_size(compression->length - task * MEMBER_SIZE, MEMBER_SIZE);
    int status = deflateInit2(&deflater, Z_DEFAULT_COMPRESSION, Z_DEFLATED, GZIP_WINDOW,
                              MEMORY_LEVEL, Z_DEFAULT_STRATEGY);
    if (status == Z_OK) {
        deflater.avail_out = (unsigned)deflateBound(&deflater, deflater.avail_in);
        deflater.next_out = (unsigned char *)buffer_room(member, worker, deflater.avail_out);
        status = deflate(&deflater, Z_FINISH);
    }
    if (status != Z_STREAM_END) {
        session_refuse(worker, NULL, "zlib cannot compress: %s", zError(status));
    }
    member->length = deflater.total_out;
    arena_release(&arena);
    return true;
}

static void compress_waiting(struct sink *sink, struct worker *leader, size_t member_count) {
    const size_t size = sizeof(struct compression) + member_count * sizeof(struct buffer);
    struct compression *compression = worker_alloc_zeroed(leader, size);
    compression->text = sink->waiting.bytes;
    compression->length = min_size(sink->waiting.length, member_count * MEMBER_SIZE);
    tasks_run(leader, (struct tasks){
                          .count = member_count,
                          .workers = (uint32_t)min_size(member_count, leader->count),
                          .context = compression,
                          .run = compress_member,
                      });
    for (size_t n = 0; n < member_count; n++) {
        write_out(sink, leader, compression->members[n].bytes, compression->members[n].length);
        buffer_free(&compression->members[n], leader);
    }
    buffer_cut(&sink->waiting, 0, compression->length);
    worker_free(leader, compression, size);
}

void sink_catch_up(struct sink *sink, struct worker *leader) {
    const size_t whole = sink->waiting.length / MEMBER_SIZE;
    if (sink->channel->is_compressed &&
        whole > MEMBERS_PER_WORKER * min_size(leader->count, MOST_COMPRESSORS)) {
        compress_waiting(sink, leader, whole - 1); // the last member is never empty
    }
}

void sink_close(struct sink *sink, struct worker *leader) {
    if (sink->channel->is_compressed) {
        compress_waiting(sink, leader,
                         max_size(align_up(sink->waiting.length, MEMBER_SIZE) / MEMBER_SIZE, 1));
    } else {
        write_waiting(sink, leader);
    }
    buffer_free(&sink->waiting, leader);
    if (sink->channel->path) {
        session_check(leader, file_stage_end(&sink->facts->stage, sink->file), "write",
                      sink->channel->title);
    }
}
