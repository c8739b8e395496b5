// The slots are visited once to find the keys' range, and again to fill the array. Whether a slot
// is in use cannot be predicted, so neither pass branches on it.
#include "core/datalog/store/directory.h"

enum {
    ROOM_PER_KEY = 8,
    LEAST_KEYS_FOR_ALL = 1 << 15, // fewer are left to the leader, as are fewer than this for each:
    LEAST_KEYS_PER_WORKER = 1 << 10,
};

struct range {
    int32_t least;
    int32_t greatest;
};

struct survey {
    const struct table *table;
    struct directory *directory;
    struct range *ranges; // one for each shard
    void (*visit)(const struct survey *survey, uint32_t shard);
};

static void find_range(const struct survey *survey, uint32_t shard) {
    const struct slot_array array = table_slots(survey->table, shard);
    struct range range = {INT32_MAX, INT32_MIN};
    for (size_t at = 0; at < array.count; at++) {
        const struct slot *slot = slot_at(survey->table, array, at);
        const int32_t unused = -(slot->set == SET_NONE);
        const int32_t key = (int32_t)slot->key[0] & ~unused;
        const int32_t low = key | (unused & INT32_MAX);
        const int32_t high = key | (unused & INT32_MIN);
        range.least = low < range.least ? low : range.least;
        range.greatest = high > range.greatest ? high : range.greatest;
    }
    survey->ranges[shard] = range;
}

static void list_sets(const struct survey *survey, uint32_t shard) {
    const struct slot_array array = table_slots(survey->table, shard);
    struct directory *directory = survey->directory;
    const uint32_t base = directory->base;
    set_word unwanted = SET_NONE;
    for (size_t at = 0; at < array.count; at++) {
        const struct slot *slot = slot_at(survey->table, array, at);
        const bool is_used = slot->set != SET_NONE;
        set_word *const places[] = {&unwanted, &directory->sets[(slot->key[0] - base) & -is_used]};
        *places[is_used] = slot->set;
    }
}

static void visit_own_shard(struct worker *worker, void *context) {
    const struct survey *survey = context;
    survey->visit(survey, worker->id);
}

static void visit_shards(struct survey *survey, struct worker *leader) {
    static const struct phase phase = {.start = visit_own_shard};
    const size_t least =
        max_size(LEAST_KEYS_FOR_ALL, (size_t)LEAST_KEYS_PER_WORKER * leader->count);
    if (leader->count > 1 && table_key_count(survey->table) >= least) {
        worker_run_phase(leader, &phase, survey);
        return;
    }
    for (uint32_t shard = 0; shard < survey->table->shard_count; shard++) {
        survey->visit(survey, shard);
    }
}

void directory_add(struct table *table, struct worker *leader) {
    if (table->directory || table->shape.key_width > 1 || table->key_shift) {
        return;
    }
    const size_t size = sizeof(struct survey) + table->shard_count * sizeof(struct range);
    struct survey *survey = worker_alloc_scratch(leader, size);
    *survey = (struct survey){table, NULL, (struct range *)(survey + 1), find_range};
    visit_shards(survey, leader);
    int64_t least = INT32_MAX;
    int64_t greatest = INT32_MIN;
    for (const struct range *range = survey->ranges; range < survey->ranges + table->shard_count;
         range++) {
        least = range->least < least ? range->least : least;
        greatest = range->greatest > greatest ? range->greatest : greatest;
    }
    const uint64_t span = least <= greatest ? (uint64_t)(greatest - least + 1) : 0;
    const size_t count = span <= ROOM_PER_KEY * table_key_count(table) ? span : 0;
    survey->directory = worker_alloc_zeroed(leader, directory_size(count));
    survey->directory->base = (uint32_t)least;
    survey->directory->count = (uint32_t)count;
    if (count) {
        survey->visit = list_sets;
        visit_shards(survey, leader);
    }
    table->directory = survey->directory; // only now: a phase may be cancelled
    worker_free_scratch(leader, survey);
}
