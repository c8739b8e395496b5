"""A relation's size and checksum, in a form that both Python and a Datalog rule can compute.

The checksum is the sum over the rows of the product of their mixed values, in 32 bits. It ignores
the order of rows, and it factors, so a set of pairs that is held as bitmaps needs no unpacking.
"""

import math
from dataclasses import dataclass
from typing import Iterable, Iterator, Sequence

MASK = 2**32 - 1


@dataclass(frozen=True)
class Fingerprint:
    size: int
    checksum: int
    columns: tuple[str, ...]  # how Datalog makes a number of each column, which stands for {}


def signed(value: int) -> int:
    return (value + 2**31 & MASK) - 2**31


def multiplier(column: int) -> int:
    return 1103515245 + 24690 * column


def mix(value: int, column: int) -> int:
    spread = value * multiplier(column) & MASK
    return spread ^ spread >> 15 | 1


def checksum_rule(name: str, columns: Sequence[str]) -> str:
    """Datalog that writes the checksum of relation NAME to NAME_checksum.csv."""
    variables = [f"c{n}" for n in range(len(columns))]
    spreads = [f"({form.format(variables[n])} * {multiplier(n)})" for n, form in enumerate(columns)]
    product = " * ".join(f"(({spread} bxor ({spread} bshru 15)) bor 1)" for spread in spreads)
    return (f".decl {name}_checksum(value: number)\n.output {name}_checksum\n"
            f"{name}_checksum(s) :- s = sum ({product}) : {name}({', '.join(variables)}).\n")


def checksum_rules(expected: dict[str, Fingerprint]) -> str:
    return "".join(checksum_rule(name, wanted.columns) for name, wanted in expected.items())


def of_rows(rows: Iterable[Sequence[int]], arity: int, column: str = "{}") -> Fingerprint:
    """The rows must be distinct."""
    products = [math.prod(map(mix, row, range(arity))) & MASK for row in rows]
    return Fingerprint(len(products), signed(sum(products)), (column,) * arity)


def members(bitmap: int) -> Iterator[int]:
    digits = bin(bitmap)[:1:-1]
    position = digits.find("1")
    while position >= 0:
        yield position
        position = digits.find("1", position + 1)


def of_bitmaps(bitmaps: Sequence[int], names: Sequence[int]) -> Fingerprint:
    """The pairs (names[a], names[b]) for which bit b of bitmaps[a] is set."""
    width = max(bitmap.bit_length() for bitmap in bitmaps)
    mixed = [mix(name, 1) for name in names[:width]]
    planes = [int("0" + "".join(str(value >> bit & 1) for value in reversed(mixed)), 2)
              for bit in range(32)]
    sums = {bitmap: sum((bitmap & plane).bit_count() << bit for bit, plane in enumerate(planes))
            for bitmap in set(bitmaps)}
    checksum = sum(mix(name, 0) * sums[bitmap] for name, bitmap in zip(names, bitmaps))
    return Fingerprint(sum(map(int.bit_count, bitmaps)), signed(checksum), ("{}", "{}"))
