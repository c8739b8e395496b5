"""The reference evaluator: every rule from left to right, over and over, until nothing changes."""

import operator
import struct
from collections import defaultdict

from tests.property.model import (Aggregate, Atom, Call, Comparison, Constant, Range, Record,
                                  Variable, Wildcard)


class Unusable(Exception):
    """The program divides by zero, overflows a division, or takes too long."""


def divide(x, y):
    if y == 0 or (x, y) == (-2**31, -1):
        raise Unusable
    return abs(x) // abs(y) * (1 if (x < 0) == (y < 0) else -1)


FUNCTIONS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul,
    "/": divide, "%": lambda x, y: x - y * divide(x, y),
    "band": operator.and_, "bor": operator.or_, "bxor": operator.xor,
    "bshl": lambda x, y: x << (y & 31), "bshr": lambda x, y: x >> (y & 31),
    "min": min, "max": max, "cat": operator.add, "strlen": len, "to_string": str,
}
TESTS = {"!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
         ">=": operator.ge}


def wrap(value, kind):
    if kind == "number":
        return (value + 2**31) % 2**32 - 2**31
    if kind == "float":
        return struct.unpack("f", struct.pack("f", value))[0]
    return value % 2**32 if kind == "unsigned" else value


def value_of(term, bindings):
    match term:
        case Variable():
            return bindings[term.name]
        case Constant():
            return term.value
        case Record():
            return tuple(value_of(part, bindings) for part in term.terms)
        case Call():
            operands = (value_of(part, bindings) for part in term.terms)
            return wrap(FUNCTIONS[term.operator](*operands), term.kind)


def is_known(term, bindings):
    match term:
        case Variable():
            return term.name in bindings
        case Record():
            return all(is_known(part, bindings) for part in term.terms)
    return not isinstance(term, Wildcard)


def unify(terms, values, bindings):
    """Returns the bindings that make the terms equal to the values, or None."""
    bindings = dict(bindings)
    for term, value in zip(terms, values):
        if isinstance(term, Variable):
            if bindings.setdefault(term.name, value) != value:
                return None
        elif isinstance(term, Record):
            if value is None or (bindings := unify(term.terms, value, bindings)) is None:
                return None
        elif not isinstance(term, Wildcard) and value_of(term, bindings) != value:
            return None
    return bindings


def counts_rows(body):
    """Soufflé aggregates over rows only if the body has one atom, with no variable twice.
    Otherwise it aggregates over the distinct values of the named variables."""
    atoms = [literal for literal in body if isinstance(literal, Atom) and not literal.is_negated]
    variables = [term for term in atoms[0].terms if isinstance(term, Variable)]
    return len(atoms) == 1 and len(variables) == len(set(variables))


class Evaluator:
    def __init__(self):
        self.rows = {}
        self.indexes = {}
        self.steps_left = 0

    def spend(self, steps):
        self.steps_left -= steps
        if self.steps_left < 0:
            raise Unusable

    def store(self, name, rows):
        self.rows[name] = rows
        self.indexes[name] = {}

    def candidates(self, atom, bindings):
        """The rows that agree with the atom in its known columns."""
        columns = tuple(n for n, term in enumerate(atom.terms) if is_known(term, bindings))
        indexes = self.indexes[atom.relation]
        if columns not in indexes:
            indexes[columns] = defaultdict(list)
            for row in self.rows[atom.relation]:
                indexes[columns][tuple(row[n] for n in columns)].append(row)
        return indexes[columns].get(tuple(value_of(atom.terms[n], bindings) for n in columns), [])

    def unify_each(self, terms, rows, bindings):
        self.spend(len(rows) + 1)
        return [found for row in rows if (found := unify(terms, row, bindings)) is not None]

    def aggregate(self, literal, bindings):
        solutions = self.solve(literal.body, bindings)
        if not counts_rows(literal.body):
            solutions = list({tuple(found.items()): found for found in solutions}.values())
        targets = [value_of(literal.target, found) if literal.target else 1 for found in solutions]
        if literal.function in ("count", "sum"):
            result = wrap(sum(targets), literal.result.kind)
        elif not targets:
            return []
        elif literal.function == "mean":
            result = wrap(wrap(sum(targets), "float") / len(targets), "float")
        else:
            result = FUNCTIONS[literal.function](targets)
        if literal.witness is None:
            return self.unify_each([literal.result], [[result]], bindings)
        rows = {(result, found[literal.witness.name])
                for found, target in zip(solutions, targets) if target == result}
        return self.unify_each([literal.result, literal.witness], rows, bindings)

    def extend(self, literal, bindings):
        """The ways to satisfy one more literal."""
        match literal:
            case Atom():
                found = self.unify_each(literal.terms, self.candidates(literal, bindings), bindings)
                return [bindings] * (not found) if literal.is_negated else found
            case Comparison(operator="="):
                return self.unify_each([literal.left], [[value_of(literal.right, bindings)]],
                                       bindings)
            case Comparison():
                sides = value_of(literal.left, bindings), value_of(literal.right, bindings)
                return [bindings] * TESTS[literal.operator](*sides)
            case Range():
                start, end = value_of(literal.start, bindings), value_of(literal.end, bindings)
                rows = [[value] for value in range(start, end, 1 if start <= end else -1)]
                return self.unify_each([literal.result], rows, bindings)
            case Aggregate():
                return self.aggregate(literal, bindings)

    def solve(self, body, bindings):
        solutions = [bindings]
        for literal in body:
            solutions = [found for known in solutions for found in self.extend(literal, known)]
        return solutions

    def equivalence(self, pairs):
        classes = {value: {value} for pair in pairs for value in pair}
        for x, y in pairs:
            if classes[x] is not classes[y]:
                merged = classes[x] | classes[y]
                self.spend(len(merged))
                classes.update(dict.fromkeys(merged, merged))
        self.spend(sum(map(len, classes.values())))
        return {(x, y) for x, members in classes.items() for y in members}

    def subsumed(self, relation):
        for rule in relation.subsumptions:
            for found in self.solve((rule.weaker, rule.stronger, *rule.body), {}):
                weaker = value_of(Record(rule.weaker.terms), found)
                if weaker != value_of(Record(rule.stronger.terms), found):
                    yield weaker

    def improve(self, relation):
        """Applies the relation's rules once, and says whether that changed it."""
        before = self.rows[relation.name]
        rows = before | {value_of(Record(rule.head.terms), found)
                         for rule in relation.rules for found in self.solve(rule.body, {})}
        self.store(relation.name, self.equivalence(rows) if relation.qualifier == "eqrel" else rows)
        if relation.subsumptions:
            self.store(relation.name, rows - set(self.subsumed(relation)))
        return self.rows[relation.name] != before

    def evaluate(self, stratum, steps):
        """Computes a stratum whose predecessors are computed, within so many steps."""
        self.steps_left = steps
        names = {relation.name for relation in stratum}
        is_recursive = any(isinstance(literal, Atom) and literal.relation in names
                           for relation in stratum for rule in relation.rules
                           for literal in rule.body)
        for relation in stratum:
            self.store(relation.name, set(relation.facts))
        while any([self.improve(relation) for relation in stratum]) and is_recursive:
            pass
