#include "core/datalog/facts/channel.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_FIELDS = 65536
};

static const struct medium {
    const char *name;
    enum format format;
    bool is_file;
    bool can_read;
    bool can_write;
} MEDIA[] = {
    {"file", FORMAT_DELIMITED, true, true, true},
    {"stdin", FORMAT_DELIMITED, false, true, false},
    {"stdout", FORMAT_DELIMITED, false, false, true},
    {"json", FORMAT_JSON, false, true, true},
    {"jsonfile", FORMAT_JSON, true, true, true},
    {"sqlite", FORMAT_SQLITE, true, true, true},
    {"stdoutprintsize", FORMAT_SIZE, false, false, true},
};

static const char *const PARAMETERS[] = {
    "IO",      "name",    "filename", "dbname", "delimiter",      "columns",
    "headers", "rfc4180", "compress", "format", "attributeNames",
};

static bool is_input(const struct channel *channel) {
    return channel->directive->kind == DIRECTIVE_INPUT;
}

// The last of several counts.
static const char *parameter(const struct channel *channel, const char *key, const char *absent) {
    const struct directive *directive = channel->directive;
    for (uint32_t n = directive->parameter_count; n-- > 0;) {
        if (strcmp(directive->parameters[n].key, key) == 0) {
            return directive->parameters[n].value;
        }
    }
    return absent;
}

static void warn_of_unknown_parameters(struct facts *facts, struct worker *leader,
                                       const struct directive *directive) {
    for (uint32_t n = 0; n < directive->parameter_count; n++) {
        const char *key = directive->parameters[n].key;
        size_t known = 0;
        while (known < COUNT_OF(PARAMETERS) && strcmp(PARAMETERS[known], key) != 0) {
            known++;
        }
        if (known == COUNT_OF(PARAMETERS)) {
            facts_warn(facts, leader, directive->place,
                       "the parameter `%s` has no effect; the usual ones are IO, filename, "
                       "delimiter, columns, headers, rfc4180 and compress",
                       key);
        }
    }
}

// A parameter that is either `on` or `off`. Soufflé takes any other value for `off`.
static bool choice(struct facts *facts, struct worker *leader, const struct channel *channel,
                   const char *key, const char *on, const char *off) {
    const char *value = parameter(channel, key, off);
    if (strcmp(value, on) != 0 && strcmp(value, off) != 0) {
        facts_warn(facts, leader, channel->directive->place,
                   "%s=%s is taken as %s=%s; the other choice is %s=%s", key, value, key, off, key,
                   on);
    }
    return strcmp(value, on) == 0;
}

static const struct medium *find_medium(struct worker *leader, const struct channel *channel,
                                        const char *name) {
    for (const struct medium *medium = MEDIA; medium < MEDIA + COUNT_OF(MEDIA); medium++) {
        if (strcmp(medium->name, name) == 0 &&
            (is_input(channel) ? medium->can_read : medium->can_write)) {
            return medium;
        }
    }
    facts_refuse(leader, channel->directive->place,
                 "cannot %s with IO=%s; use file, %s, json, jsonfile or sqlite",
                 is_input(channel) ? "read" : "write", name,
                 is_input(channel) ? "stdin" : "stdout");
}

static const char *usual_ending(const struct channel *channel) {
    if (channel->format != FORMAT_DELIMITED) {
        return channel->format == FORMAT_JSON ? ".json" : ".sqlite";
    }
    if (is_input(channel)) {
        return ".facts";
    }
    return channel->is_compressed ? ".csv.gz" : ".csv";
}

static void set_path(struct facts *facts, struct worker *leader, struct channel *channel) {
    const bool is_database = channel->format == FORMAT_SQLITE;
    const char *name =
        parameter(channel, "filename", is_database ? parameter(channel, "dbname", NULL) : NULL);
    if (!name) {
        name = arena_printf(&facts->arena, "%s%s", channel->name, usual_ending(channel));
    }
    if (!name[0]) {
        facts_refuse(leader, channel->directive->place, "the filename is empty");
    }
    const char *folder =
        is_input(channel) ? facts->options.fact_directory : facts->options.output_directory;
    channel->is_uri = is_database && (!strncmp(name, "file:", 5) || !strcmp(name, ":memory:"));
    if (name[0] != '/' && !channel->is_uri && folder && folder[0] && strcmp(folder, ".") != 0) {
        const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
        name = arena_printf(&facts->arena, "%s%s%s", folder, slash, name);
    }
    channel->path = name;
    channel->title = name;
}

