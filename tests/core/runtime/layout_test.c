#include "core/runtime/layout.h"
#include "tests/core/runtime/support.h"

// A machine whose nodes have so many CPUs each.
static struct topology machine(struct arena *arena, const uint32_t *cpus, uint32_t nodes) {
    struct topology topology = {ARENA_ARRAY(arena, struct processor, MAX_CPUS), 0, nodes};
    for (uint32_t node = 0; node < nodes; node++) {
        for (uint32_t i = 0; i < cpus[node]; i++, topology.processor_count++) {
            topology.processors[topology.processor_count] =
                (struct processor){(int)topology.processor_count, (int)node, (int)node};
        }
    }
    return topology;
}

static void check_lanes(const struct layout *layout, uint32_t worker) {
    const struct seat *seat = &layout->seats[worker];
    for (uint32_t lane = 0; lane < seat->lane_count; lane++) {
        const uint32_t far = seat->neighbours[lane];
        assert_int_not_equal(far, worker);
        assert_int_equal(layout_lane_to(layout, worker, far), lane);
        assert_true(layout_lane_to(layout, far, worker) < layout->seats[far].lane_count);
    }
    if (worker != 0) {
        assert_true(seat->parent < worker);
        assert_true(layout_lane_to(layout, worker, seat->parent) < seat->lane_count);
    }
}

static void check_routes(struct arena *arena, const struct layout *layout) {
    const size_t count = layout->worker_count;
    uint16_t *toward = ARENA_ARRAY(arena, uint16_t, count * count);
    for (uint32_t worker = 0; worker < count; worker++) {
        check_lanes(layout, worker);
        layout_route(layout, worker, &toward[worker * count]);
    }
    size_t longest = 0;
    for (size_t pair = 0; pair < count * count; pair++) {
        size_t hops = 0;
        for (size_t at = pair / count; at != pair % count && hops <= layout->depth; hops++) {
            at = layout->seats[at].neighbours[toward[at * count + pair % count]];
        }
        longest = max_size(longest, hops);
    }
    assert_true(longest <= layout->depth);
}

static void every_worker_reaches_every_other_within_the_depth(void **state) {
    (void)state;
    struct arena arena = arena_private(NULL);
    for (uint32_t workers = 1; workers < 150; workers += 1 + workers / 8) {
        for (uint32_t groups = 0; groups <= workers + 1; groups += 1 + groups / 4) {
            const struct layout layout =
                layout_plan(&arena, machine(&arena, (uint32_t[]){1, 0, 20}, 3), workers, groups);
            assert_true(!groups || layout.group_count == min_size(groups, workers));
            check_routes(&arena, &layout);
            arena_release(&arena);
        }
    }
}

static void lanes_follow_the_depth_and_not_the_worker_count(void **state) {
    (void)state;
    static const uint32_t cases[][3] = {{16, 15, 1}, {64, 18, 2}, {512, 25, 3}, {1024, 29, 3}};
    struct arena arena = arena_private(NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct layout layout =
            layout_plan(&arena, machine(&arena, (uint32_t[]){2}, 1), cases[i][0], 0);
        for (uint32_t worker = 0; worker < layout.worker_count; worker++) {
            assert_int_equal(layout.seats[worker].lane_count, cases[i][1]);
        }
        assert_int_equal(layout.depth, cases[i][2]);
        check_routes(&arena, &layout);
    }
    arena_release(&arena);
}

static void groups_and_zones_stay_within_a_node(void **state) {
    (void)state;
    struct arena arena = arena_private(NULL);
    const struct topology topology = machine(&arena, (uint32_t[]){24, 0, 8, 8}, 4);
    assert_int_equal(layout_plan(&arena, topology, 40, 0).group_count, 4);
    for (uint32_t workers = 2; workers < 200; workers += 7) {
        const struct layout layout = layout_plan(&arena, topology, workers, 0);
        assert_int_equal(layout.seats[workers - 1].zone, layout.zone_count - 1);
        for (const struct seat *seat = layout.seats + 1; seat < layout.seats + workers; seat++) {
            const bool new_node = seat->processor.node != seat[-1].processor.node;
            assert_in_range(seat->group - seat[-1].group, new_node, 1);
            assert_in_range(seat->zone - seat[-1].zone, new_node, 1);
        }
    }
    arena_release(&arena);
}

static void lanes_within_the_node_come_first(void **state) {
    (void)state;
    struct arena arena = arena_private(NULL);
    const struct layout layout =
        layout_plan(&arena, machine(&arena, (uint32_t[]){64, 64}, 2), 128, 0);
    for (const struct seat *seat = layout.seats; seat < layout.seats + 128; seat++) {
        assert_int_equal(seat->lane_count, 15 + 7);
        for (uint32_t lane = 0; lane < seat->lane_count; lane++) {
            const struct seat *far = &layout.seats[seat->neighbours[lane]];
            assert_int_equal(far->group == seat->group, lane < 15);
            assert_int_equal(far->processor.node == seat->processor.node, lane < 15 + 3);
        }
    }
    arena_release(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_worker_reaches_every_other_within_the_depth),
        cmocka_unit_test(lanes_follow_the_depth_and_not_the_worker_count),
        cmocka_unit_test(lanes_within_the_node_come_first),
        cmocka_unit_test(groups_and_zones_stay_within_a_node),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
