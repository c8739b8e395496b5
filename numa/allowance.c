#include "numa/allowance.h"

#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/compiler.h"

#define UNLIMITED UINT64_MAX

struct text {
    char bytes[4096];
};

// Gives the limit that one cgroup sets, or anything from `bound` up if it sets none below that.
typedef uint64_t limit_reader(const char *folder, bool unified, uint64_t bound);

// The beginning of a file, or nothing if it cannot be read.
static const char *read_text(struct text *text, const char *folder, const char *name) {
    char path[PATH_MAX];
    text->bytes[0] = '\0';
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path) {
        return text->bytes;
    }
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file >= 0) {
        const ssize_t length = read(file, text->bytes, sizeof text->bytes - 1);
        text->bytes[length > 0 ? length : 0] = '\0';
        close(file);
    }
    return text->bytes;
}

// The number that follows `label`. "max", -1 and a missing label all give `otherwise`.
static uint64_t number_after(const char *text, const char *label, uint64_t otherwise) {
    const char *found = strstr(text, label);
    if (!found) {
        return otherwise;
    }
    const char *digits = found + strlen(label);
    char *end = NULL;
    const long long number = strtoll(digits, &end, 10);
    return end == digits || number < 0 ? otherwise : (uint64_t)number;
}

static uint64_t read_number(const char *folder, const char *name, uint64_t otherwise) {
    struct text text;
    return number_after(read_text(&text, folder, name), "", otherwise);
}

static uint64_t cpus_of_cgroup(const char *folder, bool unified, uint64_t bound) {
    struct text text;
    read_text(&text, folder, unified ? "cpu.max" : "cpu.cfs_quota_us");
    const uint64_t quota = number_after(text.bytes, "", UNLIMITED);
    if (quota == UNLIMITED) {
        return bound;
    }
    const uint64_t period =
        unified ? number_after(text.bytes, " ", 0) : read_number(folder, "cpu.cfs_period_us", 0);
    return period ? max_size((quota + period - 1) / period, 1) : bound;
}

// Cached files count as used, but the kernel drops them before it kills anything.
static uint64_t memory_of_cgroup(const char *folder, bool unified, uint64_t bound) {
    const uint64_t limit =
        read_number(folder, unified ? "memory.max" : "memory.limit_in_bytes", UNLIMITED);
    if (limit > INT64_MAX / 2) {
        return bound;
    }
    const uint64_t used =
        read_number(folder, unified ? "memory.current" : "memory.usage_in_bytes", 0);
    struct text text;
    read_text(&text, folder, "memory.stat");
    const uint64_t cached =
        number_after(text.bytes, unified ? "\nactive_file " : "\ntotal_active_file ", 0) +
        number_after(text.bytes, unified ? "\ninactive_file " : "\ntotal_inactive_file ", 0);
    return limit - min_size(limit, used - min_size(used, cached));
}

static bool list_has(char *list, const char *word) {
    for (const char *item = strsep(&list, ","); item; item = strsep(&list, ",")) {
        if (strcmp(item, word) == 0) {
            return true;
        }
    }
    return false;
}

// Finds this process's cgroup for `controller` among lines of the form `id:controllers:path`.
static const char *find_cgroup(char *lines, const char *controller, bool *unified) {
    const char *found = NULL;
    for (char *line = strsep(&lines, "\n"); line; line = strsep(&lines, "\n")) {
        (void)strsep(&line, ":");
        char *controllers = strsep(&line, ":");
        if (line && !*controllers) {
            *unified = true;
            found = line;
        } else if (line && list_has(controllers, controller)) {
            *unified = false;
            return line;
        }
    }
    return found;
}

// The least of `bound` and the limits of this process's cgroup and its ancestors.
static uint64_t tightest(const char *root, const char *controller, limit_reader *limit_of,
                         uint64_t bound) {
    struct text text;
    read_text(&text, root, "proc/self/cgroup");
    bool unified = false;
    const char *path = find_cgroup(text.bytes, controller, &unified);
    if (!path) {
        return bound;
    }
    char folder[PATH_MAX];
    const int length = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root,
                                unified ? "." : controller, strcmp(path, "/") == 0 ? "" : path);
    if (length >= (int)sizeof folder) {
        return bound;
    }
    char *below_mount = folder + strlen(root) + strlen("/sys/fs/cgroup/");
    for (char *end = folder + length; end; end = strrchr(below_mount, '/')) {
        *end = '\0';
        bound = min_size(bound, limit_of(folder, unified, bound));
    }
    return bound;
}

uint32_t allowance_cpus(const char *root) {
    return (uint32_t)tightest(root, "cpu", cpus_of_cgroup, UINT32_MAX);
}

size_t allowance_memory(const char *root) {
    struct text text;
    const uint64_t kilobytes =
        number_after(read_text(&text, root, "proc/meminfo"), "MemAvailable:", UNLIMITED);
    const uint64_t machine = kilobytes != UNLIMITED
                                 ? kilobytes * 1024
                                 : (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)getpagesize();
    return tightest(root, "memory", memory_of_cgroup, machine);
}

size_t allowance_address_space(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) {
        return SIZE_MAX;
    }
    const uint64_t used = read_number("/proc/self", "statm", 0) * (uint64_t)getpagesize();
    return limit.rlim_cur - min_size(limit.rlim_cur, used);
}

// The fourth field of /proc/loadavg is `runnable/all`.
uint32_t allowance_runnable_threads(const char *root) {
    struct text text;
    char *slash = strchr(read_text(&text, root, "proc/loadavg"), '/');
    if (!slash) {
        return UINT32_MAX;
    }
    *slash = '\0';
    const char *field = strrchr(text.bytes, ' ');
    return field ? (uint32_t)number_after(field, " ", UINT32_MAX) : UINT32_MAX;
}
