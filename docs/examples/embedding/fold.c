// A loop whose iterations run in parallel, and add up their results in order.
#include <hornpipe.h>
#include <stdio.h>

static long render(int row) {
    return (long)row * row;
}

struct step {
    int row;
    hp_future *before;
    hp_future *after;
};

static void add_row(hp_task *task, void *argument) {
    const struct step *step = argument;
    long sum = render(step->row);                             // in parallel
    sum += *(const long *)hp_future_wait(task, step->before); // in order
    hp_future_free(task, step->before);
    hp_future_signal(task, step->after, &sum, sizeof sum);
}

static void add_rows(hp_task *task, void *total) {
    struct step step = {.after = hp_future_new(task)};
    hp_future_signal(task, step.after, total, sizeof(long));
    for (int row = 0; row < 1000; row++) {
        step = (struct step){row, step.after, hp_future_new(task)};
        hp_task_spawn(task, add_row, &step, sizeof step); // waits for a free slot
    }
    *(long *)total = *(const long *)hp_future_wait(task, step.after);
}

int main(void) {
    hp_pool *pool = hp_pool_new();
    long total = 0;
    const int failed = !pool || hp_pool_run_task(pool, add_rows, &total, sizeof total, 0);
    if (!failed) {
        printf("%ld\n", total);
    }
    fputs(pool ? hp_pool_error(pool) : "out of memory", stderr);
    hp_pool_free(pool);
    return failed;
}
