"""Datalog programs as plain data, and their text.

A value is an int, a float, a str, a tuple for a record, or None for nil.
"""

from dataclasses import dataclass, field
from typing import Any, Optional

RECORD_FIELDS = {"Pair": ("number", "symbol"), "Nest": ("Pair", "number")}


def constant_text(value, kind):
    if kind in RECORD_FIELDS:
        if value is None:
            return "nil"
        return f"[{', '.join(map(constant_text, value, RECORD_FIELDS[kind]))}]"
    return {"symbol": '"{}"', "unsigned": "{}u"}.get(kind, "{}").format(value)


def file_text(value, kind):
    if kind in RECORD_FIELDS:
        if value is None:
            return "nil"
        return f"[{', '.join(map(file_text, value, RECORD_FIELDS[kind]))}]"
    return f"{value:.9g}" if kind == "float" else str(value)


def listed(items):
    return ", ".join(map(str, items))


# ---- Terms.

@dataclass(frozen=True)
class Variable:
    name: str
    kind: str

    def __str__(self):
        return self.name


@dataclass(frozen=True)
class Wildcard:
    def __str__(self):
        return "_"


@dataclass(frozen=True)
class Constant:
    value: Any
    kind: str

    def __str__(self):
        return constant_text(self.value, self.kind)


@dataclass(frozen=True)
class Record:
    terms: tuple

    def __str__(self):
        return f"[{listed(self.terms)}]"


@dataclass(frozen=True)
class Call:
    operator: str
    terms: tuple
    kind: str

    def __str__(self):
        if self.operator in ("min", "max", "cat", "strlen", "to_string"):
            return f"{self.operator}({listed(self.terms)})"
        return "(" + f" {self.operator} ".join(f"({term})" for term in self.terms) + ")"


# ---- Literals.

@dataclass(frozen=True)
class Atom:
    relation: str
    terms: tuple
    is_negated: bool = False

    def __str__(self):
        return f"{'!' * self.is_negated}{self.relation}({listed(self.terms)})"


@dataclass(frozen=True)
class Comparison:
    """With =, the left side may bind variables."""
    left: Any
    operator: str
    right: Any

    def __str__(self):
        return f"{self.left} {self.operator} {self.right}"


@dataclass(frozen=True)
class Range:
    result: Variable
    start: Any
    end: Any

    def __str__(self):
        return f"{self.result} = range({self.start}, {self.end})"


@dataclass(frozen=True)
class Aggregate:
    """A witness is a variable of the body that is used outside it."""
    result: Variable
    function: str
    target: Any
    body: tuple
    witness: Optional[Variable] = None

    def __str__(self):
        return f"{self.result} = {self.function} {self.target or ''} : {{ {listed(self.body)} }}"


# ---- Programs.

@dataclass(frozen=True)
class Rule:
    """`body` can be evaluated from left to right. `written` is its order in the text."""
    head: Atom
    body: tuple
    written: tuple

    def __str__(self):
        return f"{self.head} :- {listed(self.written)}."


@dataclass(frozen=True)
class Subsumption:
    weaker: Atom
    stronger: Atom
    body: tuple

    def __str__(self):
        return f"{self.weaker} <= {self.stronger} :- {listed(self.body)}."


@dataclass
class Relation:
    name: str
    kinds: tuple
    qualifier: str = ""
    facts: list = field(default_factory=list)
    has_fact_file: bool = False
    rules: list = field(default_factory=list)
    subsumptions: list = field(default_factory=list)
    directive: Optional[str] = None  # output or printsize

    def row_text(self, row):
        return "\t".join(map(file_text, row, self.kinds)) if row else "()"

    def lines(self):
        columns = listed(f"c{n}: {kind}" for n, kind in enumerate(self.kinds))
        yield f".decl {self.name}({columns}) {self.qualifier}".rstrip()
        if self.directive:
            yield f".{self.directive} {self.name}"
        if self.has_fact_file:
            yield f".input {self.name}"
        else:
            for row in self.facts:
                yield f"{self.name}({listed(map(constant_text, row, self.kinds))})."
        yield from map(str, self.rules + self.subsumptions)


def program_files(strata):
    """A program is a list of strata, each a list of relations. Returns its files by name."""
    relations = [relation for stratum in strata for relation in stratum]
    lines = [f".type {name} = [{listed(f'f{n}: {kind}' for n, kind in enumerate(kinds))}]"
             for name, kinds in RECORD_FIELDS.items()]
    lines += [line for relation in relations for line in relation.lines()]
    files = {"program.dl": lines}
    for relation in relations:
        if relation.has_fact_file:
            files[f"{relation.name}.facts"] = map(relation.row_text, relation.facts)
    return {name: "".join(f"{line}\n" for line in lines).encode() for name, lines in files.items()}