// `columns="2:0"` reads the first column from field 2, and the second from field 0.
static const uint32_t *parse_columns(struct facts *facts, struct worker *leader,
                                     const struct channel *channel, const char *list) {
    const uint32_t arity = channel->relation->arity;
    uint32_t *fields = ARENA_ARRAY(&facts->arena, uint32_t, arity);
    const char *at = list;
    for (uint32_t column = 0; column < arity; column++) {
        char *end;
        const long field = strtol(at, &end, 10);
        bool is_valid = end != at && (!*end || *end == ':') && field >= 0 && field < MOST_FIELDS;
        for (uint32_t earlier = 0; earlier < column; earlier++) {
            is_valid &= fields[earlier] != field;
        }
        if (!is_valid) {
            facts_refuse(leader, channel->directive->place,
                         "columns=\"%s\" must list %u different fields for %s, counted from 0 "
                         "and separated by colons, as in \"2:0\"",
                         list, arity, channel->relation->name);
        }
        fields[column] = (uint32_t)field;
        at = *end ? end + 1 : end;
    }
    return fields;
}

static void set_dialect(struct facts *facts, struct worker *leader, struct channel *channel) {
    const struct place *place = channel->directive->place;
    channel->is_quoted = choice(facts, leader, channel, "rfc4180", "true", "false");
    channel->has_header = choice(facts, leader, channel, "headers", "true", "false");
    channel->header = parameter(channel, "attributeNames", NULL);
    channel->delimiter = parameter(channel, "delimiter", channel->is_quoted ? "," : "\t");
    if (channel->is_quoted && strchr(channel->delimiter, '"')) {
        facts_refuse(leader, place, "with rfc4180=true the delimiter cannot hold a quote");
    }
    if (!is_input(channel)) {
        return;
    }
    const bool takes_whole_lines =
        channel->relation->arity == 1 && strcmp(channel->delimiter, "\n") == 0;
    if (!takes_whole_lines && (!channel->delimiter[0] || strpbrk(channel->delimiter, "\r\n"))) {
        facts_refuse(leader, place, "the delimiter cannot be empty or hold a line end");
    }
    const char *columns = parameter(channel, "columns", "");
    channel->fields = columns[0] ? parse_columns(facts, leader, channel, columns) : NULL;
}

struct channel channel_of(struct facts *facts, struct worker *leader,
                          const struct relation *relation, const struct directive *directive) {
    struct channel channel = {.relation = relation, .directive = directive, .format = FORMAT_SIZE};
    channel.name = parameter(&channel, "name", relation->name);
    channel.title = is_input(&channel) ? "<stdin>" : "standard output";
    warn_of_unknown_parameters(facts, leader, directive);
    if (directive->kind == DIRECTIVE_PRINTSIZE) {
        return channel;
    }
    const char *folder = facts->options.output_directory;
    const bool is_diverted = !is_input(&channel) && folder && strcmp(folder, "-") == 0;
    const struct medium *medium =
        find_medium(leader, &channel, is_diverted ? "stdout" : parameter(&channel, "IO", "file"));
    channel.format = medium->format;
    if (channel.format == FORMAT_DELIMITED) {
        set_dialect(facts, leader, &channel);
        channel.has_header |= is_diverted;
    } else if (channel.format == FORMAT_JSON) {
        channel.has_objects = choice(facts, leader, &channel, "format", "object", "list");
    } else if (channel.format == FORMAT_SQLITE && relation->arity == 0) {
        facts_refuse(leader, directive->place, "%s has no columns, and an SQLite table needs one",
                     relation->name);
    }
    if (medium->is_file) {
        channel.is_compressed = channel.format == FORMAT_DELIMITED &&
                                strcmp(parameter(&channel, "compress", "false"), "false") != 0;
        set_path(facts, leader, &channel);
    }
    return channel;
}

// Opens nothing: to open a FIFO and close it again would cut its writer off.
static int check_readable(const char *path) {
    struct stat status;
    if (stat(path, &status) != 0 || eaccess(path, R_OK) != 0) {
        return errno;
    }
    return S_ISDIR(status.st_mode) ? EISDIR : 0;
}

void channel_check_access(const struct channel *channel, struct worker *leader) {
    if (!channel->path || channel->is_uri) {
        return;
    }
    const bool reads = is_input(channel);
    const int error = reads ? check_readable(channel->path) : file_stage_check(channel->path);
    if (error) {
        const char *advice = reads ? "; -F names the folder of the facts, and filename= the file"
                                   : "; create the folder, or name another with -D";
        facts_refuse(leader, channel->directive->place, "cannot %s %s: %s%s",
                     reads ? "read" : "write", channel->path, strerror(error),
                     error == ENOENT ? advice : "");
    }
}
