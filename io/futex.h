// Waiting on a word, which may be shared between processes.
#ifndef HORNPIPE_IO_FUTEX_H
#define HORNPIPE_IO_FUTEX_H

#include <stdatomic.h>
#include <stdint.h>

#define FUTEX_FOREVER UINT32_MAX

// Returns when woken, when `*word` is not `expected`, after `milliseconds`, or for no reason.
void futex_wait(_Atomic uint32_t *word, uint32_t expected, uint32_t milliseconds);

// Wakes every waiter. Safe in a signal handler.
void futex_wake(_Atomic uint32_t *word);

#endif
