#include "io/futex.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

void futex_wait(_Atomic uint32_t *word, uint32_t expected, uint32_t milliseconds) {
    const struct timespec timeout = {milliseconds / 1000, (long)(milliseconds % 1000) * 1000000};
    (void)syscall(SYS_futex, word, FUTEX_WAIT, expected,
                  milliseconds == FUTEX_FOREVER ? NULL : &timeout, NULL, 0);
}

void futex_wake(_Atomic uint32_t *word) {
    const int saved = errno;
    (void)syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
    errno = saved;
}
