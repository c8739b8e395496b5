// A functor, and a look-up by one column.
#include <hornpipe.h>
#include <stdio.h>

static const char rules[] = ".functor checked_sum(a: number, b: number): number\n"
                            ".decl calls(from: symbol, to: symbol, cost: number)\n"
                            "calls(\"main\", \"parse\", 2).  calls(\"parse\", \"read\", 3).\n"
                            ".decl indirect(from: symbol, to: symbol, cost: number)\n"
                            "indirect(x, z, @checked_sum(a, b)) :- calls(x, y, a), calls(y, z, b).";

static const char *checked_sum(void *context, const hp_value *arguments, hp_value *result) {
    (void)context;
    if (__builtin_add_overflow(arguments[0].number, arguments[1].number, &result->number)) {
        return "the sum overflows";
    }
    return NULL;
}

static void print_indirect_calls(hp_datalog *program) {
    const hp_value from = {.text = "main"};
    const hp_value *const key[] = {&from, NULL, NULL};
    hp_rows *rows = NULL;
    if (hp_datalog_lookup(program, "indirect", key, 3, &rows) == HP_OK) {
        for (const hp_value *row; hp_rows_next(rows, &row) == HP_OK && row;) {
            printf("%s costs %d\n", row[1].text, row[2].number);
        }
        hp_rows_free(rows);
    }
}

int main(void) {
    hp_pool *pool = hp_pool_new();
    if (!pool) {
        return 1;
    }
    hp_pool_set(pool, "jobs", "4");
    hp_pool_set(pool, "threads", "true");
    hp_pool_define_functor(pool, "checked_sum", checked_sum, NULL);
    hp_datalog *program = hp_datalog_new(pool);
    const int failed = !program ||
                       hp_datalog_load_text(program, "calls", rules, sizeof rules - 1) ||
                       hp_datalog_run(program);
    if (!failed) {
        print_indirect_calls(program);
    }
    fputs(program ? hp_datalog_error(program) : "out of memory", stderr);
    hp_datalog_free(program);
    hp_pool_free(pool);
    return failed;
}
