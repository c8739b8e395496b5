// make_image NAME FILE...: a step of the build. It runs a job that reads the library's sources,
// and prints what the job leaves in the database as the C of a `struct image` called NAME.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/logic/database/database.h"
#include "core/logic/job.h"
#include "core/logic/library/image.h"
#include "core/logic/library/library.h"
#include "core/logic/parallel/task.h"
#include "core/logic/syntax/reader.h"

enum {
    MOST_SOURCE_BYTES = 1 << 20
};

static _Noreturn void give_up(const char *subject, const char *cause) {
    (void)fprintf(stderr, "make_image: %s: %s\n", subject, cause);
    exit(EXIT_FAILURE);
}

// ---- Reading.

// The library has two directives, dynamic/1 and protected/1. Each takes a list of Name/Arity.
static void run_directive(struct machine *machine, cell directive) {
    const bool is_dynamic = functor_name(functor_of(directive)) == atom_from(machine, "dynamic");
    for (cell list = argument_at(machine, directive, 0); is_pair(list);
         list = argument_at(machine, list, 1)) {
        const cell *indicator = arguments_of(argument_at(machine, list, 0));
        struct predicate *predicate =
            predicate_get(machine, FUNCTOR(indicator[0], small_value(indicator[1])), true);
        if (is_dynamic) {
            predicate_define(machine, predicate, true);
        } else {
            predicate->is_protected = true;
        }
    }
}

static void read_prolog(struct machine *machine, const char *path) {
    static char text[MOST_SOURCE_BYTES];
    FILE *file = fopen(path, "re");
    const size_t size = file ? fread(text, 1, sizeof text, file) : 0;
    if (!file || !feof(file) || fclose(file) != 0) {
        give_up(path, "cannot read it whole");
    }
    struct stream stream = stream_over(text, size);
    stream.file_name = atom_from(machine, path);
    for (cell term = term_read(machine, &stream, true).term; term;
         term = term_read(machine, &stream, true).term) {
        if (has_functor(term, KNOWN(NECK, 1))) {
            run_directive(machine, argument_at(machine, term, 0));
        } else {
            library_add_clause(machine, term);
        }
    }
}

// The job's files are Prolog. Its arguments are KL1, which that Prolog then translates.
static enum run_status begin_root(struct machine *machine) {
    const struct logic_job *job = machine->shared->job;
    atoms_create(machine);
    operators_create(machine);
    library_add_builtins(machine, job->is_kl1);
    streams_create(machine);
    for (size_t index = 0; index < job->file_count; index++) {
        read_prolog(machine, job->files[index]);
    }
    cell goal = ATOM(TRUE);
    if (job->is_kl1) {
        machine->shared->flags[FLAG_DOUBLE_QUOTES] = ATOM(STRING);
        goal = NEW_TERM(machine, atom_from(machine, "$kl1_prepare"),
                        list_of_atoms(machine, job->goals, job->goal_count));
    }
    machine->registers[0] =
        NEW_TERM(machine, ATOM(COMMA), NEW_TERM(machine, atom_from(machine, "$run_or_halt"), goal),
                 atom_from(machine, "halt"));
    machine_start(machine, predicate_find(machine, KNOWN(CALL, 1), true));
    return RUN_YIELDED;
}

// ---- Writing. `main` checks the stream at the end.

static void print_atoms(const struct atom_table *table) {
    puts("static const unsigned char atom_texts[] = {");
    for (uint32_t number = 0; number < table->count; number++) {
        const struct atom *atom = table->entries[number];
        for (uint32_t at = 0; at < atom->size; at++) {
            printf("%u,", (unsigned char)atom->text[at]);
        }
        putchar('\n');
    }
    puts("};\nstatic const uint32_t atom_sizes[] = {");
    for (uint32_t number = 0; number < table->count; number++) {
        printf("%" PRIu32 ",\n", table->entries[number]->size);
    }
    puts("};");
}

