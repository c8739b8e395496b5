// `cpp` reads the decoded text from a memory file, after a #line that gives the user's name for
// it, and writes to two more. So no shell sees the user's words, and no pipe can fill up.
#include "core/datalog/syntax/preprocess.h"

#include <ctype.h>
#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORD_SIZE_MACRO "RAM_DOMAIN_SIZE"

enum {
    STREAM_COUNT = 3
};

typedef VECTOR(const char *) command_line;

// Returns the last byte of the string or comment that starts at `at`, or `at` itself.
static const char *skip_quoted(const char *at) {
    if (at[0] == '"') {
        for (at++; at[0] && at[1] && at[0] != '"' && at[0] != '\n';) {
            at += at[0] == '\\' && at[2] ? 2 : 1;
        }
        return *at ? at : at - 1;
    }
    if (at[0] == '/' && at[1] == '/') {
        return strchrnul(at, '\n') - 1;
    }
    if (at[0] == '/' && at[1] == '*') {
        const char *end = strstr(at + 2, "*/");
        return end ? end + 1 : at + strlen(at) - 1;
    }
    return at;
}

static bool needs_preprocessor(const char *text) {
    if (strstr(text, "\\\n") || strstr(text, WORD_SIZE_MACRO)) {
        return true;
    }
    const char *at = strchr(text, '#') ? strpbrk(text, "#\"/") : NULL;
    while (at && *at != '#') {
        at = strpbrk(skip_quoted(at) + 1, "#\"/");
    }
    return at != NULL;
}

// Copies one definition and returns what follows it. Quotes keep blanks together. Single ones,
// and a backslash before a quote, are there for the shell that Soufflé would start, and go.
static const char *take_definition(const char *text, char *definition) {
    char quote = '\0';
    for (; *text && (quote || *text != ' '); text++) {
        if (text[0] == '\\' && text[1] == '"' && !quote) {
            *definition++ = *++text;
            continue;
        }
        const bool toggles = quote ? *text == quote : *text == '\'' || *text == '"';
        if (toggles) {
            quote = (char)(quote ? '\0' : *text);
        }
        if (!toggles || *text == '"') {
            *definition++ = *text;
        }
    }
    return text;
}

static bool add_definitions(struct report *report, command_line *command, const char *text) {
    struct arena *arena = report->sources.arena;
    for (text += strspn(text, " "); *text; text += strspn(text, " ")) {
        char *definition = arena_alloc(arena, 1, strlen(text) + 1);
        text = take_definition(text, definition);
        if (!isalpha((unsigned char)*definition) && *definition != '_') {
            report_error(report, NOWHERE, "-M needs NAME or NAME=VALUE, not '%s'", definition);
            return false;
        }
        VECTOR_PUSH(arena, command, arena_printf(arena, "-D%s", definition));
    }
    return true;
}

// cpp gives a meaning of its own to a name that starts with one of a few characters.
static const char *directory_option(struct arena *arena, const char *option, const char *path) {
    return arena_printf(arena, "%s%s%s", option, strchr("-@=$", *path) ? "./" : "", path);
}

static bool build_command(struct report *report, command_line *command, const char *path,
                          struct texts include_directories, struct texts macros) {
    static const char *const FIXED[] = {
        "cpp", "-xc", "-w", "-undef", "-nostdinc", "-fno-dollars-in-identifiers",
    };
    struct arena *arena = report->sources.arena;
    for (size_t at = 0; at < COUNT_OF(FIXED); at++) {
        VECTOR_PUSH(arena, command, FIXED[at]);
    }
    VECTOR_PUSH(arena, command, directory_option(arena, "-iquote", source_folder(arena, path)));
    for (size_t at = 0; at < include_directories.count; at++) {
        VECTOR_PUSH(arena, command, directory_option(arena, "-I", include_directories.items[at]));
    }
    VECTOR_PUSH(arena, command, "-I.");
    for (size_t at = 0; at < macros.count; at++) {
        if (!add_definitions(report, command, macros.items[at])) {
            return false;
        }
    }
    VECTOR_PUSH(arena, command, "-D" WORD_SIZE_MACRO "=32");
    // Unlike "-", this name does not make cpp look in the working directory first.
    VECTOR_PUSH(arena, command, "/proc/self/fd/0");
    VECTOR_PUSH(arena, command, NULL);
    return true;
}

