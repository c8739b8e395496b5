#ifndef HORNPIPE_TESTS_POOL_WIRE_FUZZER_H
#define HORNPIPE_TESTS_POOL_WIRE_FUZZER_H

#include <stddef.h>
#include <stdint.h>

// Gives the bytes to each of the pool's parsers, and aborts if one misreads them.
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#endif
