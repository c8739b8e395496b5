#include "core/datalog/eval/report.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "core/datalog/plan/explain.h"

enum {
    MOST_LISTED = 15,
    MOST_NAMED_AT_LIMIT = 5,
    LEAST_GAP = 50000, // nanoseconds between two stretches of one account in the timeline
};

struct account {
    const struct place *place;
    const char *title;
    const char *plan;     // the latest, in words
    uint64_t nanoseconds; // atomic; summed over the workers
};

struct report {
    struct names keys;
    VECTOR(struct account) accounts;
    uint64_t *sizes; // of the relations that have been freed
    uint64_t began;
};

struct stretch {
    uint32_t account;
    uint64_t began;
    uint64_t ended;
};

struct timeline {
    VECTOR(struct stretch) stretches;
};

uint64_t report_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
}

struct report *report_create(struct engine *engine) {
    const struct evaluate_options *options = engine->options;
    if (!options->explain && !options->profile && !options->timeline) {
        return NULL;
    }
    struct report *report = ARENA_NEW(&engine->arena, struct report);
    report->sizes = ARENA_ARRAY(&engine->arena, uint64_t, engine->program->relation_count);
    report->began = report_now();
    return report;
}

// ---- Keeping accounts.

static const struct relation *relation_of(const struct engine *engine, uint32_t number) {
    return &engine->program->relations[number % engine->program->relation_count];
}

static uint32_t open_account(struct engine *engine, const void *subject, uintptr_t aspect,
                             bool *is_new) {
    struct report *report = engine->report;
    const uintptr_t key[] = {(uintptr_t)subject, aspect};
    const uint32_t number = names_intern(&report->keys, &engine->arena, key, sizeof key);
    *is_new = number == report->accounts.count;
    if (*is_new) {
        VECTOR_PUSH(&engine->arena, &report->accounts, (struct account){0});
    }
    return number;
}

static uint32_t activity_account(struct engine *engine, const char *activity, uint32_t number) {
    const struct relation *relation = relation_of(engine, number);
    bool is_new = false;
    const uint32_t account = open_account(engine, relation, (uintptr_t)activity, &is_new);
    if (is_new) {
        engine->report->accounts.items[account] = (struct account){
            .place = relation->place,
            .title = arena_printf(&engine->arena, "%s %s", activity, relation->name)};
    }
    return account;
}

void report_plan(struct engine *engine, struct plan *plan, struct start start) {
    if (!engine->report) {
        return;
    }
    const struct rule *rule = plan->rule;
    bool is_new = false;
    plan->account =
        open_account(engine, rule, start.kind == START_DELTA ? start.literal + 1 : 0, &is_new);
    struct account *account = &engine->report->accounts.items[plan->account];
    if (is_new) {
        struct text title = {.arena = &engine->arena};
        text_printf(&title, "rule for %s", relation_of(engine, rule->relation)->name);
        if (start.kind == START_DELTA) {
            text_printf(&title, ", from new %s", plan->first->stored->name);
        }
        *account = (struct account){.place = rule->place, .title = title.bytes};
    }
    if (engine->options->explain) {
        struct text text = {.arena = &engine->arena};
        plan_explain(&text, engine->program, plan);
        account->plan = text.bytes;
    }
}

void report_copy(struct engine *engine, struct plan *plan, const char *activity) {
    if (engine->report) {
        plan->account = activity_account(engine, activity, plan->first->stored->number);
    }
}

void report_add_time(struct machine *machine, uint32_t account, uint64_t began) {
    const uint64_t now = report_now();
    const struct engine *engine = machine->engine;
    __atomic_fetch_add(&engine->report->accounts.items[account].nanoseconds, now - began,
                       __ATOMIC_RELAXED);
    if (!engine->options->timeline) {
        return;
    }
    if (!machine->timeline) {
        machine->timeline = ARENA_NEW(&machine->arena, struct timeline);
    }
    const size_t count = machine->timeline->stretches.count;
    struct stretch *last = count ? &machine->timeline->stretches.items[count - 1] : NULL;
    // Brief stretches are counted to the one before, or a long run would make millions.
    if (last && began - last->ended < LEAST_GAP &&
        (last->account == account || now - last->began < LEAST_GAP)) {
        last->ended = now;
    } else {
        VECTOR_PUSH(&machine->arena, &machine->timeline->stretches,
                    (struct stretch){account, began, now});
    }
}

void report_span(struct engine *engine, const char *activity, uint32_t relation, uint64_t began) {
    if (engine->report) {
        report_add_time(engine->machines[0], activity_account(engine, activity, relation), began);
    }
}

void report_size(struct engine *engine, const struct stored *stored) {
    if (engine->report && stored->number < engine->program->relation_count) {
        engine->report->sizes[stored->number] = stored_size(stored);
    }
}

// ---- Showing them.

struct ranked {
    uint64_t amount;
    uint32_t number;
};

