// //tests/faults:faulty is the hornpipe command, with faults that its environment orders:
//
//     FAULT=fail        allocation number $AT fails, be it from malloc, mmap, the segment or an
//     arena FAULT=exhaust     that one fails, and all after it FAULT=kill        the process that
//     makes that allocation gets SIGKILL FAULT=kill-host   the first process does FAULT=stop the
//     process gets SIGSTOP FAULT=survey      prints `site N` for the first allocation from each
//     chain of callers FAULT=short       reads and writes move a few bytes at a time, and some are
//     interrupted DENY=NAME,...     the kernel refuses these system calls
//
// When main returns it prints `totals ALLOCATIONS BLOCKS DESCRIPTORS`: how many allocations all
// processes made, and what the first still holds. Both kinds of line go to the file $REPORT.
#ifndef HORNPIPE_TESTS_FAULTS_PLAN_H
#define HORNPIPE_TESTS_FAULTS_PLAN_H

#include <stdbool.h>
#include <stdint.h>

// With the linker's --wrap=NAME, calls from other files reach WRAPPER(NAME), which may call REAL.
#define WRAPPER(name) __asm__("__wrap_" #name)
#define REAL(name) __asm__("__real_" #name)

// The dynamic linker calls malloc before AddressSanitizer has its shadow memory.
#define BEFORE_SANITIZER __attribute__((no_sanitize("address")))

// Counts an allocation, and brings about what is planned for it. Returns whether it is to fail.
bool plan_refuses_allocation(void);

bool plan_shortens_transfers(void);

// The blocks from malloc that this process has not freed.
int64_t allocation_blocks_held(void);

#endif
