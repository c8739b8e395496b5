// Which relations each relation reads, and the strongly connected components of that graph.
#ifndef HORNPIPE_DATALOG_CHECK_GRAPH_H
#define HORNPIPE_DATALOG_CHECK_GRAPH_H

#include "core/datalog/check/checker.h"

struct edge {
    uint32_t target;
    position at;
    bool is_negated;
    bool is_aggregated;
};

struct vertex {
    VECTOR(struct edge) edges;
    uint32_t stratum;
    bool is_used; // something that is written or printed depends on it
};

// A vertex has its relation's number. Each stratum comes after those that it reads.
struct graph {
    struct vertex *vertices;
    VECTOR(struct stratum) strata;
};

enum graph_extent {
    GRAPH_WHOLE,
    GRAPH_INLINE, // only the edges that lead to inline relations
};

struct graph graph_build(struct checker *checker, enum graph_extent extent);

// The shortest cycle that starts with `edge` of `source`, as in `a -> !b -> c -> a`.
const char *graph_describe_cycle(struct checker *checker, const struct graph *graph,
                                 uint32_t source, const struct edge *edge);

#endif
