// What a standing pool and its clients say to each other. docs/pool.md gives the format, which
// programs outside this tree rely on: change it only under a new version number.
//
// The parsers touch nothing but the bytes that they are given, and trust none of them.
#ifndef HORNPIPE_API_SERVICE_WIRE_H
#define HORNPIPE_API_SERVICE_WIRE_H

#include <stdint.h>

#include "core/base/failure.h"

enum {
    WIRE_VERSION = 1,
    WIRE_REQUEST_SIZE = 8,
    WIRE_REPLY_HEAD_SIZE = 12,
    WIRE_MOST_JOB_BYTES = 16 << 20,
};

enum wire_request {
    WIRE_RUN = 1,
    WIRE_STATUS = 2,
    WIRE_STATUS_JSON = 3,
    WIRE_STOP = 4,
};

// The descriptors that come with WIRE_RUN.
enum wire_descriptor {
    WIRE_INPUT,
    WIRE_OUTPUT,
    WIRE_ERROR,
    WIRE_DIRECTORY,
    WIRE_JOB,
    WIRE_RUN_DESCRIPTORS,
};

struct wire_reply {
    uint16_t status; // an hp_status
    int32_t exit_status;
    const char *message; // with no NUL after it
    size_t message_length;
};

struct wire_job {
    uint32_t umask;
    uint32_t argument_count;
    uint32_t variable_count;
    const char *texts; // the arguments, then the environment; each ends in a NUL
};

// Each result points into `bytes`.
bool wire_parse_request(const unsigned char *bytes, size_t size, size_t descriptor_count,
                        enum wire_request *request, struct failure *failure);
bool wire_parse_reply(const unsigned char *bytes, size_t size, struct wire_reply *reply,
                      struct failure *failure);
bool wire_parse_job(const unsigned char *bytes, size_t size, struct wire_job *job,
                    struct failure *failure);

// Each returns the size. A message is cut to fit `room`.
size_t wire_write_request(unsigned char *bytes, enum wire_request request);
size_t wire_write_reply(unsigned char *bytes, size_t room, const struct wire_reply *reply);

// Both lists end with NULL. With `bytes` NULL it only measures.
size_t wire_write_job(unsigned char *bytes, uint32_t umask, const char *const *arguments,
                      const char *const *variables);

#endif
