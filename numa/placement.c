#include "numa/placement.h"

#include <limits.h>
#include <numa.h>
#include <numaif.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    MASK_WORD_BITS = sizeof(unsigned long) * CHAR_BIT,
    PAGES_PER_QUERY = 512,
};

void placement_confine(pid_t thread, const struct topology *topology,
                       const struct processor *processor, bool pinned) {
    cpu_set_t set[MAX_CPUS / CPU_SETSIZE] = {0};
    for (uint32_t i = 0; i < topology->processor_count; i++) {
        const struct processor *other = &topology->processors[i];
        if (pinned ? other->cpu == processor->cpu : other->node == processor->node) {
            CPU_SET_S(other->cpu, sizeof set, set);
        }
    }
    (void)sched_setaffinity(thread, sizeof set, set);
}

// Not numa_tonode_memory, which prints when it is refused. Not MPOL_BIND, under which a full node
// calls the OOM killer.
void placement_prefer(void *start, size_t size, int node) {
    if (node != ANY_NODE) {
        unsigned long mask[MAX_NODES / MASK_WORD_BITS] = {0};
        mask[node / MASK_WORD_BITS] = 1UL << (node % MASK_WORD_BITS);
        (void)mbind(start, size, MPOL_PREFERRED, mask, MAX_NODES + 1, 0);
    }
}

// move_pages sees only what is mapped in this process, and reading a page maps it.
__attribute__((no_sanitize("address", "thread"))) static void map_here(const volatile char *page) {
    (void)*page;
}

static size_t list_resident(char *start, size_t size, void **addresses) {
    const size_t page_size = (size_t)getpagesize();
    unsigned char resident[PAGES_PER_QUERY];
    size_t count = 0;
    if (mincore(start, size, resident) != 0) {
        return 0;
    }
    for (size_t page = 0; page < size / page_size; page++) {
        if (resident[page] & 1) {
            addresses[count++] = start + page * page_size;
        }
    }
    return count;
}

void placement_count_pages(void *start, size_t size, int assumed_node, uint64_t *pages,
                           uint32_t node_limit) {
    const size_t stride = PAGES_PER_QUERY * (size_t)getpagesize();
    for (size_t offset = 0; offset < size; offset += stride) {
        void *addresses[PAGES_PER_QUERY];
        int nodes[PAGES_PER_QUERY];
        const size_t count =
            list_resident((char *)start + offset, min_size(stride, size - offset), addresses);
        for (size_t i = 0; node_limit > 1 && i < count; i++) {
            map_here(addresses[i]);
        }
        const bool told =
            node_limit > 1 && numa_move_pages(0, count, addresses, NULL, nodes, 0) == 0;
        for (size_t i = 0; i < count; i++) {
            const int node = told ? nodes[i] : assumed_node;
            if (node >= 0 && (uint32_t)node < node_limit) {
                pages[node]++;
            }
        }
    }
}
