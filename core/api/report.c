// The pool's layout and statistics, as text and as JSON.
#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/api/pool.h"

static double seconds(uint64_t nanoseconds) {
    return (double)nanoseconds / 1e9;
}

static double mebibytes(uint64_t bytes) {
    return (double)bytes / (1 << 20);
}

static double serial_share(const struct pool_statistics *statistics) {
    return (double)statistics->serial_nanoseconds /
           (double)max_size(statistics->wall_nanoseconds, 1);
}

static uint64_t weight_messages(const struct worker_statistics *worker) {
    return worker->request_messages + worker->supply_messages + worker->terminated_messages;
}

static void print_topology(FILE *out, const struct pool_topology *topology) {
    fprintf(out, "nodes: %u\ncpus: %u, of which the quota allows %u\n", topology->nodes,
            topology->cpus, topology->usable_cpus);
    fprintf(out, "workers: %u, %s\ngroups: %u\nmost hops: %u\nmemory limit: %.0f MiB\n",
            topology->worker_count, topology->pinned ? "pinned" : "not pinned", topology->groups,
            topology->depth, mebibytes(topology->memory_limit));
    fprintf(out, "\nworker  group   node  memory node    cpu  rings\n");
    for (uint32_t n = 0; n < topology->worker_count; n++) {
        const struct worker_place *place = &topology->workers[n];
        fprintf(out, "%6u %6u %6u %12u %6u %6u\n", n, place->group, place->node, place->memory_node,
                place->cpu, place->lanes);
    }
}

static void print_counts(FILE *out, const struct worker_statistics *worker) {
    fprintf(out, " %8.3f %13" PRIu64 " %7" PRIu64 " %7" PRIu64 " %13" PRIu64 " %13" PRIu64,
            seconds(worker->cpu_nanoseconds), worker->tuples, worker->steals, worker->sleeps,
            worker->within_group.bytes, worker->across_groups.bytes);
    fprintf(out, " %9" PRIu64 " %9" PRIu64 "\n", worker->pages, worker->local_pages);
}

static void print_statistics(FILE *out, const struct pool_statistics *statistics) {
    const struct worker_statistics *total = &statistics->total;
    fprintf(out, "worker group node    cpu s        tuples  steals  sleeps  bytes within"
                 "  bytes across     pages   on node\n");
    for (uint32_t n = 0; n < statistics->worker_count; n++) {
        const struct worker_statistics *worker = &statistics->workers[n];
        fprintf(out, "%6u %5u %4u", n, worker->group, worker->memory_node);
        print_counts(out, worker);
    }
    fprintf(out, "%6s %10s", "all", "");
    print_counts(out, total);
    fprintf(out, "time: %.3f s in %" PRIu64 " phases, %.1f %% serial\n",
            seconds(statistics->wall_nanoseconds), statistics->phases,
            100 * serial_share(statistics));
    fprintf(out, "memory: %.1f MiB at most, of %.0f MiB allowed\n",
            mebibytes(statistics->peak_memory), mebibytes(statistics->memory_limit));
    fprintf(out, "messages: %" PRIu64 " within groups, %" PRIu64 " across; doorbells: %s\n",
            total->within_group.messages, total->across_groups.messages,
            statistics->uses_uring ? "io_uring" : "futex");
    fprintf(out, "weight messages: %" PRIu64 ", in place of %" PRIu64 " acknowledgements\n",
            weight_messages(total), total->across_groups.messages);
    fprintf(out, "pages on each node:");
    for (uint32_t node = 0; node < statistics->node_count; node++) {
        fprintf(out, " %" PRIu64, statistics->pages_per_node[node]);
    }
    fprintf(out, "\n");
}

struct member {
    const char *key;
    json_t *value;
};

// Takes over the values, any of which may be NULL. Returns NULL if memory ran out.
static json_t *object_of(const struct member *members, size_t count) {
    json_t *object = json_object();
    for (size_t n = 0; n < count; n++) {
        if (json_object_set_new(object, members[n].key, members[n].value) != 0) {
            json_decref(object);
            object = NULL;
        }
    }
    return object;
}

// As object_of.
static json_t *append(json_t *array, json_t *value) {
    if (json_array_append_new(array, value) != 0) {
        json_decref(array);
        return NULL;
    }
    return array;
}

static json_t *integer(uint64_t value) {
    return json_integer((json_int_t)value);
}

