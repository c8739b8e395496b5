// Plain C functions as sparks. Each runs on a fiber, and a call that needs the runtime pauses it
// with a request, which its spark tries until it succeeds.
#include <stdlib.h>
#include <string.h>

#include "core/api/pool.h"
#include "core/runtime/future.h"
#include "core/runtime/loop_fiber.h"

// Returns false if it must be tried again when the spark is woken.
typedef bool request_function(hp_task *task);

struct hp_task {
    struct spark spark;
    struct loop loop;
    size_t slots;
    uint32_t worker;
    uint32_t *loads; // [workers]: its unfinished children on each; NULL until it has spawned
    struct berth *berth;
    bool has_returned;

    struct request {
        request_function *serve; // NULL if there is none
        hp_task_function *function;
        hp_future *future;
        const void *bytes;
        size_t size;
        bool was_first;
    } request;

    hp_task_function *function;
    size_t size;
    _Alignas(max_align_t) char argument[];
};

// The signaller holds a reference until it has finished with the future.
struct hp_future {
    struct future future; // a struct value
    atomic_uint references;
};

struct value {
    size_t size;
    _Alignas(max_align_t) char bytes[];
};

// ---- A worker's fibers, which its tasks take in turn.

struct berth {
    struct fiber *fiber;
    struct berth *next;
    struct berth *next_free;
};

static void destroy_berths(void *argument) {
    for (struct berth *berth = argument, *next = NULL; berth != NULL; berth = next) {
        next = berth->next;
        fiber_destroy(berth->fiber);
        free(berth);
    }
}

// The worker's first berth heads both lists, and no task takes it.
static struct berth *add_berth(struct scheduler *scheduler, struct berth *head) {
    struct berth *berth = calloc(1, sizeof(*berth));
    if (berth == NULL || (berth->fiber = fiber_create()) == NULL) {
        free(berth);
        struct failure failure;
        fail(&failure, FAILURE_MEMORY, "there is no room for the stack of another task");
        worker_fail(scheduler->worker, &failure);
    }
    if (head != NULL) {
        berth->next = head->next;
        head->next = berth;
    }
    return berth;
}

static struct berth *take_berth(struct scheduler *scheduler) {
    if (scheduler->local == NULL) {
        scheduler->local = add_berth(scheduler, NULL);
        worker_at_job_end(scheduler->worker, destroy_berths, scheduler->local);
    }
    struct berth *head = scheduler->local;
    struct berth *berth = head->next_free;
    if (berth == NULL) {
        return add_berth(scheduler, head);
    }
    head->next_free = berth->next_free;
    return berth;
}

static void return_berth(const struct scheduler *scheduler, struct berth *berth) {
    struct berth *head = scheduler->local;
    berth->next_free = head->next_free;
    head->next_free = berth;
}

// ---- Tasks.

static struct worker *worker_of(const hp_task *task) {
    return task->loop.scheduler->worker;
}

static bool serve_finish(hp_task *task) {
    for (struct spark *spark = loop_collect(&task->loop); spark != NULL;
         spark = loop_collect(&task->loop)) {
        hp_task *child = (hp_task *)spark;
        task->loads[child->worker]--;
        worker_free(worker_of(task), child, sizeof(*child) + child->size);
    }
    return loop_finish(&task->loop);
}

static void call_function(void *argument) {
    hp_task *task = argument;
    task->function(task, task->argument);
}

static enum spark_status run_task(struct scheduler *scheduler, struct spark *spark) {
    hp_task *task = (hp_task *)spark;
    if (task->berth == NULL) {
        loop_create(scheduler, &task->loop, task->slots);
        task->berth = take_berth(scheduler);
        fiber_assign(task->berth->fiber, call_function, task);
    }
    if (task->request.serve != NULL && !task->request.serve(task)) {
        return SPARK_WAITING;
    }
    task->request.serve = NULL;
    if (!task->has_returned) {
        task->has_returned = fiber_resume(task->berth->fiber);
        if (!task->has_returned) {
            return SPARK_YIELDED;
        }
        return_berth(scheduler, task->berth);
    }
    if (!serve_finish(task)) {
        return SPARK_WAITING;
    }
    if (task->loads != NULL) {
        worker_free(scheduler->worker, task->loads, scheduler->worker->count * sizeof(uint32_t));
    }
    return SPARK_DONE;
}

static hp_task *fill_task(hp_task *task, struct request request, size_t slots) {
    *task = (hp_task){
        {.run = run_task}, .slots = slots, .function = request.function, .size = request.size};
    if (request.size > 0) {
        memcpy(task->argument, request.bytes, request.size);
    }
    return task;
}

static void ask(hp_task *task, struct request request) {
    task->request = request;
    fiber_pause(task->berth->fiber);
}

