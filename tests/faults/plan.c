#include "tests/faults/plan.h"

#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "core/base/compiler.h"
#include "core/runtime/sanitizer.h"

enum {
    CHAIN_LENGTH = 6,
    SITE_SLOTS = 1 << 20,
    MOST_DESCRIPTORS = 256,
};

// Shared by all processes.
struct plan {
    const char *fault;
    uint64_t at;
    pid_t host;
    int report;
    _Atomic uint64_t allocations;
    atomic_bool sites[SITE_SLOTS];
};

static struct plan *plan; // NULL outside main

int start_faulty(int argument_count, char **arguments) WRAPPER(main);
int real_main(int argument_count, char **arguments) REAL(main);
void free_libc_caches(void) __asm__("__libc_freeres");

static bool is_planned(const char *fault) {
    return plan != NULL && strcmp(plan->fault, fault) == 0;
}

// Allocates nothing.
static PRINTF_LIKE(2, 3) void tell(int report, const char *format, ...) {
    char line[128];
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    (void)syscall(SYS_write, report, line, length);
}

static void survey(uint64_t number) {
    void *chain[CHAIN_LENGTH];
    uint64_t hash = 0;
    for (int at = backtrace(chain, CHAIN_LENGTH); at-- > 0;) {
        hash = (hash + (uintptr_t)chain[at]) * UINT64_C(0x9E3779B97F4A7C15);
    }
    if (!atomic_exchange(&plan->sites[(hash >> 32) % SITE_SLOTS], true)) {
        tell(plan->report, "site %lu\n", number);
    }
}

BEFORE_SANITIZER bool plan_refuses_allocation(void) {
    if (plan == NULL) {
        return false;
    }
    const uint64_t number = ++plan->allocations;
    if (is_planned("survey")) {
        survey(number);
    } else if (number == plan->at && (is_planned("kill") || is_planned("kill-host"))) {
        kill(is_planned("kill") ? getpid() : plan->host, SIGKILL);
    } else if (number == plan->at && is_planned("stop")) {
        kill(getpid(), SIGSTOP);
    } else if (number == plan->at ? is_planned("fail") || is_planned("exhaust")
                                  : number > plan->at && is_planned("exhaust")) {
        errno = ENOMEM;
        return true;
    }
    return false;
}

bool plan_shortens_transfers(void) {
    return is_planned("short");
}

static void deny(uint32_t call) {
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog filter = {COUNT_OF(code), code};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0) {
        abort();
    }
}

static void deny_named(const char *names) {
    static const struct {
        const char *name;
        uint32_t number;
    } calls[] = {
        {"io_uring_setup", SYS_io_uring_setup},
        {"io_uring_enter", SYS_io_uring_enter},
        {"mbind", SYS_mbind},
        {"get_mempolicy", SYS_get_mempolicy},
        {"move_pages", SYS_move_pages},
        {"memfd_create", SYS_memfd_create},
        {"madvise", SYS_madvise},
        {"sched_setaffinity", SYS_sched_setaffinity},
        {"linkat", SYS_linkat},
    };
    for (size_t at = 0; at < COUNT_OF(calls); at++) {
        if (strstr(names, calls[at].name) != NULL) {
            deny(calls[at].number);
        }
    }
}

static const char *setting(const char *name, const char *absent) {
    const char *value = getenv(name);
    return value != NULL ? value : absent;
}

static int count_descriptors(void) {
    int count = 0;
    for (int descriptor = 0; descriptor < MOST_DESCRIPTORS; descriptor++) {
        count += fcntl(descriptor, F_GETFD) >= 0;
    }
    return count;
}

int start_faulty(int argument_count, char **arguments) {
    struct plan *made =
        mmap(NULL, sizeof *made, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (made == MAP_FAILED) {
        abort();
    }
    made->fault = setting("FAULT", "");
    made->at = strtoull(setting("AT", "0"), NULL, 10);
    made->host = getpid();
    made->report =
        open(setting("REPORT", "/dev/null"), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (strcmp(made->fault, "survey") == 0) {
        void *frame = NULL;
        backtrace(&frame, 1); // the first call loads a library
    }
    deny_named(setting("DENY", ""));
    plan = made;
    const int status = real_main(argument_count, arguments);
    plan = NULL;
    if (!ADDRESS_SANITIZER) { // which looks for leaks itself
        free_libc_caches();
    }
    tell(made->report, "totals %lu %ld %d\n", atomic_load(&made->allocations),
         ADDRESS_SANITIZER ? 0 : allocation_blocks_held(), count_descriptors());
    return status;
}