static json_t *worker_json(const struct worker_statistics *worker, bool is_total) {
    const struct member members[] = {
        {"group", is_total ? NULL : integer(worker->group)},
        {"memory_node", is_total ? NULL : integer(worker->memory_node)},
        {"cpu_seconds", json_real(seconds(worker->cpu_nanoseconds))},
        {"tuples", integer(worker->tuples)},
        {"steals", integer(worker->steals)},
        {"sleeps", integer(worker->sleeps)},
        {"messages_within_group", integer(worker->within_group.messages)},
        {"bytes_within_group", integer(worker->within_group.bytes)},
        {"messages_across_groups", integer(worker->across_groups.messages)},
        {"bytes_across_groups", integer(worker->across_groups.bytes)},
        {"request_messages", integer(worker->request_messages)},
        {"supply_messages", integer(worker->supply_messages)},
        {"terminated_messages", integer(worker->terminated_messages)},
        {"pages", integer(worker->pages)},
        {"local_pages", integer(worker->local_pages)},
    };
    size_t first = is_total ? 2 : 0;
    return object_of(members + first, COUNT_OF(members) - first);
}

static bool print_json(FILE *out, const struct pool_statistics *statistics) {
    json_t *workers = json_array();
    for (uint32_t n = 0; n < statistics->worker_count; n++) {
        workers = append(workers, worker_json(&statistics->workers[n], false));
    }
    json_t *pages = json_array();
    for (uint32_t node = 0; node < statistics->node_count; node++) {
        pages = append(pages, integer(statistics->pages_per_node[node]));
    }
    const struct member members[] = {
        {"uses_uring", json_boolean(statistics->uses_uring)},
        {"groups", integer(statistics->groups)},
        {"phases", integer(statistics->phases)},
        {"wall_seconds", json_real(seconds(statistics->wall_nanoseconds))},
        {"serial_seconds", json_real(seconds(statistics->serial_nanoseconds))},
        {"serial_share", json_real(serial_share(statistics))},
        {"peak_memory", integer(statistics->peak_memory)},
        {"memory_limit", integer(statistics->memory_limit)},
        {"weight_messages", integer(weight_messages(&statistics->total))},
        {"acknowledgements_replaced", integer(statistics->total.across_groups.messages)},
        {"pages_per_node", pages},
        {"total", worker_json(&statistics->total, true)},
        {"workers", workers},
    };
    json_t *root = object_of(members, COUNT_OF(members));
    bool is_printed = json_dumpf(root, out, JSON_INDENT(2) | JSON_REAL_PRECISION(9)) == 0;
    json_decref(root);
    return is_printed && fputc('\n', out) != EOF;
}

static hp_status fail_for_memory(hp_pool *pool) {
    return outcome_fail(&pool->outcome, HP_ERROR_MEMORY, "out of memory for a report");
}

static hp_status print_report(hp_pool *pool, hp_pool_report_kind kind, FILE *out,
                              struct arena *arena) {
    if (kind == HP_POOL_TOPOLOGY) {
        struct pool_topology topology;
        struct failure failure;
        if (!pool_topology(&pool->options, arena, &topology, &failure)) {
            return outcome_from_failure(&pool->outcome, &failure);
        }
        print_topology(out, &topology);
        return outcome_clear(&pool->outcome);
    }
    if (kind != HP_POOL_STATISTICS && kind != HP_POOL_STATISTICS_JSON) {
        return outcome_fail(&pool->outcome, HP_ERROR_USAGE, "there is no report %d", (int)kind);
    }
    if (hp_pool_start(pool) != HP_OK) {
        return pool->outcome.status;
    }
    struct pool_statistics statistics = pool_statistics(pool->workers, arena);
    if (kind == HP_POOL_STATISTICS) {
        print_statistics(out, &statistics);
    } else if (!print_json(out, &statistics)) {
        return fail_for_memory(pool);
    }
    return HP_OK;
}

static hp_status print_guarded(hp_pool *pool, hp_pool_report_kind kind, FILE *out,
                               struct arena *arena) {
    if (setjmp(*arena->source.exhausted) != 0) {
        return fail_for_memory(pool);
    }
    return print_report(pool, kind, out, arena);
}

hp_status hp_pool_report(hp_pool *pool, hp_pool_report_kind kind, const char **text) {
    *text = "";
    char *report = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&report, &length);
    if (out == NULL) {
        return fail_for_memory(pool);
    }
    jmp_buf exhausted;
    struct arena arena = arena_private(&exhausted);
    hp_status status = print_guarded(pool, kind, out, &arena);
    arena_release(&arena);
    bool is_whole = !ferror(out);
    is_whole = fclose(out) == 0 && is_whole && report != NULL;
    free(pool->report);
    pool->report = report;
    if (status == HP_OK && !is_whole) {
        return fail_for_memory(pool);
    }
    *text = status == HP_OK ? report : "";
    return status;
}