// A function never yields, so a worker cannot give work away while it runs one. Children are
// therefore placed when they are spawned, and on the master's own worker last.
static bool serve_spawn(hp_task *task) {
    struct worker *worker = worker_of(task);
    serve_finish(task);
    if (!loop_has_room(&task->loop)) {
        return false;
    }
    if (task->loads == NULL) {
        task->loads = worker_alloc_zeroed(worker, worker->count * sizeof(uint32_t));
    }
    hp_task *child = worker_alloc(worker, sizeof(*child) + task->request.size);
    fill_task(child, task->request, task->slots)->worker = (worker->id + 1) % worker->count;
    for (uint32_t step = 2; step <= worker->count; step++) {
        const uint32_t id = (worker->id + step) % worker->count;
        child->worker = task->loads[id] < task->loads[child->worker] ? id : child->worker;
    }
    task->loads[child->worker]++;
    loop_spawn_on(&task->loop, &child->spark, child->worker);
    return true;
}

void hp_task_spawn(hp_task *task, hp_task_function *function, const void *argument, size_t size) {
    ask(task, (struct request){serve_spawn, function, .bytes = argument, .size = size});
}

void hp_task_finish(hp_task *task) {
    ask(task, (struct request){.serve = serve_finish});
}

// ---- Futures.

static bool serve_new(hp_task *task) {
    task->request.future = worker_alloc_zeroed(worker_of(task), sizeof(hp_future));
    task->request.future->references = 1;
    return true;
}

hp_future *hp_future_new(hp_task *task) {
    ask(task, (struct request){.serve = serve_new});
    return task->request.future;
}

static bool serve_free(hp_task *task) {
    hp_future *future = task->request.future;
    if (atomic_fetch_sub(&future->references, 1) == 1) {
        struct value *value = future_value(&future->future);
        if (value != NULL) {
            worker_free(worker_of(task), value, sizeof(*value) + value->size);
        }
        worker_free(worker_of(task), future, sizeof(*future));
    }
    return true;
}

void hp_future_free(hp_task *task, hp_future *future) {
    ask(task, (struct request){serve_free, .future = future});
}

static bool serve_signal(hp_task *task) {
    struct request *request = &task->request;
    struct value *value = worker_alloc(worker_of(task), sizeof(*value) + request->size);
    value->size = request->size;
    if (request->size > 0) {
        memcpy(value->bytes, request->bytes, request->size);
    }
    request->future->references++;
    request->was_first = future_signal(task->loop.scheduler, &request->future->future, value);
    if (!request->was_first) {
        worker_free(worker_of(task), value, sizeof(*value) + request->size);
    }
    return serve_free(task);
}

int hp_future_signal(hp_task *task, hp_future *future, const void *value, size_t size) {
    ask(task, (struct request){serve_signal, .future = future, .bytes = value, .size = size});
    return task->request.was_first;
}

static bool serve_wait(hp_task *task) {
    return future_wait(task->loop.scheduler, &task->request.future->future);
}

const void *hp_future_wait(hp_task *task, hp_future *future) {
    if (future_value(&future->future) == NULL) {
        ask(task, (struct request){serve_wait, .future = future});
    }
    const struct value *value = future_value(&future->future);
    return value->bytes;
}

// ---- The run.

static void run_first(struct worker *leader, void *argument) {
    hp_task *first = argument;
    if (!schedulers_run(leader, schedulers_create(leader), &first->spark)) {
        struct failure failure;
        fail(&failure, FAILURE_INPUT, "tasks are waiting for futures that nothing will signal");
        worker_fail(leader, &failure);
    }
}

// Returns NULL if memory runs out.
static hp_task *share_first(struct pool *workers, size_t size) {
    jmp_buf exhausted;
    if (setjmp(exhausted) != 0) {
        return NULL;
    }
    struct arena arena = pool_arena(workers, &exhausted);
    return arena_alloc(&arena, 1, sizeof(hp_task) + size);
}

hp_status hp_pool_run_task(hp_pool *pool, hp_task_function *function, void *argument, size_t size,
                           size_t slots) {
    struct outcome *outcome = &pool->outcome;
    if (function == NULL || (argument == NULL && size > 0)) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "a task needs a function and its argument");
    }
    struct pool *workers = api_pool_join(pool, outcome);
    if (workers == NULL) {
        return outcome->status;
    }
    const struct request request = {.function = function, .bytes = argument, .size = size};
    hp_task *first = share_first(workers, size);
    struct failure failure;
    if (first == NULL) {
        outcome_fail(outcome, HP_ERROR_MEMORY, "the argument does not fit in the memory limit");
    } else if (!pool_run(workers, run_first, fill_task(first, request, slots), &failure)) {
        outcome_from_failure(outcome, &failure);
    } else if (size > 0) {
        memcpy(argument, first->argument, size);
    }
    api_pool_leave(pool);
    return outcome->status;
}
