// A Prolog or KL1 program that stays loaded. Each call is one request to its session.
#include <stdlib.h>
#include <string.h>

#include "core/api/pool.h"

struct hp_logic {
    hp_pool *pool;
    bool is_kl1;
    bool has_joined;
    struct outcome outcome;

    jmp_buf exhausted;
    struct arena shared_memory;
    struct logic_job *job;
    char *request; // in the segment, for the strings of each request in turn
    size_t request_capacity;

    char *query; // from malloc: one that is open and has not run
    bool has_answer;
};

static hp_logic *create(hp_pool *pool, bool is_kl1) {
    hp_logic *logic = pool != NULL ? calloc(1, sizeof(*logic)) : NULL;
    if (logic != NULL) {
        logic->pool = pool;
        logic->is_kl1 = is_kl1;
    }
    return logic;
}

hp_logic *hp_logic_new_prolog(hp_pool *pool) {
    return create(pool, false);
}

hp_logic *hp_logic_new_kl1(hp_pool *pool) {
    return create(pool, true);
}

static const char *place_string(char **next, const char *bytes, size_t length) {
    char *start = memcpy(*next, bytes, length);
    start[length] = '\0';
    *next += length + 1;
    return start;
}

// Returns false if memory runs out.
static bool share_request(hp_logic *logic, struct logic_request request) {
    if (setjmp(logic->exhausted) != 0) {
        return false;
    }
    if (logic->job == NULL) {
        logic->job = ARENA_NEW(&logic->shared_memory, struct logic_job);
        *logic->job = (struct logic_job){logic->is_kl1, logic->pool->collects_weights,
                                         logic->pool->predicates, .is_session = true};
    }
    const size_t size = strlen(request.verb) + strlen(request.name) + request.size + 3;
    if (size > logic->request_capacity) {
        logic->request = ARENA_ARRAY(&logic->shared_memory, char, 2 * size);
        logic->request_capacity = 2 * size;
    }
    char *next = logic->request;
    logic->job->request.verb = place_string(&next, request.verb, strlen(request.verb));
    logic->job->request.name = place_string(&next, request.name, strlen(request.name));
    logic->job->request.text = place_string(&next, request.text, request.size);
    logic->job->request.size = request.size;
    return true;
}

static const char *after(const char *string) {
    return string + strlen(string) + 1;
}

static hp_status ask(hp_logic *logic, struct logic_request request) {
    struct outcome *outcome = &logic->outcome;
    logic->has_answer = false;
    if (logic->job != NULL && logic->job->has_ended) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "the program has ended");
    }
    if (!logic->has_joined) {
        if (api_pool_join(logic->pool, outcome) == NULL) {
            return outcome->status;
        }
        logic->has_joined = true;
        logic->shared_memory = pool_arena(logic->pool->workers, &logic->exhausted);
    }
    if (!share_request(logic, request)) {
        return outcome_fail(outcome, HP_ERROR_MEMORY, "the text does not fit in the memory limit");
    }
    struct failure failure;
    if (!logic_run(logic->pool->workers, logic->job, &failure)) {
        return outcome_from_failure(outcome, &failure);
    }
    if (logic->job->has_ended) {
        return outcome_fail(outcome, HP_ERROR_INPUT, "the program halted with status %d",
                            logic->job->exit_status);
    }
    const char *reply = logic->job->reply;
    logic->has_answer = strcmp(reply, "answer") == 0;
    return strcmp(reply, "error") == 0 ? outcome_set(outcome, HP_ERROR_INPUT, after(reply))
                                       : outcome_clear(outcome);
}

void hp_logic_free(hp_logic *logic) {
    if (logic == NULL) {
        return;
    }
    if (logic->has_joined) {
        ask(logic, (struct logic_request){"end", "", "", 0});
        api_pool_leave(logic->pool);
    }
    outcome_clear(&logic->outcome);
    free(logic->query);
    free(logic);
}

static hp_status load(hp_logic *logic, struct logic_request request) {
    if (request.name == NULL || request.text == NULL) {
        return outcome_fail(&logic->outcome, HP_ERROR_USAGE, "a program needs a name and a text");
    }
    free(logic->query);
    logic->query = NULL;
    return ask(logic, request);
}

hp_status hp_logic_load_file(hp_logic *logic, const char *path) {
    return load(logic, (struct logic_request){"file", path, "", 0});
}

hp_status hp_logic_load_text(hp_logic *logic, const char *name, const char *text, size_t length) {
    return load(logic, (struct logic_request){"text", name, text, length});
}

hp_status hp_logic_query(hp_logic *logic, const char *goal) {
    if (goal == NULL) {
        return outcome_fail(&logic->outcome, HP_ERROR_USAGE, "a query needs a goal");
    }
    free(logic->query);
    logic->query = strdup(goal);
    logic->has_answer = false;
    return logic->query != NULL ? outcome_clear(&logic->outcome)
                                : outcome_fail(&logic->outcome, HP_ERROR_MEMORY, "out of memory");
}

hp_status hp_logic_next(hp_logic *logic, int *found) {
    char *query = logic->query;
    logic->query = NULL;
    if (query != NULL) {
        ask(logic, (struct logic_request){"query", "", query, strlen(query)});
    } else if (logic->has_answer) {
        ask(logic, (struct logic_request){"next", "", "", 0});
    } else {
        outcome_clear(&logic->outcome);
    }
    free(query);
    *found = logic->has_answer;
    return logic->outcome.status;
}

const char *hp_logic_value(const hp_logic *logic, const char *variable) {
    if (!logic->has_answer || variable == NULL) {
        return NULL;
    }
    const char *end = logic->job->reply + logic->job->reply_size;
    for (const char *name = after(logic->job->reply); name < end; name = after(after(name))) {
        if (strcmp(name, variable) == 0) {
            return after(name);
        }
    }
    return NULL;
}

const char *hp_logic_error(const hp_logic *logic) {
    return outcome_message(&logic->outcome);
}
