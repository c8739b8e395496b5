// cc closure.c $(pkg-config --cflags --libs hornpipe) && ./a.out
#include <hornpipe.h>
#include <stdio.h>

int main(void) {
    static const char rules[] = ".decl edge, path(x: number, y: number)\n"
                                "path(x, y) :- edge(x, y); path(x, z), edge(z, y).\n";
    const void *edges[] = {(int32_t[]){1, 2, 3}, (int32_t[]){2, 3, 4}};
    hp_pool *pool = hp_pool_new();
    hp_datalog *program = hp_datalog_new(pool);
    hp_rows *rows = NULL;
    int failed = !program || hp_datalog_load_text(program, "closure", rules, sizeof(rules) - 1) ||
                 hp_datalog_insert_columns(program, "edge", edges, 2, 3) ||
                 hp_datalog_run(program) || hp_datalog_scan(program, "path", &rows);
    for (const hp_value *row; !failed && hp_rows_next(rows, &row) == HP_OK && row;) {
        printf("%d reaches %d\n", row[0].number, row[1].number);
    }
    fputs(program ? hp_datalog_error(program) : "out of memory", stderr);
    hp_rows_free(rows);
    hp_datalog_free(program);
    hp_pool_free(pool);
    return failed;
}
