#include "core/datalog/check/graph.h"

#include <string.h>

enum {
    LONGEST_SHOWN_CYCLE = 50
};

// ---- Edges.

struct edge_search {
    struct checker *checker;
    enum graph_extent extent;
    struct vertex *source;
};

static void add_edges(const struct edge_search *search, const struct node *node,
                      bool is_aggregated) {
    if (node_has_relation(node) && node->value != NO_NAME &&
        (search->extent == GRAPH_WHOLE || checker_relation(search->checker, node)->is_inline)) {
        VECTOR_PUSH(
            search->checker->arena, &search->source->edges,
            (struct edge){node->value, node->at, node->kind == NODE_NEGATION, is_aggregated});
    }
    FOR_EACH (item, *node) {
        add_edges(search, item, is_aggregated || node->kind == NODE_AGGREGATE);
    }
}

// The two atoms of a subsumption do not make a relation recursive.
static void add_clause_edges(const struct edge_search *search, const struct clause *clause) {
    FOR_EACH (argument, clause->head) {
        add_edges(search, argument, false);
    }
    for (uint32_t at = 0; at < clause->body.count; at++) {
        const struct node *literal = &clause->body.items[at];
        if (at >= 2 || !clause->is_subsumption) {
            add_edges(search, literal, false);
            continue;
        }
        FOR_EACH (argument, *literal) {
            add_edges(search, argument, false);
        }
    }
}

// A debug_delta relation reads its origin and, once it has its rule, grows along with it.
static void add_delta_edges(struct checker *checker, struct vertex *vertices, uint32_t number) {
    const struct declared_relation *relation = checker->relations.items[number];
    struct edge edge = {relation->delta_of, .at = relation->syntax->name.at};
    VECTOR_PUSH(checker->arena, &vertices[number].edges, edge);
    if (relation->clauses.count) {
        edge.target = number;
        VECTOR_PUSH(checker->arena, &vertices[relation->delta_of].edges, edge);
    }
}

// ---- Tarjan's algorithm, with a stack of its own.

struct visit {
    uint32_t order; // from 1; zero until it is reached
    uint32_t lowest;
    uint32_t next_edge;
    bool is_placed;
};

struct traversal {
    struct arena *arena;
    struct graph *graph;
    struct visit *visits;
    uint32_t reached;
    VECTOR(uint32_t) path;
    VECTOR(uint32_t) unplaced;
};

static void reach(struct traversal *traversal, uint32_t vertex) {
    traversal->reached++;
    traversal->visits[vertex] = (struct visit){traversal->reached, .lowest = traversal->reached};
    VECTOR_PUSH(traversal->arena, &traversal->path, vertex);
    VECTOR_PUSH(traversal->arena, &traversal->unplaced, vertex);
}

static void close_stratum(struct traversal *traversal, uint32_t root) {
    struct graph *graph = traversal->graph;
    struct stratum stratum = {0};
    uint32_t member = 0;
    do {
        member = traversal->unplaced.items[--traversal->unplaced.count];
        traversal->visits[member].is_placed = true;
        graph->vertices[member].stratum = (uint32_t)graph->strata.count;
        stratum.count++;
    } while (member != root);
    stratum.relations =
        arena_copy(traversal->arena, traversal->unplaced.items + traversal->unplaced.count,
                   stratum.count * sizeof member);
    stratum.is_recursive = stratum.count > 1;
    FOR_EACH (edge, graph->vertices[root].edges) {
        stratum.is_recursive |= edge->target == root;
    }
    VECTOR_PUSH(traversal->arena, &graph->strata, stratum);
}

// An edge is passed only once its target has been reached, and has returned if it was new.
static void step(struct traversal *traversal) {
    const uint32_t current = traversal->path.items[traversal->path.count - 1];
    const struct vertex *vertex = &traversal->graph->vertices[current];
    struct visit *visit = &traversal->visits[current];
    if (visit->next_edge == vertex->edges.count) {
        traversal->path.count--;
        if (visit->lowest == visit->order) {
            close_stratum(traversal, current);
        }
        return;
    }
    const uint32_t target = vertex->edges.items[visit->next_edge].target;
    const struct visit *other = &traversal->visits[target];
    if (!other->order) {
        reach(traversal, target);
        return;
    }
    if (!other->is_placed && other->lowest < visit->lowest) {
        visit->lowest = other->lowest;
    }
    visit->next_edge++;
}

