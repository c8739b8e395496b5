"""Generates inputs for the programs in programs/, and solves each by a direct algorithm."""

import heapq
import random
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterable, Sequence

from tools.bench.fingerprint import Fingerprint, members, of_bitmaps, of_rows, signed

Expected = dict[str, Fingerprint]
Edges = list[tuple[int, int]]


class Inputs:
    """A folder of facts in the making. The size of a workload's result follows `scale`."""

    def __init__(self, folder: Path, scale: float) -> None:
        self.folder = folder
        self.scale = scale
        self.random = random.Random(1)

    def linear(self, count: int) -> int:
        return max(int(count * self.scale), 8)

    def quadratic(self, count: int) -> int:
        """For a count whose square is the size of the result."""
        return max(int(count * self.scale**0.5), 8)

    def uniform(self, limit: int) -> int:
        return int(self.random.random() * limit)

    def skewed(self, limit: int) -> int:
        return int(self.random.random()**3 * limit)

    def edges(self, nodes: int, count: int) -> Edges:
        return [(self.uniform(nodes), self.uniform(nodes)) for _ in range(count)]

    def write(self, relation: str, rows: Iterable[Sequence[object]]) -> None:
        with open(self.folder / f"{relation}.facts", "w") as out:
            out.writelines("\t".join(map(str, row)) + "\n" for row in rows)


def until_stable(state: list[int], improve: Callable[[], None]) -> None:
    before = None
    while state != before:
        before = list(state)
        improve()


