#include "tools/command.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "tools/message.h"

const char command_help[] =
    "usage: hornpipe [OPTION]... PROGRAM.dl     runs a Soufflé Datalog program\n"
    "       hornpipe [OPTION]... FILE.pl...     loads Prolog; -g GOAL, or a toplevel\n"
    "       hornpipe [OPTION]... FILE.kl1...    runs KL1; its arguments follow --\n"
    "       hornpipe pool start|status|stop     keeps workers up for --pool=PATH\n"
    "\n"
    "  -F, --fact-dir=DIR     read inputs from DIR (default: .)\n"
    "  -D, --output-dir=DIR   write outputs to DIR (default: .), or print them: -D-\n"
    "  -j, --jobs=N|auto      use N workers (default: one for each usable CPU)\n"
    "  -I, --include-dir=DIR  look in DIR for included files\n"
    "  -M, --macro='A=1 B'    define macros; --no-preprocessor never starts cpp\n"
    "  -l NAME, -L DIR        take functors from DIR/libNAME.so (./libfunctors.so)\n"
    "  -w, --no-warn          print no warnings; --legacy accepts the old syntax\n"
    "  --check                read no facts; --show=parse-errors checks only syntax\n"
    "  --watch                follow changes to the facts, given on standard input\n"
    "  --explain              print each rule's join order and indexes\n"
    "  --profile[=FILE.json]  list the costliest rules, or write a timeline\n"
    "  --stats[=FILE.json]    print each worker's time, work and traffic\n"
    "  --memory-limit=SIZE    fail beyond SIZE, such as 8G (default: the system's)\n"
    "  --topology             print the layout of workers; --groups=N changes it\n"
    "  --io=uring|futex       how workers wake each other (default: uring if allowed)\n"
    "  --suspension=SCHEME    how KL1 detects deadlock: return or collect\n"
    "  --threads, --sync      run workers as threads; evaluate round by round\n"
    "  -h, --help, --version\n";

enum treatment {
    TO_POOL = SCOPE_POOL,
    TO_DATALOG = SCOPE_DATALOG,
    TO_COMMAND = SCOPE_COMMAND,
    PRAGMA,  // KEY:VALUE stands for another flag
    IGNORED, // Soufflé's; it cannot change the result
    REFUSED, // Soufflé's; it asks for something that Hornpipe does not make
};

static const struct flag {
    const char *name;
    char letter;
    int argument; // as in getopt_long
    enum treatment treatment;
} flags[] = {
    {"jobs", 'j', required_argument, TO_POOL},
    {"groups", 0, required_argument, TO_POOL},
    {"threads", 0, no_argument, TO_POOL},
    {"io", 0, required_argument, TO_POOL},
    {"memory-limit", 0, required_argument, TO_POOL},
    {"suspension", 0, required_argument, TO_POOL},
    {"ring-slots", 0, required_argument, TO_POOL},

    {"fact-dir", 'F', required_argument, TO_DATALOG},
    {"output-dir", 'D', required_argument, TO_DATALOG},
    {"include-dir", 'I', required_argument, TO_DATALOG},
    {"macro", 'M', required_argument, TO_DATALOG},
    {"libraries", 'l', required_argument, TO_DATALOG},
    {"library-dir", 'L', required_argument, TO_DATALOG},
    {"no-warn", 'w', no_argument, TO_DATALOG},
    {"legacy", 0, no_argument, TO_DATALOG},
    {"no-preprocessor", 0, no_argument, TO_DATALOG},
    {"magic-transform", 'm', required_argument, TO_DATALOG},
    {"magic-transform-exclude", 0, required_argument, TO_DATALOG},
    {"sync", 0, no_argument, TO_DATALOG},
    {"explain", 0, no_argument, TO_DATALOG},
    {"parallel-threshold", 0, required_argument, TO_DATALOG},

    {"check", 0, no_argument, TO_COMMAND},
    {"watch", 0, no_argument, TO_COMMAND},
    {"show", 0, required_argument, TO_COMMAND},
    {"parse-errors", 0, no_argument, TO_COMMAND},
    {"profile", 0, optional_argument, TO_COMMAND},
    {"stats", 0, optional_argument, TO_COMMAND},
    {"topology", 0, no_argument, TO_COMMAND},
    {"pool", 0, required_argument, TO_COMMAND},
    {"help", 'h', no_argument, TO_COMMAND},
    {"version", 0, no_argument, TO_COMMAND},
    // A goal for Prolog. To Soufflé -g is --generate, so a Datalog run refuses it.
    {"goal", 'g', required_argument, TO_COMMAND},
    {"pragma", 'P', required_argument, PRAGMA},

    {"auto-schedule", 'a', required_argument, IGNORED},
    {"compile", 'c', no_argument, IGNORED},
    {"compile-many", 'C', no_argument, IGNORED},
    {"disable-transformers", 'z', required_argument, IGNORED},
    {"emit-statistics", 0, no_argument, IGNORED},
    {"generate-namespace", 'N', required_argument, IGNORED},
    {"inline-exclude", 0, required_argument, IGNORED},
    {"verbose", 'v', no_argument, IGNORED},
    {"warn", 'W', required_argument, IGNORED},
    {"wno", 0, required_argument, IGNORED},

    {"debug-report", 'r', required_argument, REFUSED},
    {"dl-program", 'o', required_argument, REFUSED},
    {"generate", 0, required_argument, REFUSED},
    {"generate-many", 'G', required_argument, REFUSED},
    {"live-profile", 0, no_argument, REFUSED},
    {"preprocessor", 0, required_argument, REFUSED},
    {"profile-frequency", 0, no_argument, REFUSED},
    {"provenance", 't', required_argument, REFUSED},
    {"swig", 's', required_argument, REFUSED},
    {NULL, 'p', required_argument, REFUSED}, // Soufflé's profile log
};