static bool write_all(int descriptor, const char *bytes, size_t length) {
    while (length) {
        const ssize_t written = TEMP_FAILURE_RETRY(write(descriptor, bytes, length));
        if (written < 0) {
            return false;
        }
        bytes += written;
        length -= (size_t)written;
    }
    return true;
}

static const char *line_directive(struct arena *arena, const char *name) {
    char *quoted = arena_alloc(arena, strlen(name) + 1, sizeof "\\000");
    for (char *end = quoted; *name; name++) {
        end += snprintf(end, sizeof "\\000", "\\%03o", (unsigned char)*name);
    }
    return arena_printf(arena, "#line 1 \"%s\"\n", quoted);
}

// Returns an errno value.
static int run(const command_line *command, const int streams[STREAM_COUNT], bool *succeeded) {
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error) {
        return error;
    }
    for (int stream = 0; stream < STREAM_COUNT && !error; stream++) {
        error = posix_spawn_file_actions_adddup2(&actions, streams[stream], stream);
    }
    pid_t child = 0;
    if (!error) {
        error = posix_spawnp(&child, command->items[0], &actions, NULL,
                             (char *const *)command->items, environ);
    }
    (void)posix_spawn_file_actions_destroy(&actions);
    int status = 0;
    while (!error && waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    // A host that reaps children itself leaves no status, but a failure also leaves a message.
    *succeeded = status == 0 && lseek(streams[STDERR_FILENO], 0, SEEK_END) == 0;
    return error;
}

static struct source *collect(struct report *report, const char *name, int descriptor) {
    struct failure failure;
    (void)lseek(descriptor, 0, SEEK_SET);
    struct source *output = source_from_descriptor(&report->sources, name, descriptor, &failure);
    if (output) {
        output->is_preprocessed = true;
    } else {
        report_failure(report, NOWHERE, &failure);
    }
    return output;
}

// Returns an errno value, or 0 and in `*result` a descriptor of cpp's output or of its complaints.
static int filter(const char *first_line, const struct source *source, const command_line *command,
                  bool *succeeded, int *result) {
    int streams[STREAM_COUNT];
    bool ready = true;
    for (size_t at = 0; at < STREAM_COUNT; at++) {
        streams[at] = ready ? memfd_create("cpp", MFD_CLOEXEC) : -1;
        ready = streams[at] >= 0;
    }
    ready = ready && write_all(streams[STDIN_FILENO], first_line, strlen(first_line)) &&
            write_all(streams[STDIN_FILENO], source->text, source->length);
    const int error = ready ? run(command, streams, succeeded) : errno;
    *result = error ? -1 : streams[*succeeded ? STDOUT_FILENO : STDERR_FILENO];
    for (size_t at = 0; at < STREAM_COUNT; at++) {
        if (streams[at] >= 0 && streams[at] != *result) {
            (void)close(streams[at]);
        }
    }
    return error;
}

struct source *preprocess(struct report *report, struct source *source,
                          struct texts include_directories, struct texts macros) {
    if (!macros.count && !needs_preprocessor(source->text)) {
        return source;
    }
    command_line command = {0};
    if (!build_command(report, &command, source->name, include_directories, macros)) {
        return NULL;
    }
    const char *first_line = line_directive(report->sources.arena, source->name);
    bool succeeded = false;
    int result = -1;
    const int error = filter(first_line, source, &command, &succeeded, &result);
    if (error) {
        struct failure failure;
        fail_system(&failure, error, "%s needs the C preprocessor, but cpp cannot be run",
                    source->name);
        report_failure(report, NOWHERE, &failure);
        return NULL;
    }
    if (succeeded) {
        return collect(report, source->name, result);
    }
    const struct source *said = collect(report, "cpp", result);
    report_verbatim(report, said && said->length ? said->text : "error: cpp failed");
    return NULL;
}
