"""Draws random rules."""

import functools

from tests.property.model import (RECORD_FIELDS, Aggregate, Atom, Call, Comparison, Constant, Range,
                                  Record, Rule, Variable, Wildcard)

INTEGERS = ("number", "unsigned")
OPERATORS = ("+", "+", "-", "*", "band", "bor", "bxor", "bshl", "bshr", "min", "max")


class RuleDrawer:
    """Draws one rule, literal by literal. `bound` holds the variables that have values so far."""

    def __init__(self, world, lower, may_divide=True):
        self.random = world.random
        self.values = world.values
        self.lower = lower  # relations of earlier strata
        self.may_divide = may_divide
        self.divides = False
        self.style = "any"  # of atoms: "plain" has no records or expressions, "named" no wildcards
        self.bound = []
        self.body = []
        self.variable_count = 0

    def chance(self, probability):
        return self.random.random() < probability

    # ---- Terms.

    def fresh(self, kind):
        self.variable_count += 1
        return Variable(f"v{self.variable_count}", kind)

    def bind(self, kind):
        self.bound.append(self.fresh(kind))
        return self.bound[-1]

    def known(self, kind):
        return [variable for variable in self.bound if variable.kind == kind]

    def constant(self, kind):
        return Constant(self.random.choice(self.values[kind][:6]), kind)

    def operand(self, kind):
        if self.known(kind) and self.chance(0.9):
            return self.random.choice(self.known(kind))
        if kind in RECORD_FIELDS and self.chance(0.9):
            return Record(tuple(map(self.operand, RECORD_FIELDS[kind])))
        return self.constant(kind)

    def expression(self, kind, depth=2):
        if depth == 0 or kind not in (*INTEGERS, "symbol"):
            return self.operand(kind)
        if kind == "symbol":
            if self.known("number") and self.chance(0.3):
                return Call("to_string", (self.random.choice(self.known("number")),), kind)
            return Call("cat", (self.operand(kind), self.operand(kind)), kind)
        if kind == "number" and self.known("symbol") and self.chance(0.2):
            return Call("strlen", (self.operand("symbol"),), kind)
        small = Constant(self.random.randint(1, 3), kind)
        terms = (self.expression(kind, self.random.randrange(depth)),
                 small if self.chance(0.5) else self.operand(kind))
        return Call(self.random.choice(OPERATORS), terms, kind)

    def pattern(self, kind, reuse, earlier):
        """An argument of an atom. Expressions use only the variables of `earlier` literals."""
        if self.known(kind) and self.chance(reuse):
            return self.random.choice(self.known(kind))
        if self.style != "named" and self.chance(0.17):
            return Wildcard()
        if self.chance(0.07):
            return self.constant(kind)
        if self.style == "plain":
            return self.bind(kind)
        if kind in RECORD_FIELDS and self.chance(0.5):
            return Record(tuple(self.pattern(part, 0.2, earlier) for part in RECORD_FIELDS[kind]))
        sources = [variable for variable in earlier if variable.kind == kind]
        if kind in INTEGERS and sources and self.chance(0.05):
            return Call("+", (self.random.choice(sources), Constant(1, kind)), kind)
        return self.bind(kind)

    # ---- Literals.

    def atom(self, relation, fixed=None):
        """Unless `fixed` gives the terms of some columns, it mostly joins with what is bound."""
        earlier = list(self.bound)
        joinable = [n for n, kind in enumerate(relation.kinds) if self.known(kind)]
        if fixed is None and joinable and self.chance(0.93):
            column = self.random.choice(joinable)
            fixed = {column: self.random.choice(self.known(relation.kinds[column]))}
        fixed = fixed or {}
        reuse = (0.4 if earlier else 0.15) / max(len(relation.kinds), 1)
        terms = tuple(fixed.get(n) or self.pattern(kind, reuse, earlier)
                      for n, kind in enumerate(relation.kinds))
        self.body.append(Atom(relation.name, terms))

    def path(self, relations):
        """Atoms that lead from one variable to another, or back to it. Returns the two ends."""
        nodes = [self.fresh("number") for _ in range(len(relations) + 1)]
        is_cycle = len(relations) > 1 and self.chance(0.25)
        if is_cycle:
            nodes[-1] = nodes[0]
        for relation, ends in zip(relations, zip(nodes, nodes[1:])):
            columns = [n for n, kind in enumerate(relation.kinds) if kind == "number"]
            columns = columns[:2] if self.chance(0.6) else self.random.sample(columns, 2)
            self.atom(relation, dict(zip(columns, ends)))
            self.bound += [node for node in ends if node not in self.bound]
        return [nodes[0], nodes[-2 if is_cycle else -1]]

    def negation(self):
        relation = self.random.choice(self.lower)
        terms = tuple(Wildcard() if self.chance(0.25) else self.operand(kind)
                      for kind in relation.kinds)
        self.body.append(Atom(relation.name, terms, is_negated=True))

    def comparison(self):
        if not self.bound:
            return
        left = self.random.choice(self.bound)
        operators = ["!=", "!="] + ["="] * (self.style != "plain")
        operators += ["<", "<=", ">", ">="] * (left.kind not in RECORD_FIELDS)
        others = [variable for variable in self.known(left.kind) if variable != left]
        right = (self.expression(left.kind) if self.chance(0.2) else
                 self.random.choice(others) if others and self.chance(0.7) else
                 self.constant(left.kind))
        self.body.append(Comparison(left, self.random.choice(operators), right))

    def assignment(self):
        kind = self.random.choice(self.bound).kind if self.bound else "number"
        if kind not in RECORD_FIELDS:
            value = self.expression(kind)
            self.body.append(Comparison(self.bind(kind), "=", value))
        else:
            record, earlier = self.random.choice(self.known(kind)), list(self.bound)
            fields = tuple(self.pattern(part, 0.2, earlier) for part in RECORD_FIELDS[kind])
            self.body.append(Comparison(Record(fields), "=", record))

    def division(self):
        """Without the explicit guard, only what came before keeps zero away, if anything does."""
        if not self.may_divide or not self.known("number"):
            return
        self.divides = True
        divisor = self.random.choice(self.known("number"))
        if self.chance(0.6):
            self.body.append(Comparison(divisor, "!=", Constant(0, "number")))
        value = Call(self.random.choice("/%"), (self.operand("number"), divisor), "number")
        self.body.append(Comparison(self.bind("number"), "=", value))

    def range(self):
        start, end = (Call("band", (self.operand("number"), Constant(mask, "number")), "number")
                      for mask in (3, 7))
        self.body.append(Range(self.bind("number"), start, end))

    def aggregate(self):
        outer_body, outer_bound = self.body, self.bound
        # To Soufflé, a witness inside a second aggregate is that one's own variable.
        witnesses = [literal.witness for literal in self.body if isinstance(literal, Aggregate)]
        self.body = []
        self.bound = [known for known in outer_bound if known not in witnesses and self.chance(0.6)]
        inputs = list(self.bound)
        # What a wildcard counts for is clear in Soufflé only among plain arguments.
        self.style = self.random.choice(("plain", "named"))
        for _ in range(self.random.choice((1, 1, 1, 2))):
            self.atom(self.random.choice(self.lower))
        if self.chance(0.3):
            self.random.choice((self.comparison, self.negation))()
        self.style = "any"
        body, local = tuple(self.body), self.bound[len(inputs):]
        self.body, self.bound = outer_body, outer_bound

        numbers = [variable for variable in local if variable.kind in (*INTEGERS, "float")]
        if not numbers or self.chance(0.3):
            self.body.append(Aggregate(self.bind("number"), "count", None, body))
            return
        target = self.random.choice(numbers)
        function = self.random.choice(["sum", "min", "max"] + ["mean"] * (target.kind == "float"))
        # Soufflé would group by any third variable.
        has_witness = function in ("min", "max") and len(local) == 2 and self.chance(0.5)
        witness = local[1 - local.index(target)] if has_witness else None
        self.body.append(Aggregate(self.bind(target.kind), function, target, body, witness))
        self.bound += [witness] if witness else []

    def trimmings(self):
        extras = [self.negation, self.comparison, self.assignment, self.division, self.range,
                  self.aggregate]
        count = self.random.choice((0, 0, 0, 1, 1, 2, 3))
        for draw in self.random.choices(extras, weights=(4, 5, 3, 2, 1, 4), k=count):
            draw()

    # ---- Rules.

    def join(self, relations):
        """Draws a body over the relations. Returns the variables that a head should prefer."""
        if all(r.kinds.count("number") >= 2 for r in relations) and self.chance(0.6):
            ends = self.path(relations)
            if self.chance(0.3):
                self.trimmings()
            return ends
        for relation in relations:
            self.atom(relation)
            if self.chance(0.1):
                self.trimmings()
        self.trimmings()
        return self.random.sample(self.bound, len(self.bound))

    def head_term(self, kind, preferred):
        if kind in INTEGERS and self.chance(0.08):
            return Call("band", (self.expression(kind), Constant(15, kind)), kind)
        for variable in preferred:
            if variable.kind == kind and self.chance(0.93):
                preferred.remove(variable)
                return variable
        return self.operand(kind)

    def finish(self, head):
        """What is written before a division guards it, so such a rule keeps its order."""
        keeps_order = self.divides or self.chance(0.4)
        written = self.body if keeps_order else self.random.sample(self.body, len(self.body))
        return Rule(head, tuple(self.body), tuple(written))

    def rule(self, relation, body_relations):
        preferred = self.join(body_relations)
        terms = tuple(self.head_term(kind, preferred) for kind in relation.kinds)
        return self.finish(Atom(relation.name, terms))

    def set_rule(self, relation, links, positive, negative):
        """Intersects and subtracts the sets that two linked keys lead to."""
        keys, member = [self.bind("number"), self.bind("number")], self.fresh("number")
        self.body.append(Atom(links.name, tuple(keys)))
        for other in positive:
            self.atom(other, {0: self.random.choice(keys), 1: member})
        for other in negative:
            terms = (self.random.choice(keys), member, Wildcard())[:len(other.kinds)]
            self.body.append(Atom(other.name, terms, is_negated=True))
        tags = self.bound[2:]
        self.bound.append(member)
        if len(tags) > 1:
            self.body.append(Comparison(tags[0], "<=", tags[1]))
        if self.chance(0.15):
            self.comparison()
        terms = [*self.random.sample(keys + tags, len(relation.kinds) - 1), member]
        return self.finish(Atom(relation.name, tuple(terms[::self.random.choice((1, 1, 1, -1))])))

    def cycle_rule(self, relation, edges):
        """Goes round a cycle of tagged edges, each in either direction, and uses every tag."""
        nodes = [self.bind("number") for _ in edges]
        tags = [self.bind("number") for _ in edges]
        for n, (edge, tag) in enumerate(zip(edges, tags)):
            ends = self.random.sample([nodes[n - 1], nodes[n]], 2)
            self.body.append(Atom(edge.name, (*ends, tag)))
        if self.chance(0.3):
            self.comparison()
        mixed = functools.reduce(lambda *pair: Call("bxor", pair, "number"), tags)
        return self.finish(Atom(relation.name, (*self.random.sample(nodes, 2), mixed)))

    def bounded_rule(self, relation, probes, points):
        """Joins each probe with the points whose values lie within its bounds."""
        key, low, high = map(self.bind, probes.kinds)
        self.body.append(Atom(probes.name, (key, low, high)))
        outer, self.body = self.body, []
        value = self.fresh(low.kind)
        end = self.fresh(low.kind) if self.chance(0.5) else Wildcard()
        self.body.append(Atom(points.name, (key if self.chance(0.5) else Wildcard(), value, end)))
        for bound in self.random.choices((low, high), k=self.random.choice((1, 2, 2, 2, 3))):
            bounded = end if isinstance(end, Variable) and self.chance(0.4) else value
            left, right = self.random.sample((bounded, bound), 2)
            self.body.append(Comparison(left, self.random.choice(("<", "<=", ">", ">=")), right))
        function = self.random.choice((None, None, "min", "max", "sum"))
        if function:
            body, target, value = tuple(self.body), value, self.fresh(low.kind)
            self.body = [Aggregate(value, function, target, body)]
        self.body = outer + self.body
        value = high if self.chance(0.25) else value  # then one point is enough
        return self.finish(Atom(relation.name, (key, low, value)))

    def computed_join_rule(self, relation, other):
        """Joins on a value that is computed from one atom, or is a field of its record."""
        record, step = self.fresh("Pair"), self.bind("number")
        fields = Record(tuple(map(self.bind, RECORD_FIELDS["Pair"])))
        self.body.append(Atom(other.name, (self.random.choice((record, fields)), step)))
        if self.body[0].terms[0] == record:
            self.body.append(Comparison(fields, "=", record))
        for _ in range(self.random.choice((1, 1, 2))):
            link = self.expression("number") if self.chance(0.5) else self.operand("number")
            self.atom(relation, {1: link})
        head = Record(tuple(map(self.operand, RECORD_FIELDS["Pair"]))), self.operand("number")
        return self.finish(Atom(relation.name, head))

    def improving_rule(self, relation, recursive_atom_count):
        """A rule for a relation that keeps the least last column for each key.

        Costs are never negative, and a smaller cost in the body never gives a larger one in the
        head. The result is then the same in whichever order subsumed rows are removed.
        """
        costs = [self.fresh("number") for _ in range(recursive_atom_count)]
        for cost in costs:
            self.atom(relation, {len(relation.kinds) - 1: cost})
        if len(costs) < 2:
            self.atom(self.random.choice(self.lower))
        weight = Call("band", (self.operand("number"), Constant(63, "number")), "number")
        if len(costs) < 2 and (not costs or self.chance(0.7)):
            costs.append(weight)
        cost = costs[0] if len(costs) == 1 else Call(self.random.choice(("+", "+", "max")),
                                                     tuple(costs), "number")
        if recursive_atom_count > 0 and self.chance(0.2):
            self.body.append(Comparison(costs[0], "<", Constant(100, "number")))
        preferred = self.bound[::-1]
        keys = tuple(self.head_term(kind, preferred) for kind in relation.kinds[:-1])
        return self.finish(Atom(relation.name, (*keys, cost)))
