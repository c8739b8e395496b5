// A compressed file is a series of gzip members, each of a fixed length of text. Workers compress
// them side by side, and the bytes do not depend on how the text arrived.
#include "core/datalog/facts/outlet.h"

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

void outlet_open(struct outlet *outlet, struct facts *facts, struct worker *leader,
                 const struct channel *channel) {
    *outlet = (struct outlet){
        .facts = facts,
        .channel = channel,
        .file = &outlet->standard_output,
        .standard_output = file_borrow(STDOUT_FILENO),
    };
    buffer_room(&outlet->waiting, leader, 0);
    if (channel->path) {
        facts_check(leader, file_stage_begin(&facts->stage, channel->path, &outlet->file), "write",
                    channel->title);
    }
}

static void write_out(struct outlet *outlet, struct worker *leader, const char *bytes,
                      size_t length) {
    facts_check(leader, file_write(outlet->facts->stage.port, outlet->file, bytes, length), "write",
                outlet->channel->title);
}

static void write_waiting(struct outlet *outlet, struct worker *leader) {
    write_out(outlet, leader, outlet->waiting.bytes, outlet->waiting.length);
    outlet->waiting.length = 0;
}

void outlet_write(struct outlet *outlet, struct worker *leader, const char *bytes, size_t length) {
    if (outlet->channel->is_compressed || outlet->waiting.length + length < SMALLEST_WRITE) {
        buffer_add(&outlet->waiting, leader, length ? bytes : "", length);
    } else {
        write_waiting(outlet, leader);
        write_out(outlet, leader, bytes, length);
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
        facts_refuse(worker, NULL, "zlib cannot compress: %s", zError(status));
    }
    member->length = deflater.total_out;
    arena_release(&arena);
    return true;
}

static void compress_waiting(struct outlet *outlet, struct worker *leader, size_t member_count) {
    const size_t size = sizeof(struct compression) + member_count * sizeof(struct buffer);
    struct compression *compression = worker_alloc_zeroed(leader, size);
    compression->text = outlet->waiting.bytes;
    compression->length = min_size(outlet->waiting.length, member_count * MEMBER_SIZE);
    tasks_run(leader, (struct tasks){
                          .count = member_count,
                          .workers = (uint32_t)min_size(member_count, leader->count),
                          .context = compression,
                          .run = compress_member,
                      });
    for (size_t n = 0; n < member_count; n++) {
        write_out(outlet, leader, compression->members[n].bytes, compression->members[n].length);
        buffer_free(&compression->members[n], leader);
    }
    buffer_cut(&outlet->waiting, 0, compression->length);
    worker_free(leader, compression, size);
}

void outlet_catch_up(struct outlet *outlet, struct worker *leader) {
    const size_t whole = outlet->waiting.length / MEMBER_SIZE;
    if (outlet->channel->is_compressed &&
        whole > MEMBERS_PER_WORKER * min_size(leader->count, MOST_COMPRESSORS)) {
        compress_waiting(outlet, leader, whole - 1); // the last member is never empty
    }
}

void outlet_close(struct outlet *outlet, struct worker *leader) {
    if (outlet->channel->is_compressed) {
        compress_waiting(outlet, leader,
                         max_size(align_up(outlet->waiting.length, MEMBER_SIZE) / MEMBER_SIZE, 1));
    } else {
        write_waiting(outlet, leader);
    }
    buffer_free(&outlet->waiting, leader);
    if (outlet->channel->path) {
        facts_check(leader, file_stage_end(&outlet->facts->stage, outlet->file), "write",
                    outlet->channel->title);
    }
}
