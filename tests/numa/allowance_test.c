#include <ftw.h>
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "numa/allowance.h"

#include <cmocka.h>

static int make_root(void **state) {
    const char *folder = getenv("TEST_TMPDIR");
    char *root = NULL;
    if (asprintf(&root, "%s/rootXXXXXX", folder ? folder : "/tmp") < 0) {
        return -1;
    }
    *state = root;
    return mkdtemp(root) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

static int remove_root(void **state) {
    const int result = nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return result;
}

static void put(const char *root, const char *name, const char *text) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = strchr(path + strlen(root), '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void without_cgroups_the_machine_is_the_limit(void **state) {
    const char *root = *state;
    assert_true(allowance_memory(root) > 0);
    put(root, "proc/meminfo", "MemTotal:   900 kB\nMemFree:   100 kB\nMemAvailable:   500 kB\n");
    assert_int_equal(allowance_memory(root), 512000);
    assert_int_equal(allowance_cpus(root), UINT32_MAX);
}

static void the_tightest_ancestor_counts_in_version_2(void **state) {
    const char *root = *state;
    put(root, "proc/meminfo", "MemAvailable:   500 kB\n");
    put(root, "proc/self/cgroup", "0::/outer/inner: one\n");
    put(root, "sys/fs/cgroup/outer/inner: one/cpu.max", "max 100000\n");
    put(root, "sys/fs/cgroup/outer/inner: one/memory.max", "max\n");
    put(root, "sys/fs/cgroup/outer/cpu.max", "250000 100000\n");
    put(root, "sys/fs/cgroup/outer/memory.max", "10000\n");
    put(root, "sys/fs/cgroup/outer/memory.current", "9000\n");
    put(root, "sys/fs/cgroup/outer/memory.stat", "anon 1\ninactive_file 3000\nactive_file 2000\n");
    assert_int_equal(allowance_cpus(root), 3);
    assert_int_equal(allowance_memory(root), 6000);
    put(root, "sys/fs/cgroup/outer/inner: one/cpu.max", "1000 100000\n");
    put(root, "sys/fs/cgroup/outer/memory.current", "99000\n");
    assert_int_equal(allowance_cpus(root), 1);
    assert_int_equal(allowance_memory(root), 0);
}

// A container sees its own cgroup at the mount point, under the name that the host gave it.
static void a_container_is_limited_in_version_1(void **state) {
    const char *root = *state;
    put(root, "proc/meminfo", "MemAvailable:   500 kB\n");
    put(root, "proc/self/cgroup", "5:cpuset:/a\n4:memory:/box/1\n3:cpu,cpuacct:/box/1\n0::/\n");
    put(root, "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
    put(root, "sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
    put(root, "sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
    assert_int_equal(allowance_cpus(root), UINT32_MAX);
    assert_int_equal(allowance_memory(root), 512000);
    put(root, "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "400000\n");
    put(root, "sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n");
    put(root, "sys/fs/cgroup/memory/memory.usage_in_bytes", "3000\n");
    put(root, "sys/fs/cgroup/memory/memory.stat", "cache 9\ntotal_inactive_file 1000\n");
    assert_int_equal(allowance_cpus(root), 4);
    assert_int_equal(allowance_memory(root), 6000);
}

static void runnable_threads_come_from_the_load(void **state) {
    const char *root = *state;
    assert_int_equal(allowance_runnable_threads(root), UINT32_MAX);
    put(root, "proc/loadavg", "22.73 8.30 3.54 12/273 23247\n");
    assert_int_equal(allowance_runnable_threads(root), 12);
}

#define WITH_ROOT(test) cmocka_unit_test_setup_teardown(test, make_root, remove_root)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_ROOT(without_cgroups_the_machine_is_the_limit),
        WITH_ROOT(the_tightest_ancestor_counts_in_version_2),
        WITH_ROOT(a_container_is_limited_in_version_1),
        WITH_ROOT(runnable_threads_come_from_the_load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
