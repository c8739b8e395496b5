#include "core/api/service_wire.h"

#include <string.h>

static const unsigned char magic[] = {'H', 'O', 'R', 'N'};

// Offsets.
enum {
    PACKET_VERSION = 4,
    PACKET_CODE = 6, // what is asked, or the status
    REPLY_EXIT_STATUS = 8,

    JOB_UMASK = 0,
    JOB_ARGUMENT_COUNT = 4,
    JOB_VARIABLE_COUNT = 8,
    JOB_TEXTS = 12,
};

// ---- Reading.

static uint16_t get_16(const unsigned char *bytes) {
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

static uint32_t get_32(const unsigned char *bytes) {
    return get_16(bytes) | (uint32_t)get_16(bytes + 2) << 16;
}

static bool check_head(const unsigned char *bytes, size_t size, size_t least, const char *what,
                       struct failure *failure) {
    if (size < least || memcmp(bytes, magic, sizeof(magic)) != 0) {
        return fail(failure, FAILURE_INPUT, "the %s is not in Hornpipe's format", what);
    }
    const unsigned version = get_16(bytes + PACKET_VERSION);
    return version == WIRE_VERSION ||
           fail(failure, FAILURE_INPUT, "the %s is of version %u, and only version %d is known",
                what, version, WIRE_VERSION);
}

bool wire_parse_request(const unsigned char *bytes, size_t size, size_t descriptor_count,
                        enum wire_request *request, struct failure *failure) {
    if (!check_head(bytes, size, WIRE_REQUEST_SIZE, "request", failure)) {
        return false;
    }
    const unsigned code = get_16(bytes + PACKET_CODE);
    if (code < WIRE_RUN || code > WIRE_STOP) {
        return fail(failure, FAILURE_INPUT, "the pool knows no request %u", code);
    }
    const size_t wanted = code == WIRE_RUN ? WIRE_RUN_DESCRIPTORS : 0;
    if (size != WIRE_REQUEST_SIZE || descriptor_count != wanted) {
        return fail(failure, FAILURE_INPUT,
                    "request %u takes %d bytes and %zu descriptors, but came with %zu and %zu",
                    code, WIRE_REQUEST_SIZE, wanted, size, descriptor_count);
    }
    *request = (enum wire_request)code;
    return true;
}

bool wire_parse_reply(const unsigned char *bytes, size_t size, struct wire_reply *reply,
                      struct failure *failure) {
    if (!check_head(bytes, size, WIRE_REPLY_HEAD_SIZE, "reply", failure)) {
        return false;
    }
    *reply = (struct wire_reply){
        .status = get_16(bytes + PACKET_CODE),
        .exit_status = (int32_t)get_32(bytes + REPLY_EXIT_STATUS),
        .message = (const char *)bytes + WIRE_REPLY_HEAD_SIZE,
        .message_length = size - WIRE_REPLY_HEAD_SIZE,
    };
    return true;
}

bool wire_parse_job(const unsigned char *bytes, size_t size, struct wire_job *job,
                    struct failure *failure) {
    if (size < JOB_TEXTS || size > WIRE_MOST_JOB_BYTES) {
        return fail(failure, FAILURE_INPUT, "a job takes from %d to %d bytes, but this one has %zu",
                    JOB_TEXTS, WIRE_MOST_JOB_BYTES, size);
    }
    *job = (struct wire_job){
        .umask = get_32(bytes + JOB_UMASK) & 0777,
        .argument_count = get_32(bytes + JOB_ARGUMENT_COUNT),
        .variable_count = get_32(bytes + JOB_VARIABLE_COUNT),
        .texts = (const char *)bytes + JOB_TEXTS,
    };
    const unsigned char *const end = bytes + size;
    const unsigned char *next = bytes + JOB_TEXTS;
    for (uint64_t left = (uint64_t)job->argument_count + job->variable_count; left > 0; left--) {
        next = memchr(next, '\0', (size_t)(end - next));
        if (next == NULL) {
            return fail(failure, FAILURE_INPUT, "the job has fewer texts than it says");
        }
        next++;
    }
    return next == end || fail(failure, FAILURE_INPUT, "the job has bytes after its last text");
}

// ---- Writing.

static void put(unsigned char *bytes, uint32_t value, size_t width) {
    for (size_t n = 0; n < width; n++) {
        bytes[n] = (unsigned char)(value >> (8 * n));
    }
}

static void write_head(unsigned char *bytes, uint16_t code) {
    memcpy(bytes, magic, sizeof(magic));
    put(bytes + PACKET_VERSION, WIRE_VERSION, 2);
    put(bytes + PACKET_CODE, code, 2);
}

size_t wire_write_request(unsigned char *bytes, enum wire_request request) {
    write_head(bytes, (uint16_t)request);
    return WIRE_REQUEST_SIZE;
}

size_t wire_write_reply(unsigned char *bytes, size_t room, const struct wire_reply *reply) {
    const size_t length = min_size(reply->message_length, room - WIRE_REPLY_HEAD_SIZE);
    write_head(bytes, reply->status);
    put(bytes + REPLY_EXIT_STATUS, (uint32_t)reply->exit_status, 4);
    if (length > 0) {
        memcpy(bytes + WIRE_REPLY_HEAD_SIZE, reply->message, length);
    }
    return WIRE_REPLY_HEAD_SIZE + length;
}

// Appends the texts at `*size`, and returns how many they are.
static uint32_t write_texts(unsigned char *bytes, size_t *size, const char *const *texts) {
    uint32_t count = 0;
    for (; texts != NULL && texts[count] != NULL; count++) {
        const size_t length = strlen(texts[count]) + 1;
        if (bytes != NULL) {
            memcpy(bytes + *size, texts[count], length);
        }
        *size += length;
    }
    return count;
}

size_t wire_write_job(unsigned char *bytes, uint32_t umask, const char *const *arguments,
                      const char *const *variables) {
    size_t size = JOB_TEXTS;
    const uint32_t argument_count = write_texts(bytes, &size, arguments);
    const uint32_t variable_count = write_texts(bytes, &size, variables);
    if (bytes != NULL) {
        put(bytes + JOB_UMASK, umask, 4);
        put(bytes + JOB_ARGUMENT_COUNT, argument_count, 4);
        put(bytes + JOB_VARIABLE_COUNT, variable_count, 4);
    }
    return size;
}
