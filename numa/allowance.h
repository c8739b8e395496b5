// How much of the machine this process may use, as /proc and the cgroups of either version say.
//
// `root` is put before every path that is read: "" for the real system.
#ifndef HORNPIPE_NUMA_ALLOWANCE_H
#define HORNPIPE_NUMA_ALLOWANCE_H

#include <stddef.h>
#include <stdint.h>

// The CPU quota, rounded up to whole CPUs. UINT32_MAX if there is none.
uint32_t allowance_cpus(const char *root);

// The bytes that can still be taken before the machine or a cgroup runs out.
size_t allowance_memory(const char *root);

// The address space that RLIMIT_AS has left. SIZE_MAX if there is no limit.
size_t allowance_address_space(void);

// The threads of the machine that are running or waiting to, the caller among them. UINT32_MAX if
// that cannot be told.
uint32_t allowance_runnable_threads(const char *root);

#endif