enum {
    FLAG_COUNT = sizeof(flags) / sizeof(flags[0]),
    FIRST_LONG_CODE = 256, // getopt_long returns this plus a long flag's place in `flags`
};

struct getopt_tables {
    char letters[2 * FLAG_COUNT + 2];
    struct option names[FLAG_COUNT + 1];
};

static void fill_tables(struct getopt_tables *tables) {
    char *letter = tables->letters;
    struct option *name = tables->names;
    *letter++ = ':';
    for (int n = 0; n < FLAG_COUNT; n++) {
        if (flags[n].name != NULL) {
            *name++ = (struct option){flags[n].name, flags[n].argument, NULL, FIRST_LONG_CODE + n};
        }
        if (flags[n].letter != 0) {
            *letter++ = flags[n].letter;
            if (flags[n].argument == required_argument) {
                *letter++ = ':';
            }
        }
    }
}

static const struct flag *find_flag(int code) {
    if (code >= FIRST_LONG_CODE) {
        return &flags[code - FIRST_LONG_CODE];
    }
    for (size_t n = 0; code != 0 && n < FLAG_COUNT; n++) {
        if (flags[n].letter == code) {
            return &flags[n];
        }
    }
    return NULL;
}

// Says that the flag, as the user spelled it, has a fault.
static bool complain(int code, const char *fault) {
    if (code >= FIRST_LONG_CODE) {
        message_error("--%s %s", find_flag(code)->name, fault);
    } else {
        message_error("-%c %s", code, fault);
    }
    return false;
}

static void add_setting(struct command *command, const struct flag *flag, const char *value) {
    command->settings[command->setting_count++] = (struct setting){
        .scope = (enum setting_scope)flag->treatment,
        .name = flag->name,
        .value = flag->argument == no_argument ? "true" : value,
    };
}

// As in Soufflé, a pragma that means nothing is passed over.
static void add_pragma(struct command *command, const char *pragma) {
    size_t length = strcspn(pragma, ":");
    for (const struct flag *flag = flags; flag < flags + FLAG_COUNT; flag++) {
        if ((flag->treatment == TO_POOL || flag->treatment == TO_DATALOG) &&
            strncmp(flag->name, pragma, length) == 0 && flag->name[length] == '\0') {
            add_setting(command, flag, pragma + length + (pragma[length] == ':'));
        }
    }
}

// `code` is from getopt_long, and `word` is the argument that it has just passed.
static bool take_flag(struct command *command, int code, const char *word) {
    if (code == ':') {
        return complain(optopt, "needs a value");
    }
    if (code == '?' && optopt == 0) {
        message_error("%.*s is not an option; see hornpipe --help", (int)strcspn(word, "="), word);
        return false;
    }
    if (code == '?') {
        return complain(optopt, optopt >= FIRST_LONG_CODE
                                    ? "takes no value"
                                    : "is not an option; see hornpipe --help");
    }
    const struct flag *flag = find_flag(code);
    const char *value = optarg != NULL ? optarg : "";
    if (flag->treatment == REFUSED) {
        return complain(code, "is an option of Soufflé that Hornpipe does not have");
    }
    if (flag->treatment == PRAGMA) {
        add_pragma(command, value);
    } else if (flag->treatment != IGNORED) {
        add_setting(command, flag, value);
    }
    return true;
}

bool command_parse(struct command *command, int argument_count, char **arguments) {
    size_t most_settings = 1; // one argument can hold many letters
    for (int n = 1; n < argument_count; n++) {
        most_settings += strlen(arguments[n]);
    }
    *command = (struct command){.settings = malloc(most_settings * sizeof(struct setting)),
                                .words = calloc((size_t)argument_count + 1, sizeof(char *))};
    if (command->settings == NULL || command->words == NULL) {
        message_error("out of memory");
        return false;
    }
    for (int n = 1; n < argument_count; n++) {
        command->words[n - 1] = arguments[n];
    }
    optind = 0; // a standing pool reads many command lines
    struct getopt_tables tables = {0};
    fill_tables(&tables);
    int code = 0;
    while ((code = getopt_long(argument_count, arguments, tables.letters, tables.names, NULL)) >=
           0) {
        if (!take_flag(command, code, arguments[optind - 1])) {
            return false;
        }
    }
    command->operands = arguments + optind;
    command->operand_count = optind < argument_count ? (size_t)(argument_count - optind) : 0;
    return true;
}

void command_free(struct command *command) {
    free(command->settings);
    free(command->words);
}

const char *command_value(const struct command *command, const char *name) {
    for (size_t n = command->setting_count; n-- > 0;) {
        if (strcmp(command->settings[n].name, name) == 0) {
            return command->settings[n].value;
        }
    }
    return NULL;
}