static void print_operators(const struct atom_table *table) {
    puts("static const struct image_operator operators[] = {");
    for (uint32_t number = 0; number < table->count; number++) {
        for (enum fixity fixity = 0; fixity < FIXITY_COUNT; fixity++) {
            const struct operator_definition each = table->entries[number]->operators[fixity];
            if (each.priority) {
                printf("{%" PRIu64 "U, %d, {%u, %u, %u, 0}},\n", ATOM_CELL(number), (int)fixity,
                       each.priority, each.left, each.right);
            }
        }
    }
    puts("};");
}

static const struct clause *first_alive(const struct clause *clause) {
    while (clause && !clause_is_alive(clause)) {
        clause = clause_next(clause, CHAIN_ALL);
    }
    return clause;
}

static bool is_from_source(const struct predicate *predicate) {
    return predicate->in_library && predicate->is_defined && predicate->code != predicate->native;
}

static void print_clause(const struct clause *clause) {
    const struct packed_clause packed = {clause->key, (uint32_t)clause->size, clause->is_rule};
    cell header[sizeof packed / sizeof(cell)];
    memcpy(header, &packed, sizeof header);
    for (size_t at = 0; at < COUNT_OF(header) + clause->size; at++) {
        printf("%" PRIu64 "U,",
               at < COUNT_OF(header) ? header[at] : clause->cells[at - COUNT_OF(header)]);
    }
    putchar('\n');
}

static void print_clauses(const struct predicate *newest) {
    puts("static const cell clauses[] = {");
    for (const struct predicate *each = newest; each; each = each->older) {
        for (const struct clause *clause = first_alive(chain_first(&each->clauses));
             clause && each->in_library; clause = first_alive(clause_next(clause, CHAIN_ALL))) {
            print_clause(clause);
        }
    }
    puts("};");
}

static void print_predicates(const struct predicate *newest) {
    puts("static const struct image_predicate predicates[] = {");
    size_t cells = 0;
    for (const struct predicate *each = newest; each; each = each->older) {
        if (!is_from_source(each) && !each->is_protected) {
            continue;
        }
        printf("{%" PRIu64 "U, %zu, %zu, %d, %d, %d, %d},\n", each->functor, cells,
               each->clause_count, is_from_source(each), each->is_dynamic, each->is_protected,
               each->is_kl1);
        for (const struct clause *clause = first_alive(chain_first(&each->clauses)); clause;
             clause = first_alive(clause_next(clause, CHAIN_ALL))) {
            cells += sizeof(struct packed_clause) / sizeof(cell) + clause->size;
        }
    }
    puts("};");
}

static void print_image(const char *name, const struct shared *shared) {
    puts("#include \"core/logic/library/image.h\"");
    print_atoms(&shared->atoms);
    print_operators(&shared->atoms);
    print_clauses(shared->predicates);
    print_predicates(shared->predicates);
    printf("const struct image %s = {atom_texts, atom_sizes, COUNT_OF(atom_sizes), operators,\n"
           "    COUNT_OF(operators), predicates, COUNT_OF(predicates), clauses};\n",
           name);
}

// The files of KL1, if any, come last. One worker runs in this process, so the job may lie here.
int main(int count, char **words) {
    if (count < 3) {
        give_up("usage", "make_image NAME FILE.pl... [FILE.kl1...]");
    }
    struct logic_job job = {.files = (const char *const *)words + 2};
    while (job.files[job.file_count] && !strstr(job.files[job.file_count], ".kl1")) {
        job.file_count++;
    }
    job.goals = job.files + job.file_count;
    job.goal_count = (size_t)count - 2 - job.file_count;
    job.is_kl1 = job.goal_count > 0;

    struct failure failure;
    const struct pool_options options = {.workers = 1, .threads = true, .io = POOL_IO_FUTEX};
    struct pool *pool = pool_open(&options, &failure);
    if (!pool || !logic_run_from(pool, &job, begin_root, &failure)) {
        give_up(words[1], failure.text);
    }
    if (job.exit_status != 0) {
        give_up(words[1], "the library has errors");
    }
    print_image(words[1], job.root->shared);
    pool_close(pool);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        give_up(words[1], "cannot write it");
    }
    return EXIT_SUCCESS;
}
