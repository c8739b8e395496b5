#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include "numa/placement.h"

#include <cmocka.h>

static void the_topology_follows_affinity(void **state) {
    (void)state;
    struct arena arena = arena_private(NULL);
    const struct topology whole = topology_discover(&arena);
    const struct processor *last = &whole.processors[whole.processor_count - 1];
    placement_confine(0, &whole, last, true);
    assert_int_equal(sched_getcpu(), last->cpu);
    const struct topology pinned = topology_discover(&arena);
    assert_int_equal(pinned.processor_count, 1);
    assert_memory_equal(pinned.processors, last, sizeof *last);

    uint32_t on_node = 0;
    for (uint32_t i = 0; i < whole.processor_count; i++) {
        on_node += whole.processors[i].node == last->node;
    }
    placement_confine(0, &whole, last, false);
    assert_int_equal(topology_discover(&arena).processor_count, on_node);
    arena_release(&arena);
}

// The second node limit makes it ask the kernel.
static void only_resident_pages_are_counted(void **state) {
    (void)state;
    struct arena arena = arena_private(NULL);
    const struct topology topology = topology_discover(&arena);
    const int node = topology.processors[0].memory_node;
    const size_t page_size = (size_t)getpagesize();
    const size_t size = 1500 * page_size;
    char *range = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(range, MAP_FAILED);
    madvise(range, size, MADV_NOHUGEPAGE);
    placement_prefer(range, size, node);
    for (size_t offset = 0; offset < size; offset += 100 * page_size) {
        range[offset] = 1;
    }
    uint64_t pages[MAX_NODES] = {0};
    placement_count_pages(range, size, node, pages, topology.node_limit);
    assert_int_equal(pages[node], 15);
    placement_count_pages(range, size, node, pages, MAX_NODES);
    assert_int_equal(pages[node], 30);
    munmap(range, size);
    arena_release(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_topology_follows_affinity),
        cmocka_unit_test(only_resident_pages_are_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
