#include "tools/progress.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "tools/message.h"

enum {
    FIRST_DRAWING_MILLISECONDS = 1000,
    REDRAWING_MILLISECONDS = 250,
};

static int64_t now_milliseconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static void erase(struct progress *progress) {
    if (progress->is_drawn) {
        fputs("\r\033[K", stderr);
        progress->is_drawn = false;
    }
}

static bool is_in_background(void) {
    pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground >= 0 && foreground != getpgrp();
}

static void draw(struct progress *progress, uint64_t tuples, double rate) {
    if (progress->is_mid_line || is_in_background()) {
        return;
    }
    char line[128];
    snprintf(line, sizeof(line),
             "stratum %" PRIu64 " of %" PRIu64 ", %.1f M tuples, %.1f M/s, %zu MiB",
             hp_datalog_progress(progress->datalog, HP_DATALOG_STRATUM),
             hp_datalog_progress(progress->datalog, HP_DATALOG_STRATA), (double)tuples / 1e6,
             rate / 1e6, hp_pool_memory(progress->pool) >> 20);
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    fprintf(stderr, "\r%.*s\033[K", window.ws_col > 0 ? window.ws_col - 1 : (int)sizeof(line),
            line);
    progress->is_drawn = true;
}

// Passes on some of the program's output. Returns false if there was none.
static bool relay(struct progress *progress) {
    char bytes[16384];
    ssize_t count = progress->relay >= 0 ? read(progress->relay, bytes, sizeof(bytes)) : 0;
    if (count <= 0) {
        return false;
    }
    erase(progress);
    progress->is_mid_line = bytes[count - 1] != '\n';
    for (ssize_t done = 0, step = 1; done < count && step > 0; done += step) {
        step = write(progress->output, bytes + done, (size_t)(count - done));
    }
    return true;
}

static void *watch(void *argument) {
    struct progress *progress = argument;
    struct pollfd events[] = {{progress->stop, POLLIN, 0}, {progress->relay, POLLIN, 0}};
    int64_t drawn_at = now_milliseconds();
    int64_t due = drawn_at + FIRST_DRAWING_MILLISECONDS;
    uint64_t tuples_before = 0;
    while (events[0].revents == 0) {
        int64_t now = now_milliseconds();
        if (now >= due) {
            uint64_t tuples = hp_datalog_progress(progress->datalog, HP_DATALOG_TUPLES);
            draw(progress, tuples,
                 (double)(tuples - tuples_before) * 1e3 / (double)(now - drawn_at));
            tuples_before = tuples;
            drawn_at = now;
            due = now + REDRAWING_MILLISECONDS;
        }
        poll(events, 2, (int)(due - now));
        relay(progress);
    }
    return NULL;
}

static void divert_output(struct progress *progress) {
    int ends[2];
    progress->output = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    if (progress->output >= 0 && pipe2(ends, O_CLOEXEC) == 0) {
        progress->relay = ends[0];
        fcntl(ends[0], F_SETFL, O_NONBLOCK);
        dup2(ends[1], STDOUT_FILENO);
        close(ends[1]);
    }
}

void progress_open(struct progress *progress, bool relays) {
    *progress = (struct progress){.relay = -1, .output = -1};
    const char *kind = getenv("TERM");
    if (!isatty(STDERR_FILENO) || (kind != NULL && strcmp(kind, "dumb") == 0)) {
        return;
    }
    progress->stop = eventfd(0, EFD_CLOEXEC);
    progress->is_open = progress->stop >= 0;
    if (progress->is_open && relays && isatty(STDOUT_FILENO)) {
        divert_output(progress);
    }
}

void progress_start(struct progress *progress, const hp_pool *pool, const hp_datalog *datalog) {
    if (!progress->is_open) {
        return;
    }
    progress->pool = pool;
    progress->datalog = datalog;
    sigset_t all;
    sigset_t before;
    sigfillset(&all); // signals are for the thread that runs the pool
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&progress->thread, NULL, watch, progress);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    progress->is_started = error == 0;
    if (error != 0 && progress->relay >= 0) { // the workers would wait on the pipe for ever
        message_error("cannot start a thread: %s", strerror(error));
        _exit(EXIT_FAILURE);
    }
}

void progress_close(struct progress *progress) {
    if (!progress->is_open) {
        return;
    }
    if (progress->is_started) {
        eventfd_write(progress->stop, 1);
        pthread_join(progress->thread, NULL);
    }
    while (relay(progress)) {
    }
    erase(progress);
    if (progress->relay >= 0) {
        dup2(progress->output, STDOUT_FILENO);
        close(progress->relay);
    }
    if (progress->output >= 0) {
        close(progress->output);
    }
    close(progress->stop);
    progress->is_open = false;
}
