// Runs a command, and writes its seconds, CPU seconds, peak resident KiB and wait status to a file.
// A child's peak starts from its parent's size, so the parent must be as small as this.
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    EXIT_NOT_STARTED = 127
};

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double seconds_of(struct timeval time) {
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

int main(int argc, char **argv) {
    if (argc < 3) {
        (void)fputs("usage: stopwatch REPORT COMMAND...\n", stderr);
        return EXIT_FAILURE;
    }
    const double start = now();
    const pid_t child = fork();
    if (child == 0) {
        execvp(argv[2], argv + 2);
        perror(argv[2]);
        _exit(EXIT_NOT_STARTED);
    }
    int status = 0;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) != child) {
        perror(argv[2]);
        return EXIT_FAILURE;
    }
    const double seconds = now() - start;
    FILE *report = fopen(argv[1], "w");
    if (!report) {
        perror(argv[1]);
        return EXIT_FAILURE;
    }
    (void)fprintf(report, "%f %f %ld %d\n", seconds,
                  seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime), usage.ru_maxrss, status);
    return fclose(report) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
