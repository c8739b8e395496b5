// A user's functor library, for library_test.py.
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

int32_t answer(void) {
    return 42;
}

int32_t negate(int32_t value) {
    return -value;
}

uint32_t halve(uint32_t value) {
    return value / 2;
}

float scale(float value, int32_t factor) {
    return value * (float)factor;
}

// More arguments than there are registers for.
const char *describe(const char *name, int32_t a, uint32_t b, float c, int32_t d, int32_t e,
                     int32_t f, int32_t g, const char *last) {
    static _Thread_local char text[256];
    snprintf(text, sizeof(text), "%s %d %u %.2f %d %s", name, a, b, (double)c, d + e + f + g, last);
    return text;
}

// Right only if nobody else in the process calls it before its result has been copied.
const char *spell(int32_t value) {
    static char text[16];
    snprintf(text, sizeof(text), "%d", value);
    sched_yield();
    return text;
}

const char *nothing(void) {
    return NULL;
}

int32_t announce(int32_t value) {
    printf("saw %d\n", value);
    return value;
}

int32_t die(void) {
    return raise(SIGKILL);
}

int32_t hang(void) {
    puts("hanging");
    fflush(stdout);
    for (;;) {
        pause();
    }
}