// Keeps the `room` greatest, greatest first.
static void rank(struct ranked *top, size_t room, struct ranked candidate) {
    for (size_t at = 0; at < room; at++) {
        if (candidate.amount > top[at].amount) {
            const struct ranked displaced = top[at];
            top[at] = candidate;
            candidate = displaced;
        }
    }
}

static void write_heading(struct text *text, const struct account *account) {
    text_printf(text, "%s:%" PRIu64 ": %s\n", account->place->file, account->place->line,
                account->title);
}

static void write_costliest(struct text *text, const struct report *report) {
    struct ranked top[MOST_LISTED] = {0};
    uint64_t total = 0;
    for (uint32_t at = 0; at < report->accounts.count; at++) {
        rank(top, MOST_LISTED, (struct ranked){report->accounts.items[at].nanoseconds, at});
        total += report->accounts.items[at].nanoseconds;
    }
    text_printf(text, "%9s %6s  %s\n", "seconds", "share", "costliest work");
    for (size_t at = 0; at < MOST_LISTED && top[at].amount; at++) {
        const struct account *account = &report->accounts.items[top[at].number];
        text_printf(text, "%9.3f %5.1f%%  ", (double)top[at].amount / 1e9,
                    100 * (double)top[at].amount / (double)total);
        write_heading(text, account);
    }
}

static uint64_t size_now(const struct engine *engine, uint32_t number) {
    const struct stored *stored = engine->database.parts[number];
    return stored ? stored_size(stored) : 0;
}

static void write_largest(struct text *text, const struct engine *engine) {
    struct ranked top[MOST_LISTED] = {0};
    for (uint32_t at = 0; at < engine->program->relation_count; at++) {
        rank(top, MOST_LISTED,
             (struct ranked){engine->report->sizes[at] + size_now(engine, at), at});
    }
    text_printf(text, "%16s  %s\n", "tuples", "largest relations");
    for (size_t at = 0; at < MOST_LISTED && top[at].amount; at++) {
        text_printf(text, "%16" PRIu64 "  %s\n", top[at].amount,
                    relation_of(engine, top[at].number)->name);
    }
}

const char *report_text(struct engine *engine) {
    struct text text = {.arena = &engine->arena};
    for (size_t at = 0; engine->options->explain && at < engine->report->accounts.count; at++) {
        const struct account *account = &engine->report->accounts.items[at];
        if (account->plan) {
            write_heading(&text, account);
            text_printf(&text, "%s", account->plan);
        }
    }
    if (engine->options->profile) {
        write_costliest(&text, engine->report);
        write_largest(&text, engine);
    }
    return text.bytes;
}

// A title is made of fixed words and of identifiers, so it needs no escapes in JSON.
const char *report_timeline(struct engine *engine) {
    if (!engine->options->timeline) {
        return NULL;
    }
    struct text text = {.arena = &engine->arena};
    text_printf(&text, "{\"traceEvents\":[");
    for (uint32_t id = 0; id < engine->leader->count; id++) {
        text_printf(&text,
                    "%s\n{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":0,\"tid\":%" PRIu32
                    ",\"args\":{\"name\":\"worker %" PRIu32 "\"}}",
                    id ? "," : "", id, id);
        const struct timeline *timeline =
            engine->machines[id] ? engine->machines[id]->timeline : NULL;
        for (size_t at = 0; timeline && at < timeline->stretches.count; at++) {
            const struct stretch *stretch = &timeline->stretches.items[at];
            const struct account *account = &engine->report->accounts.items[stretch->account];
            text_printf(&text,
                        ",\n{\"ph\":\"X\",\"name\":\"%s\",\"pid\":0,\"tid\":%" PRIu32
                        ",\"ts\":%.3f,\"dur\":%.3f,\"args\":{\"line\":%" PRIu64 "}}",
                        account->title, id, (double)(stretch->began - engine->report->began) / 1e3,
                        (double)(stretch->ended - stretch->began) / 1e3, account->place->line);
        }
    }
    text_printf(&text, "\n]}\n");
    return text.bytes;
}

void report_largest(const struct engine *engine, char *text, size_t size) {
    struct ranked top[MOST_NAMED_AT_LIMIT] = {0};
    for (uint32_t at = 0; at < engine->program->relation_count; at++) {
        uint64_t tuples = 0;
        for (enum part part = PART_MAIN; part < PART_COUNT; part++) {
            tuples += size_now(engine, part_number(engine->program, at, part));
        }
        rank(top, MOST_NAMED_AT_LIMIT, (struct ranked){tuples, at});
    }
    for (size_t at = 0; at < MOST_NAMED_AT_LIMIT && top[at].amount; at++) {
        const size_t used = strlen(text);
        (void)snprintf(text + used, size - used, "%s%s (%" PRIu64 " tuples)",
                       at ? ", " : "; the largest relations are ",
                       relation_of(engine, top[at].number)->name, top[at].amount);
    }
}
