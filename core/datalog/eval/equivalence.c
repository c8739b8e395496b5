#include "core/datalog/eval/equivalence.h"

#include "core/base/names.h"

#define NOT_STORED UINT32_MAX

// Members refer to each other by their numbers in `values`.
struct member {
    uint32_t value;
    uint32_t representative;
    uint32_t stored; // the representative that the stored relation has for it
    uint32_t next;   // in a ring through its class
    uint32_t size;   // of the class, for a representative
    bool is_changed;
};

struct equivalence {
    struct arena *arena;
    struct names values;
    VECTOR(struct member) members;
    VECTOR(uint32_t) changed;
    uint64_t pair_count;
};

struct equivalence *equivalence_create(struct arena *arena) {
    struct equivalence *equivalence = ARENA_NEW(arena, struct equivalence);
    equivalence->arena = arena;
    return equivalence;
}

static void mark_changed(struct equivalence *equivalence, uint32_t number) {
    if (!equivalence->members.items[number].is_changed) {
        equivalence->members.items[number].is_changed = true;
        VECTOR_PUSH(equivalence->arena, &equivalence->changed, number);
    }
}

static uint32_t representative_of(struct equivalence *equivalence, uint32_t value) {
    const uint32_t number =
        names_intern(&equivalence->values, equivalence->arena, &value, sizeof value);
    if (number == equivalence->members.count) {
        const struct member alone = {value, number, NOT_STORED, number, 1, false};
        VECTOR_PUSH(equivalence->arena, &equivalence->members, alone);
        mark_changed(equivalence, number);
        equivalence->pair_count++;
    }
    return equivalence->members.items[number].representative;
}

void equivalence_unite(struct equivalence *equivalence, uint32_t left, uint32_t right) {
    const uint32_t one = representative_of(equivalence, left);
    const uint32_t other = representative_of(equivalence, right);
    if (one == other) {
        return;
    }
    struct member *members = equivalence->members.items;
    const uint32_t larger = members[one].size >= members[other].size ? one : other;
    const uint32_t smaller = larger == one ? other : one;
    for (uint32_t at = smaller; members[at].representative != larger; at = members[at].next) {
        members[at].representative = larger;
        mark_changed(equivalence, at);
    }
    equivalence->pair_count += 2 * (uint64_t)members[larger].size * members[smaller].size;
    members[larger].size += members[smaller].size;
    const uint32_t after_larger = members[larger].next;
    members[larger].next = members[smaller].next;
    members[smaller].next = after_larger;
}

static void add_pair(struct rows *rows, struct worker *leader, uint32_t left, uint32_t right) {
    uint32_t *pair = rows_extend(rows, leader, 1);
    pair[0] = left;
    pair[1] = right;
}

void equivalence_take_changes(struct equivalence *equivalence, struct worker *leader,
                              struct rows *old, struct rows *new) {
    struct member *members = equivalence->members.items;
    while (equivalence->changed.count) {
        struct member *member = &members[equivalence->changed.items[--equivalence->changed.count]];
        if (member->stored != NOT_STORED) {
            add_pair(old, leader, member->value, members[member->stored].value);
        }
        add_pair(new, leader, member->value, members[member->representative].value);
        member->stored = member->representative;
        member->is_changed = false;
    }
}

uint64_t equivalence_pair_count(const struct equivalence *equivalence) {
    return equivalence->pair_count;
}
