#include "core/datalog/facts/facts.h"

#include <inttypes.h>

#include "core/datalog/facts/outlet.h"
#include "core/datalog/facts/readers.h"
#include "core/datalog/facts/sql_writer.h"
#include "core/datalog/facts/text_writer.h"

enum {
    // A piece, its rows and the parser's lists fit in a core's second-level cache together.
    USUAL_PIECE_SIZE = 128 * 1024
};

static void close_stage(void *stage) {
    file_stage_close(stage);
}

static struct channel *open_channels(struct facts *facts, struct worker *leader,
                                     const struct relation *relation) {
    struct channel *channels =
        ARENA_ARRAY(&facts->arena, struct channel, relation->directive_count);
    for (uint32_t n = 0; n < relation->directive_count; n++) {
        channels[n] = channel_of(facts, leader, relation, &relation->directives[n]);
        channel_check_access(&channels[n], leader);
    }
    return channels;
}

// What an output replaces: a file, or a table, whose name SQLite takes in either case.
static const char *destination_of(struct arena *arena, const struct channel *channel) {
    if (channel->format != FORMAT_SQLITE) {
        return channel->path;
    }
    char *destination = arena_printf(arena, "%s, table %s", channel->path, channel->name);
    for (char *at = destination + strlen(channel->path); *at; at++) {
        *at = (char)(*at >= 'A' && *at <= 'Z' ? *at - 'A' + 'a' : *at);
    }
    return destination;
}

static void warn_of_shared_outputs(struct facts *facts, struct worker *leader) {
    struct names destinations = {0};
    VECTOR(const struct relation *) writers = {0};
    for (uint32_t number = 0; number < facts->program->relation_count; number++) {
        const struct relation *relation = &facts->program->relations[number];
        for (uint32_t n = 0; n < relation->directive_count; n++) {
            const struct channel *channel = &facts->channels[number][n];
            if (channel->directive->kind != DIRECTIVE_OUTPUT || !channel->path ||
                strncmp(channel->path, "/dev/", strlen("/dev/")) == 0) {
                continue;
            }
            const char *name = destination_of(&facts->arena, channel);
            const uint32_t index = names_intern(&destinations, &facts->arena, name, strlen(name));
            if (index >= writers.count) {
                VECTOR_PUSH(&facts->arena, &writers, relation);
            } else if (writers.items[index] != relation) {
                facts_warn(facts, leader, channel->directive->place,
                           "%s and %s are both written to %s, which will hold only one of them",
                           writers.items[index]->name, relation->name, name);
            }
        }
    }
}

static const struct channel *channels_of(const struct facts *facts,
                                         const struct relation *relation) {
    return facts->channels[relation - facts->program->relations];
}

struct facts *facts_open(struct worker *leader, const struct program *program,
                         struct dictionary dictionary, const struct facts_options *options) {
    struct facts *facts = worker_alloc(leader, sizeof(*facts));
    *facts = (struct facts){
        .program = program,
        .dictionary = dictionary,
        .options = *options,
        .arena = worker_arena(leader),
    };
    facts->options.piece_size = options->piece_size ? options->piece_size : USUAL_PIECE_SIZE;
    facts->desks = ARENA_ARRAY(&facts->arena, struct desk *, leader->count);
    facts->stage.arena = &facts->arena;
    facts->stage.port = &facts_desk(facts, leader)->port;
    worker_at_job_end(leader, close_stage, &facts->stage);
    facts->channels = ARENA_ARRAY(&facts->arena, struct channel *, program->relation_count);
    for (uint32_t n = 0; n < program->relation_count; n++) {
        facts->channels[n] = open_channels(facts, leader, &program->relations[n]);
    }
    warn_of_shared_outputs(facts, leader);
    return facts;
}

void facts_read(struct facts *facts, struct worker *leader, const struct relation *relation,
                const bool *is_read, struct rows *rows) {
    for (uint32_t n = 0; n < relation->directive_count; n++) {
        const struct channel *channel = &channels_of(facts, relation)[n];
        if (channel->directive->kind != DIRECTIVE_INPUT) {
            continue;
        }
        if (channel->format == FORMAT_DELIMITED) {
            delimited_rows_read(facts, leader, channel, is_read, rows);
        } else if (channel->format == FORMAT_JSON) {
            json_rows_read(facts, leader, channel, is_read, rows);
        } else {
            sql_rows_read(facts, leader, channel, is_read, rows);
        }
    }
}

static void write_size(struct facts *facts, struct worker *leader, const struct channel *channel,
                       uint64_t size) {
    const char *line = arena_printf(&facts->arena, "%s\t%" PRIu64 "\n", channel->name, size);
    struct outlet outlet;
    outlet_open(&outlet, facts, leader, channel);
    outlet_write(&outlet, leader, line, strlen(line));
    outlet_close(&outlet, leader);
}

void facts_write(struct facts *facts, struct worker *leader, const struct relation *relation,
                 struct rows *rows) {
    struct ordered_rows *ordered = order_rows(facts, leader, relation, rows);
    const size_t earlier_tables = facts->tables.count;
    for (uint32_t n = 0; n < relation->directive_count; n++) {
        const struct channel *channel = &channels_of(facts, relation)[n];
        if (channel->directive->kind != DIRECTIVE_OUTPUT) {
            continue;
        }
        if (channel->format == FORMAT_SQLITE) {
            VECTOR_PUSH(&facts->arena, &facts->tables, (struct table_output){channel, ordered});
        } else if (channel->format == FORMAT_SIZE) {
            write_size(facts, leader, channel, ordered->count);
        } else {
            text_write(facts, leader, channel, ordered);
        }
    }
    if (facts->tables.count == earlier_tables) {
        ordered_rows_destroy(ordered, leader);
    }
}

void facts_print_size(struct facts *facts, struct worker *leader, const struct relation *relation,
                      uint64_t size) {
    for (uint32_t n = 0; n < relation->directive_count; n++) {
        if (relation->directives[n].kind == DIRECTIVE_PRINTSIZE) {
            write_size(facts, leader, &channels_of(facts, relation)[n], size);
            return;
        }
    }
}

void facts_commit(struct facts *facts, struct worker *leader) {
    sql_write_all(facts, leader);
    worker_poll(leader);
    const char *path = NULL;
    const int error = file_stage_commit(&facts->stage, &path);
    facts_check(leader, error, "write", path);
}

const char *facts_warnings(const struct facts *facts) {
    return facts->warnings.bytes;
}
