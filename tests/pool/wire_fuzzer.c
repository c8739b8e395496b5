// What a parser accepts must be written back as the same bytes.
#include "tests/pool/wire_fuzzer.h"

#include <stdlib.h>
#include <string.h>

#include "core/api/service_wire.h"

static void require_same(const unsigned char *copy, size_t copy_size, const uint8_t *bytes,
                         size_t size) {
    if (copy_size != size || memcmp(copy, bytes, size) != 0) {
        abort();
    }
}

// The umask comes first, and loses its unused bits.
static void rewrite_job(const struct wire_job *job, unsigned char *copy, const uint8_t *bytes,
                        size_t size) {
    const size_t count = (size_t)job->argument_count + job->variable_count;
    const char **texts = calloc(count + 2, sizeof(*texts));
    const char *text = job->texts;
    for (size_t n = 0; n < count; n++, text += strlen(text) + 1) {
        texts[n + (n >= job->argument_count)] = text;
    }
    const size_t written = wire_write_job(copy, job->umask, texts, texts + job->argument_count + 1);
    require_same(copy + 4, written - 4, bytes + 4, size - 4);
    free(texts);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    unsigned char *copy = malloc(size + 1);
    struct failure failure;
    enum wire_request request = WIRE_RUN;
    for (size_t descriptors = 0; descriptors <= WIRE_RUN_DESCRIPTORS; descriptors++) {
        if (wire_parse_request(bytes, size, descriptors, &request, &failure)) {
            require_same(copy, wire_write_request(copy, request), bytes, size);
        }
    }
    struct wire_reply reply;
    if (wire_parse_reply(bytes, size, &reply, &failure)) {
        require_same(copy, wire_write_reply(copy, size, &reply), bytes, size);
    }
    struct wire_job job;
    if (wire_parse_job(bytes, size, &job, &failure)) {
        rewrite_job(&job, copy, bytes, size);
    }
    free(copy);
    return 0;
}