static void find_strata(struct arena *arena, struct graph *graph, size_t count) {
    struct traversal traversal = {arena, graph, .visits = ARENA_ARRAY(arena, struct visit, count)};
    for (uint32_t vertex = 0; vertex < count; vertex++) {
        if (!traversal.visits[vertex].order) {
            reach(&traversal, vertex);
        }
        while (traversal.path.count) {
            step(&traversal);
        }
    }
}

static void mark_used(const struct checker *checker, const struct graph *graph,
                      const struct stratum *stratum) {
    bool is_used = false;
    for (uint32_t at = 0; at < stratum->count; at++) {
        const struct declared_relation *relation = checker->relations.items[stratum->relations[at]];
        is_used |= graph->vertices[stratum->relations[at]].is_used ||
                   relation_has_directive(relation, DIRECTIVE_OUTPUT) ||
                   relation_has_directive(relation, DIRECTIVE_PRINTSIZE);
    }
    for (uint32_t at = 0; is_used && at < stratum->count; at++) {
        struct vertex *vertex = &graph->vertices[stratum->relations[at]];
        vertex->is_used = true;
        FOR_EACH (edge, vertex->edges) {
            graph->vertices[edge->target].is_used = true;
        }
    }
}

struct graph graph_build(struct checker *checker, enum graph_extent extent) {
    const size_t count = checker->relations.count;
    struct graph graph = {.vertices = ARENA_ARRAY(checker->arena, struct vertex, count)};
    for (uint32_t number = 0; number < count; number++) {
        const struct declared_relation *relation = checker->relations.items[number];
        const struct edge_search search = {checker, extent, &graph.vertices[number]};
        FOR_EACH (clause, relation->clauses) {
            add_clause_edges(&search, clause);
        }
        if (relation->delta_of != NO_NAME && extent == GRAPH_WHOLE) {
            add_delta_edges(checker, graph.vertices, number);
        }
    }
    find_strata(checker->arena, &graph, count);
    for (size_t stratum = graph.strata.count; stratum-- > 0;) {
        mark_used(checker, &graph, &graph.strata.items[stratum]);
    }
    return graph;
}

// ---- Cycles.

struct trail {
    const struct edge *edge; // by which the vertex was reached
    uint32_t previous;
};

// Searches breadth first, from the edge's target until it reaches `source`.
static struct trail *trace(struct checker *checker, const struct graph *graph, uint32_t source,
                           const struct edge *first) {
    struct trail *trails = ARENA_ARRAY(checker->brief, struct trail, checker->relations.count);
    VECTOR(uint32_t) queue = {0};
    trails[first->target] = (struct trail){first, source};
    VECTOR_PUSH(checker->brief, &queue, first->target);
    for (size_t at = 0; !trails[source].edge; at++) {
        const uint32_t current = queue.items[at];
        FOR_EACH (edge, graph->vertices[current].edges) {
            if (!trails[edge->target].edge) {
                trails[edge->target] = (struct trail){edge, current};
                VECTOR_PUSH(checker->brief, &queue, edge->target);
            }
        }
    }
    return trails;
}

const char *graph_describe_cycle(struct checker *checker, const struct graph *graph,
                                 uint32_t source, const struct edge *edge) {
    const struct trail *trails = trace(checker, graph, source, edge);
    const char *text = "";
    uint32_t vertex = source;
    size_t length = 0;
    do {
        const struct trail *trail = &trails[vertex];
        if (++length < LONGEST_SHOWN_CYCLE || trail->edge == edge) {
            text = arena_printf(checker->brief, " -> %s%s%s", trail->edge->is_negated ? "!" : "",
                                checker->relations.items[vertex]->name, text);
        } else if (length == LONGEST_SHOWN_CYCLE) {
            text = arena_printf(checker->brief, " -> ...%s", text);
        }
        vertex = trail->previous;
    } while (vertex != source);
    text = arena_printf(checker->arena, "%s%s", checker->relations.items[source]->name, text);
    arena_release(checker->brief);
    return text;
}
