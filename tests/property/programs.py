"""Draws a random program with its facts, a stratum at a time.

Each stratum is evaluated as soon as it is drawn, and drawn again if it is too costly or, mostly,
if it derives nothing. So few programs are trivial.
"""

import random

from tests.property.model import (Atom, Comparison, Constant, Relation, Rule, Subsumption, Variable,
                                  Wildcard)
from tests.property.naive import Evaluator, Unusable, wrap
from tests.property.rules import RuleDrawer

EDGE_VALUES = (0, -1, -2**31, 2**31 - 1, 1)
OTHER_KINDS = ("symbol", "symbol", "unsigned", "float", "Pair", "Nest")
ATTEMPTS = 8


class World:
    """`values` holds the values of each type that facts are made of."""

    def __init__(self, seed, steps):
        self.random = random.Random(seed)
        self.steps = steps
        self.evaluator = Evaluator()
        self.strata = []
        self.size = self.random.choice((3, 5, 8, 8, 20, 20, 70, 300, 1500, steps // 8))
        self.mixing = self.random.choice((0, 0, 0.15, 0.5))
        self.values = self.draw_values(self.size)

    def chance(self, probability):
        return self.random.random() < probability

    def relations(self):
        return [relation for stratum in self.strata for relation in stratum]

    # ---- Facts.

    def draw_numbers(self, size):
        style = self.random.choice(("dense", "offset", "clustered", "strided", "anywhere"))
        anywhere = [self.random.getrandbits(32) for _ in range(size)]
        if style == "dense":
            return list(range(size))
        if style == "offset":
            start = self.random.choice((0, 2**16, 2**31, anywhere[0])) - size // 2
            numbers = range(start, start + size)
        elif style == "clustered":
            numbers = [anywhere[n % 3] + self.random.randrange(size) for n in range(size)]
        elif style == "strided":
            stride = self.random.choice((2, 64, 4096, 2**20))
            numbers = range(0, size * stride, stride)
        else:
            numbers = [*self.random.sample(EDGE_VALUES, 5), *anywhere][:size]
        return [wrap(number, "number") for number in numbers]

    def draw_values(self, size):
        numbers = self.draw_numbers(size)
        symbols = [f"{self.random.choice(('s', 'a b', 'x' * 40))}{n}" for n in range(size)]
        pairs = [None] + [(self.random.choice(numbers), self.random.choice(symbols))
                          for _ in numbers]
        return {
            "number": numbers,
            "unsigned": [wrap(number, "unsigned") for number in numbers],
            "float": [(n - 2) / 4 for n in range(size)],
            "symbol": symbols,
            "Pair": pairs,
            "Nest": [None] + [(self.random.choice(pairs), number) for number in numbers],
        }

    def draw_facts(self, kinds, count):
        """In each column the values are uniform, few, mostly one, or a step along their list."""
        styles = self.random.choices(("uniform", "few", "hot", "step"), (5, 2, 1, 2), k=len(kinds))

        def value(row, column):
            values, style = self.values[kinds[column]], styles[column]
            if style == "step":
                return values[(row + column) % len(values)]
            if style == "hot" and self.chance(0.6):
                return values[0]
            return self.random.choice(values[:4] if style == "few" else values)

        return [tuple(value(row, n) for n in range(len(kinds))) for row in range(count)]

    # ---- Strata.

    def new_relation(self, arity=None, offset=0):
        if arity is None:
            arity = self.random.choices((0, 1, 2, 3, 4, 5, 9, 20), (2, 8, 30, 12, 4, 2, 1, 1))[0]
        kinds = tuple(self.random.choice(OTHER_KINDS) if self.chance(self.mixing) else "number"
                      for _ in range(arity))
        return Relation(f"r{len(self.relations()) + offset}", kinds)

    def input_stratum(self):
        relation = self.new_relation(arity=None if self.strata else 2)
        count = int(self.size * self.random.choice((0, 0.3, 1, 1, 1, 2, 2, 4, 4)))
        relation.facts = self.draw_facts(relation.kinds, count)
        relation.has_fact_file = bool(relation.kinds) and (count > 40 or self.chance(0.5))
        return [relation]

    def add_rule(self, relation, recursive=(), may_divide=True):
        lower = self.relations()
        count = max(self.random.choices((1, 2, 3, 4, 5), (5, 10, 5, 2, 1))[0] - len(recursive), 0)
        body = [*recursive, *self.random.choices(lower, k=count)]
        self.random.shuffle(body)
        relation.rules.append(RuleDrawer(self, lower, may_divide).rule(relation, body))

    def plain_stratum(self):
        relation = self.new_relation()
        for _ in range(self.random.choice((1, 1, 2, 3))):
            self.add_rule(relation)
        return [relation]

    def recursive_stratum(self):
        stratum = [self.new_relation(offset=n) for n in range(self.random.choice((1, 1, 1, 2, 3)))]
        for n, relation in enumerate(stratum):
            if self.chance(0.2):
                relation.facts = self.draw_facts(relation.kinds, self.random.randint(1, 4))
                relation.has_fact_file = bool(relation.kinds) and self.chance(0.5)
            elif n == 0 or self.chance(0.5):
                self.add_rule(relation)
            for _ in range(self.random.choice((1, 1, 2))):
                others = self.random.choices(stratum, k=self.random.choice((0, 0, 0, 1, 1, 2)))
                self.add_rule(relation, [stratum[n - 1], *others])
            if len(relation.kinds) == 2 and len(set(relation.kinds)) == 1 and self.chance(0.1):
                relation.qualifier = "eqrel"
        return stratum

    def equivalence_stratum(self):
        relation = self.new_relation(arity=1)
        relation.kinds *= 2
        relation.qualifier = "eqrel"
        self.add_rule(relation)
        return [relation]

    def subsume(self, relation, orders):
        """A row gives way to one that is as good in the columns of `orders` and equal elsewhere."""
        weaker = [Variable(f"a{n}", kind) for n, kind in enumerate(relation.kinds)]
        stronger = [Variable(f"b{n}", term.kind) if n in orders else term
                    for n, term in enumerate(weaker)]
        body = tuple(Comparison(stronger[n], order, weaker[n]) for n, order in orders.items())
        relation.qualifier = "btree_delete"
        relation.subsumptions = [Subsumption(Atom(relation.name, tuple(weaker)),
                                             Atom(relation.name, tuple(stronger)), body)]

    def pruned_stratum(self):
        [relation] = self.plain_stratum()
        columns = [n for n, kind in enumerate(relation.kinds) if kind not in ("Pair", "Nest")]
        columns = self.random.sample(columns, min(len(columns), self.random.choice((1, 1, 2))))
        if columns:
            self.subsume(relation, {n: self.random.choice(("<", "<=", ">", ">=")) for n in columns})
        return [relation]

    def improving_stratum(self):
        relation = self.new_relation(arity=self.random.choice((1, 1, 2)))
        relation.kinds += ("number",)
        self.subsume(relation, {len(relation.kinds) - 1: self.random.choice(("<", "<="))})
        for count in (0, *self.random.choices((1, 1, 1, 2), k=self.random.randint(1, 2))):
            drawer = RuleDrawer(self, self.relations(), may_divide=False)
            relation.rules.append(drawer.improving_rule(relation, count))
        return [relation]

    # ---- Relations that have hundreds or thousands of values under each of a few keys.

    def given(self, rows):
        return self.table(("number",) * (len(rows[0]) if rows else 2), rows)

    def fan_stratum(self, keys, members, has_tags):
        """Each key has a stretch of the members, more or less thinned, and perhaps tagged."""
        rows = []
        for key in keys:
            start, end = sorted(self.random.choices(range(len(members) + 1), k=2))
            stretch = members if self.chance(0.4) else members[start:end]
            density = self.random.choice((1, 0.9, 0.5, 0.5, 0.1, 0.01))
            rows += [(key, member) for member in stretch if self.chance(density)]
        if has_tags:
            rows = [(*row, self.random.randrange(3)) for row in rows]
        return self.given(rows)

    def set_stratum(self, links, fans):
        relation = self.new_relation(arity=0)
        relation.kinds = ("number",) * self.random.choice((1, 2, 2, 2, 3))
        is_recursive = len(relation.kinds) == 2 and self.chance(0.5)
        for recursive in [[]] + [[relation]] * is_recursive:
            positive = recursive + self.random.choices(fans, k=self.random.randint(0, 2))
            negative = self.random.choices(fans, k=self.random.choice((0, 0, 1, 2)))
            relation.rules.append(RuleDrawer(self, fans).set_rule(relation, links,
                                                                  positive or fans[:1], negative))
        return [relation]

    def eroded_stratum(self, links, fans):
        """A mark spreads along the links, and removes part of each set that it reaches."""
        relation = self.new_relation(arity=0)
        relation.kinds, relation.qualifier = ("number", "number"), "btree_delete"
        key, other, member = (Variable(name, "number") for name in "kjm")
        mark = Constant(self.random.choice(EDGE_VALUES), "number")
        whole, part = (Atom(fan.name, (key, member, Wildcard())[:len(fan.kinds)])
                       for fan in self.random.sample(fans, 2))
        row, marked = Atom(relation.name, (key, member)), Atom(relation.name, (key, mark))
        step = (Atom(relation.name, (other, mark)), Atom(links.name, (other, key)))
        relation.facts = [(links.facts[0][0], mark.value)]
        relation.rules = [Rule(row, (whole,), (whole,)), Rule(marked, step, step)]
        relation.subsumptions = [Subsumption(row, marked, (part,))]
        return [relation]

    def add_sets(self):
        keys = self.values["number"][:4]
        members = self.draw_numbers(self.random.choice((12, 100, 700, self.steps // 8)))
        pairs = [(x, y) for x in keys for y in keys]
        self.add_stratum(lambda: self.given(self.random.sample(pairs, 6)))
        tagging = self.random.choice((0, 0.8))
        for _ in range(3):
            self.add_stratum(lambda: self.fan_stratum(keys, members, self.chance(tagging)))
        links, *fans = self.relations()
        for draw in self.random.choices((self.set_stratum, self.eroded_stratum), (4, 1), k=3):
            self.add_stratum(lambda: draw(links, fans))

    # ---- Dense graphs with tagged edges, in which a cycle can be closed from either side.

    def cycle_stratum(self, graphs):
        relation = self.new_relation(arity=0)
        relation.kinds = ("number",) * 3
        for recursive in [[]] + [[relation]] * self.chance(0.4):
            edges = [*recursive, *self.random.choices(graphs, k=3 - len(recursive))]
            edges += [graphs[0]] * self.chance(0.15)
            relation.rules.append(RuleDrawer(self, graphs).cycle_rule(relation, edges))
        return [relation]

    def add_cycles(self):
        nodes = self.draw_numbers(self.random.choice((5, 9, 14)))
        for _ in range(2):
            self.add_stratum(lambda: self.given([
                (x, y, self.random.randrange(2)) for n, x in enumerate(nodes) for y in nodes
                if self.chance((n + 1) / len(nodes))]))
        graphs = self.relations()
        for _ in range(2):
            self.add_stratum(lambda: self.cycle_stratum(graphs))

    # ---- Joins on inequalities, and on computed values.

    def table(self, kinds, rows):
        return [Relation(f"r{len(self.relations())}", kinds, facts=rows, has_fact_file=True)]

    def bounded_stratum(self, probes, points):
        relation = self.new_relation(arity=0)
        relation.kinds = probes.kinds
        relation.rules.append(RuleDrawer(self, []).bounded_rule(relation, probes, points))
        return [relation]

    def add_bounds(self):
        kind = self.random.choice(("number", "number", "unsigned", "float"))
        keys, values = self.values["number"][:2], self.draw_values(30)[kind]
        choose = self.random.choice
        for count in (50, 140):
            self.add_stratum(lambda: self.table(("number", kind, kind), [
                (choose(keys), choose(values), choose(values)) for _ in range(count)]))
        for _ in range(3):
            self.add_stratum(lambda: self.bounded_stratum(*self.relations()[:2]))

    def computed_join_stratum(self, source):
        relation = self.new_relation(arity=0)
        relation.kinds, relation.facts = source.kinds, source.facts[:4]
        for other in self.random.choices((source, relation), k=2):
            relation.rules.append(RuleDrawer(self, []).computed_join_rule(relation, other))
        return [relation]

    def add_computed_joins(self):
        kinds = ("Pair", "number")
        self.add_stratum(lambda: self.table(kinds, self.draw_facts(kinds, 30)))
        for _ in range(2):
            self.add_stratum(lambda: self.computed_join_stratum(self.relations()[0]))

    def add_stratum(self, draw):
        for _ in range(ATTEMPTS):
            stratum = draw()
            try:
                self.evaluator.evaluate(stratum, self.steps)
            except Unusable:
                continue
            if any(self.evaluator.rows[relation.name] for relation in stratum) or self.chance(0.1):
                self.strata.append(stratum)
                return


def draw_program(seed, steps):
    """Returns its world. A stratum costs at most `steps` to evaluate."""
    world = World(seed, steps)
    if world.chance(0.2):
        world.add_sets()
    elif world.chance(0.1):
        world.add_cycles()
    elif world.chance(0.12):
        world.add_bounds()
    elif world.chance(0.12):
        world.add_computed_joins()
    for _ in range(world.random.randint(2, 4) - len(world.strata)):
        world.add_stratum(world.input_stratum)
    draws = [world.plain_stratum, world.recursive_stratum, world.equivalence_stratum,
             world.pruned_stratum, world.improving_stratum]
    for draw in world.random.choices(draws, (7, 9, 1, 1, 2), k=world.random.randint(1, 6)):
        world.add_stratum(draw)
    for relation in world.relations():
        weights = (12, 2, 2) if relation.rules else (1, 1, 6)
        relation.directive = world.random.choices(("output", "printsize", None), weights)[0]
    world.relations()[-1].directive = "output"
    return world