def closure_over(inputs: Inputs, names: Sequence[int]) -> Expected:
    edges = inputs.edges(len(names), len(names) * 17 // 10)
    inputs.write("edge", ((names[x], names[y]) for x, y in edges))
    reach = [0] * len(names)

    def improve() -> None:
        for x, y in edges:
            reach[x] |= reach[y] | 1 << y

    until_stable(reach, improve)
    return {"path": of_bitmaps(reach, names)}


def closure(inputs: Inputs) -> Expected:
    return closure_over(inputs, range(inputs.quadratic(5000)))


def sparse_ids(inputs: Inputs) -> Expected:
    return closure_over(inputs, [signed(n * 2246822519) for n in range(inputs.quadratic(5000))])


def doubling(inputs: Inputs) -> Expected:
    return closure_over(inputs, range(inputs.quadratic(700)))


def generation(inputs: Inputs) -> Expected:
    width, depth = inputs.quadratic(700), 20
    parents = [[] if node < width else
               [node // width * width - width + inputs.uniform(width) for _ in range(1 + node % 2)]
               for node in range(width * depth)]
    inputs.write("child", ((parent, x) for x, some in enumerate(parents) for parent in some))
    children = [0] * len(parents)
    for x, some in enumerate(parents):
        for parent in some:
            children[parent] |= 1 << x
    cousins = [0] * len(parents)
    for parent in range(len(parents)):  # each node comes after its parents
        below = 0
        for cousin in members(cousins[parent]) if children[parent] else ():
            below |= children[cousin]
        for x in members(children[parent]):
            cousins[x] |= below | children[parent] & ~(1 << x)
    return {"cousin": of_bitmaps(cousins, range(len(parents)))}


def points_to(inputs: Inputs) -> Expected:
    variables, fields = inputs.quadratic(12000), 200
    objects = variables // 24 + 1
    new = [(inputs.uniform(variables), n) for n in range(objects)]
    assign = inputs.edges(variables, variables * 11 // 10)
    load = [(v, w, inputs.uniform(fields)) for v, w in inputs.edges(variables, variables // 6)]
    store = [(v, inputs.uniform(fields), w) for v, w in inputs.edges(variables, variables // 6)]
    inputs.write("new", new)
    inputs.write("assign", assign)
    inputs.write("load", load)
    inputs.write("store", store)
    points = [0] * variables
    for v, o in new:
        points[v] |= 1 << o
    stores_to = defaultdict(list)
    for base, field, source in store:
        stores_to[field].append((base, source))

    def improve() -> None:
        for v, w in assign:
            points[v] |= points[w]
        for v, w, field in load:  # sees each store whose base may be the same object
            for base, source in stores_to[field]:
                points[v] |= points[source] if points[base] & points[w] else 0

    until_stable(points, improve)
    return {"points": of_bitmaps(points, range(variables))}


def triangles(inputs: Inputs) -> Expected:
    nodes = inputs.linear(100_000)
    after: dict[int, set[int]] = defaultdict(set)
    for _ in range(8 * nodes):
        x, y = inputs.skewed(nodes), inputs.skewed(nodes)
        if x != y:
            after[min(x, y)].add(max(x, y))
    edges = [(x, y) for x, some in after.items() for y in some]
    inputs.write("edge", edges)
    return {"triangle": of_rows(((a, b, c) for a, b in edges for c in after[a] & after[b]), 3)}


def wide(inputs: Inputs) -> Expected:
    draw = inputs.uniform
    orders = [(n, draw(10**6), draw(50), draw(365)) for n in range(inputs.linear(200_000))]
    products = [(n, draw(1000), draw(12), draw(256)) for n in range(inputs.linear(20_000))]
    items = [(draw(len(orders)), inputs.skewed(len(products)), 1 + draw(9), draw(10**5), draw(730))
             for _ in range(inputs.linear(800_000))]
    inputs.write("order", orders)
    inputs.write("product", products)
    inputs.write("item", items)
    sales = {(*orders[o][1:3], o, *products[p], quantity * price, day - orders[o][3])
             for o, p, quantity, price, day in items if orders[o][3] < day}
    return {"sale": of_rows(sales, 9)}


def liveness(inputs: Inputs) -> Expected:
    points, variables = inputs.linear(20_000), 600
    jumps = [(p, min(max(p + inputs.uniform(60) - 20, 0), points - 1)) for p in range(0, points, 7)]
    flow = sorted([(p, p + 1) for p in range(points - 1)] + jumps, reverse=True)
    written = [inputs.uniform(variables) for _ in range(points)]
    read = [inputs.uniform(variables) for _ in range(points)]
    inputs.write("next", flow)
    inputs.write("writes", enumerate(written))
    inputs.write("reads", enumerate(read))
    live = [1 << v for v in read]

    def improve() -> None:
        for p, q in flow:
            live[p] |= live[q] & ~(1 << written[p])

    until_stable(live, improve)
    ends = [0] * points
    for p, q in flow:
        ends[q] |= live[p] & ~live[q]
    names = range(max(points, variables))
    return {"live": of_bitmaps(live, names), "ends": of_bitmaps(ends, names)}


def totals(inputs: Inputs) -> Expected:
    count = inputs.linear(1_000_000)
    payments = [(n, inputs.skewed(count // 8), inputs.uniform(10**4)) for n in range(count)]
    inputs.write("payment", payments)
    amounts = defaultdict(list)
    for _, account, amount in payments:
        amounts[account].append(amount)
    summary = {a: (a, len(some), sum(some), min(some), max(some)) for a, some in amounts.items()}
    return {"summary": of_rows(summary.values(), 5),
            "large": of_rows(([n] for n, a, amount in payments if amount == summary[a][4]), 1)}


def rounds(inputs: Inputs) -> Expected:
    starts = [(walker, inputs.linear(100_000 * walker)) for walker in (1, 2, 3)]
    inputs.write("start", starts)
    rows = []
    for walker, steps in starts:
        place = walker
        for left in range(steps, -1, -1):
            rows.append((walker, left, place))
            place = (place * 31 + 7) % 1000003
    return {"walk": of_rows(rows, 3)}


def smallest_costs(sources: Iterable[tuple[int, int]],
                   roads: Iterable[tuple[int, int, int]]) -> dict[int, int]:
    """Dijkstra's algorithm, from sources that are each a cost and a node."""
    after = defaultdict(list)
    for x, y, length in roads:
        after[x].append((y, length))
    costs: dict[int, int] = {}
    queue = sorted(sources)
    while queue:
        cost, x = heapq.heappop(queue)
        if x not in costs:
            costs[x] = cost
            for y, length in after[x]:
                if y not in costs:
                    heapq.heappush(queue, (cost + length, y))
    return costs


def symbols(inputs: Inputs) -> Expected:
    prefix, modules = "org.example.library.module", inputs.linear(500_000)
    edges = inputs.edges(modules, 3 * modules)
    inputs.write("imports", ((f"{prefix}{x}", f"{prefix}{y}") for x, y in edges))
    inputs.write("root", ([f"{prefix}{n}"] for n in range(8)))
    needed = smallest_costs(((0, n) for n in range(8)), ((x, y, 0) for x, y in edges))
    return {"needed": of_rows(zip(needed), 1, f"to_number(substr({{}}, {len(prefix)}, 10))")}


def shortest_paths(inputs: Inputs) -> Expected:
    nodes = inputs.linear(200_000)
    edges = inputs.edges(nodes, 4 * nodes) + [(0, n) for n in range(1, 5)]
    roads = [(x, y, 1 + inputs.uniform(100)) for x, y in edges]
    inputs.write("road", roads)
    return {"distance": of_rows(smallest_costs([(0, 0)], roads).items(), 2)}


def components(inputs: Inputs) -> Expected:
    nodes = inputs.linear(300_000)
    edges = inputs.edges(nodes, nodes)
    inputs.write("edge", edges)
    both_ways = [(x, y, 0) for edge in edges for x, y in (edge, edge[::-1])]
    labels = smallest_costs({(x, x) for x, _, _ in both_ways}, both_ways)
    return {"label": of_rows(labels.items(), 2)}


@dataclass(frozen=True)
class Workload:
    program: str  # in programs/
    generate: Callable[[Inputs], Expected]


WORKLOADS = {
    "closure": Workload("closure.dl", closure),
    "sparse-ids": Workload("closure.dl", sparse_ids),
    "doubling": Workload("doubling.dl", doubling),
    "same-generation": Workload("generation.dl", generation),
    "points-to": Workload("points_to.dl", points_to),
    "triangles": Workload("triangles.dl", triangles),
    "wide-tuples": Workload("wide.dl", wide),
    "negation": Workload("liveness.dl", liveness),
    "aggregates": Workload("totals.dl", totals),
    "small-rounds": Workload("rounds.dl", rounds),
    "symbols": Workload("symbols.dl", symbols),
    "shortest-paths": Workload("shortest_paths.dl", shortest_paths),
    "components": Workload("components.dl", components),
}
