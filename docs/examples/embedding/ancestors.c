// The answers of a Prolog query, one at a time.
#include <hornpipe.h>
#include <stdio.h>

int main(void) {
    hp_pool *pool = hp_pool_new();
    hp_logic *logic = hp_logic_new_prolog(pool);
    const int failed = !logic || hp_logic_load_file(logic, "family.pl") ||
                       hp_logic_query(logic, "ancestor(X, cal)");
    for (int found; !failed && hp_logic_next(logic, &found) == HP_OK && found;) {
        puts(hp_logic_value(logic, "X"));
    }
    fputs(logic ? hp_logic_error(logic) : "out of memory", stderr);
    hp_logic_free(logic);
    hp_pool_free(pool);
    return failed;
}
