// The bytes of version 1, which must never change.
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include "core/api/service_wire.h"
#include "tests/pool/wire_fuzzer.h"

// cmocka.h needs what those include, and has a `fail` of its own.
#include <cmocka.h>

static const unsigned char run[] = "HORN\1\0\1\0";
static const unsigned char stop[] = "HORN\1\0\4\0";
static const unsigned char reply[] = "HORN\1\0\6\0\377\377\377\377died";
static const unsigned char job[] = "\22\0\0\0\2\0\0\0\1\0\0\0p.dl\0\0A=b\0";

#define BYTES(array) (array), (sizeof(array) - 1)

static void requests_and_replies_are_read(void **state) {
    (void)state;
    struct failure failure;
    enum wire_request request = WIRE_STATUS;
    assert_true(wire_parse_request(BYTES(run), 5, &request, &failure));
    assert_int_equal(request, WIRE_RUN);
    assert_true(wire_parse_request(BYTES(stop), 0, &request, &failure));
    assert_int_equal(request, WIRE_STOP);
    assert_false(wire_parse_request(BYTES(run), 4, &request, &failure));
    assert_false(wire_parse_request(BYTES(stop), 1, &request, &failure));

    struct wire_reply fields;
    assert_true(wire_parse_reply(BYTES(reply), &fields, &failure));
    assert_int_equal(fields.status, 6);
    assert_int_equal(fields.exit_status, -1);
    assert_int_equal(fields.message_length, 4);
    unsigned char cut[WIRE_REPLY_HEAD_SIZE + 2];
    assert_int_equal(wire_write_reply(cut, sizeof(cut), &fields), sizeof(cut));
    assert_memory_equal(cut, reply, sizeof(cut));
}

static void a_job_is_whole_or_refused(void **state) {
    (void)state;
    unsigned char written[sizeof(job)];
    const char *const arguments[] = {"p.dl", "", NULL};
    const char *const variables[] = {"A=b", NULL};
    assert_int_equal(wire_write_job(written, 022, arguments, variables), sizeof(job) - 1);
    assert_memory_equal(written, job, sizeof(job) - 1);

    struct failure failure;
    struct wire_job fields;
    for (size_t size = 0; size <= sizeof(job); size++) {
        assert_int_equal(wire_parse_job(job, size, &fields, &failure), size == sizeof(job) - 1);
    }
    static const unsigned char wrapping[] = "\0\0\0\0\377\377\377\377\2\0\0\0a\0";
    assert_false(wire_parse_job(BYTES(wrapping), &fields, &failure));
}

// Each prefix has a block of its own size, so that ASan sees any read past it.
static void mutate(const unsigned char *bytes, size_t size) {
    for (size_t length = 1; length <= size; length++) {
        unsigned char *copy = malloc(length);
        for (size_t change = 0; change < length * 256; change++) {
            memcpy(copy, bytes, length);
            copy[change / 256] = (unsigned char)change;
            LLVMFuzzerTestOneInput(copy, length);
        }
        free(copy);
    }
}

static void no_change_of_one_byte_is_misread(void **state) {
    (void)state;
    mutate(BYTES(run));
    mutate(BYTES(reply));
    mutate(BYTES(job));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_and_replies_are_read),
        cmocka_unit_test(a_job_is_whole_or_refused),
        cmocka_unit_test(no_change_of_one_byte_is_misread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
