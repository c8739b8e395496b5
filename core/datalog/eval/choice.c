#include "core/datalog/eval/choice.h"

#include "core/datalog/store/cursor.h"
#include "core/datalog/store/sort.h"

struct choice {
    struct arena *arena;
    const struct relation *relation;
    struct names *taken; // the keys of each domain
    uint32_t *key;
};

struct choice *choice_create(struct arena *arena, const struct relation *relation) {
    struct choice *choice = ARENA_NEW(arena, struct choice);
    *choice = (struct choice){arena, relation,
                              ARENA_ARRAY(arena, struct names, relation->choice_domain_count),
                              ARENA_ARRAY(arena, uint32_t, MAX_ARITY)};
    return choice;
}

// Leaves the tuple's key in `choice->key`, and returns its size in bytes.
static size_t load_key(const struct choice *choice, uint32_t domain, const uint32_t *tuple) {
    const struct choice_domain *columns = &choice->relation->choice_domains[domain];
    for (uint32_t at = 0; at < columns->count; at++) {
        choice->key[at] = tuple[columns->columns[at]];
    }
    return columns->count * sizeof *tuple;
}

void choice_impose(struct choice *choice, const uint32_t *tuple) {
    for (uint32_t domain = 0; domain < choice->relation->choice_domain_count; domain++) {
        const size_t size = load_key(choice, domain, tuple);
        names_intern(&choice->taken[domain], choice->arena, choice->key, size);
    }
}

static bool is_free(const struct choice *choice, const uint32_t *tuple) {
    for (uint32_t domain = 0; domain < choice->relation->choice_domain_count; domain++) {
        const size_t size = load_key(choice, domain, tuple);
        if (names_find(&choice->taken[domain], choice->key, size) != NO_NAME) {
            return false;
        }
    }
    return true;
}

void choice_offer(struct choice *choice, struct worker *leader, const uint32_t *tuple,
                  struct rows *chosen) {
    if (is_free(choice, tuple)) {
        choice_impose(choice, tuple);
        memcpy(rows_extend(chosen, leader, 1), tuple, choice->relation->arity * sizeof *tuple);
    }
}

// Makes the tuple's words sort as its values do, or changes them back.
static void flip_signs(const struct relation *relation, uint32_t *tuple) {
    for (uint32_t column = 0; column < relation->arity; column++) {
        tuple[column] ^= relation->columns[column].type->kind == TYPE_UNSIGNED ? 0 : 1U << 31;
    }
}

void choice_among(struct choice *choice, struct worker *leader, const struct table *proposals,
                  struct rows *chosen) {
    const size_t arity = choice->relation->arity;
    const size_t size = (table_tuple_count(proposals) + 1) * arity * sizeof(uint32_t);
    uint32_t *tuples = worker_alloc_scratch(leader, size);
    size_t count = 0;
    struct table_cursor cursor = table_cursor_all(proposals);
    while (table_cursor_next(&cursor, tuples + count * arity)) {
        if (is_free(choice, tuples + count * arity)) {
            flip_signs(choice->relation, tuples + count++ * arity);
        }
    }
    struct sorter sorter = {0};
    const struct keyed_row *sorted = sorter_sort_words(&sorter, leader, tuples, count, arity);
    for (size_t row = 0; row < count; row++) {
        uint32_t *tuple = tuples + (sorted[row].row - tuples);
        flip_signs(choice->relation, tuple);
        choice_offer(choice, leader, tuple, chosen);
    }
    sorter_free(&sorter, leader);
    worker_free_scratch(leader, tuples);
}
