#include "tools/session.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "tools/message.h"

enum {
    GRACE_SECONDS = 1 // for a run that cannot notice its cancellation, as in a user's functor
};

// A signal handler has no other way to its state.
static hp_pool *_Atomic interruptible_pool;
static volatile sig_atomic_t caught_signal;

static hp_pool *borrowed_pool;

void session_borrow(hp_pool *pool) {
    borrowed_pool = pool;
}

bool session_is_borrowing(void) {
    return borrowed_pool != NULL;
}

hp_pool *session_open(const struct command *command) {
    if (borrowed_pool != NULL) {
        return borrowed_pool;
    }
    hp_pool *pool = hp_pool_new();
    if (pool == NULL) {
        message_error("out of memory");
        return NULL;
    }
    for (size_t n = 0; n < command->setting_count; n++) {
        const struct setting *setting = &command->settings[n];
        if (setting->scope == SCOPE_POOL &&
            hp_pool_set(pool, setting->name, setting->value) != HP_OK) {
            message_relay(hp_pool_error(pool));
            hp_pool_free(pool);
            return NULL;
        }
    }
    return pool;
}

static void die_by_caught_signal(int ignored) {
    (void)ignored;
    signal(caught_signal, SIG_DFL);
    raise(caught_signal);
}

static void interrupt(int number) {
    if (caught_signal == 0) {
        caught_signal = number;
        sigaction(SIGALRM, &(struct sigaction){.sa_handler = die_by_caught_signal}, NULL);
        alarm(GRACE_SECONDS);
    }
    hp_pool *pool = interruptible_pool;
    if (pool != NULL) {
        hp_pool_cancel(pool);
    }
}

void session_catch_signals(hp_pool *pool) {
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    interruptible_pool = pool;
    for (size_t n = 0; n < sizeof(numbers) / sizeof(numbers[0]); n++) {
        struct sigaction before;
        if (sigaction(numbers[n], NULL, &before) == 0 && before.sa_handler != SIG_IGN) {
            sigaction(numbers[n], &(struct sigaction){.sa_handler = interrupt}, NULL);
        }
    }
}

bool session_was_interrupted(void) {
    return caught_signal != 0;
}

static const char *report(hp_pool *pool, hp_pool_report_kind kind) {
    const char *text = NULL;
    if (hp_pool_report(pool, kind, &text) != HP_OK) {
        message_relay(hp_pool_error(pool));
        return NULL;
    }
    return text;
}

bool session_print_topology(const struct command *command, hp_pool *pool) {
    if (command_value(command, "topology") == NULL) {
        return true;
    }
    const char *text = report(pool, HP_POOL_TOPOLOGY);
    return text != NULL && message_save("-", text);
}

bool session_print_statistics(const struct command *command, hp_pool *pool) {
    const char *path = command_value(command, "stats");
    if (path == NULL) {
        return true;
    }
    bool is_json = path[0] != '\0';
    const char *text = report(pool, is_json ? HP_POOL_STATISTICS_JSON : HP_POOL_STATISTICS);
    if (text == NULL) {
        return false;
    }
    return is_json ? message_save(path, text) : fputs(text, stderr) != EOF;
}

void session_close(hp_pool *pool) {
    interruptible_pool = NULL;
    hp_pool_free(pool != borrowed_pool ? pool : NULL);
    if (caught_signal != 0) {
        die_by_caught_signal(0);
    }
}
