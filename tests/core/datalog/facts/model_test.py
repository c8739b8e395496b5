#!/usr/bin/env python3
"""Random relations go through every format, and must come out as a model in Python has them."""

import csv
import gzip
import io
import random
import struct
import unittest

from tests.core.datalog.facts.support import ALONE, SHARED, FactsTest, copying
from tests.harness import engine

TYPES = """
.type List = [head: symbol, tail: List]
.type Tree = Leaf {} | Node {left: Tree, weight: number, right: Tree}
.type Colour = Red {} | Green {} | Blue {}
"""
KINDS = ["number", "unsigned", "float", "symbol", "symbol", "List", "Tree", "Colour"]
SEEDS = range(5 if engine.SANITIZER else 15)


def draw_symbol(draw, letters):
    prefix = draw.choice(["", "", "a/long/prefix/that/many/share/", "seven77", "x" * 200])
    return prefix + "".join(draw.choices(letters, k=draw.randrange(1, 10)))


def draw_value(draw, kind, letters, depth=0):
    """Returns a key that sorts as the value must, and the value's text."""
    if kind in ("number", "unsigned"):
        bits = draw.choice([2, 10, 27, 32])
        value = draw.getrandbits(bits) - (2 ** (bits - 1) if kind == "number" else 0)
        return value, str(value)
    if kind == "float":
        value = draw.uniform(-1, 1) * 10.0 ** draw.randrange(-12, 12)
        value = struct.unpack("f", struct.pack("f", value))[0]
        return value, f"{value:.9g}"
    if kind == "symbol":
        value = draw_symbol(draw, letters)
        return value.encode(), value
    if kind == "Colour":
        name = draw.choice(["Red", "Green", "Blue"])
        return name, "$" + name
    if draw.random() < 0.3 + depth / 5:
        return (), "nil" if kind == "List" else "$Leaf"
    parts = ["symbol", "List"] if kind == "List" else ["Tree", "number", "Tree"]
    keys, texts = zip(*(draw_value(draw, part, "ab", depth + 1) for part in parts))
    return keys, ("[{}]" if kind == "List" else "$Node({})").format(", ".join(texts))


class Relation:
    def __init__(self, seed, letters="ab z\0é\"',"):
        self.draw = draw = random.Random(seed)
        kinds = draw.choices(KINDS, k=draw.randrange(1, 6))
        pools = [[draw_value(draw, kind, letters) for _ in range(draw.choice([2, 30, 2000]))]
                 for kind in kinds]
        rows = [[draw.choice(pool) for pool in pools] for _ in range(draw.choice([40, 3000]))]
        self.columns = ", ".join(f"c{n}: {kind}" for n, kind in enumerate(kinds))
        self.rows = [[text for _, text in row] for row in rows]
        self.expected = joined([text for _, text in row] for row in sorted(set(map(tuple, rows))))

    def program(self, reading="", writing=""):
        return copying(self.columns, reading, writing, TYPES)


def joined(rows, delimiter="\t", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


class ModelTest(FactsTest):
    def test_delimiters_line_ends_and_encodings(self):
        for seed in SEEDS:
            with self.subTest(seed=seed):
                relation = Relation(seed, "ab zé𝄞\"',")
                choose = relation.draw.choice
                delimiter, end = choose(["\t", "\t", ";", "<>"]), choose(["\n", "\r\n", "\r"])
                text = joined([["title"]] + relation.rows, delimiter, end)
                text = text.removesuffix(choose(["", end]))
                facts = text.encode(choose(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-32"]))
                escaped = delimiter.replace("\t", "\\t")
                self.check_copy(relation.program(f'delimiter="{escaped}", headers=true'),
                                choose([facts, facts, gzip.compress(facts)]), relation.expected)

    def test_csv_as_python_writes_it(self):
        for seed in SEEDS[::2]:
            with self.subTest(seed=seed):
                relation = Relation(seed, "a\n\",[")
                text = io.StringIO()
                csv.writer(text).writerows(relation.rows)
                self.check_copy(relation.program("rfc4180=true"), text.getvalue(),
                                relation.expected)

    def test_every_format_reads_what_it_wrote(self):
        formats = ["rfc4180=true", "compress=true", "IO=jsonfile", "IO=jsonfile, format=object",
                   "IO=sqlite"]
        for seed in SEEDS:
            with self.subTest(seed=seed):
                relation = Relation(100 + seed)
                self.put("A.facts", joined([["title"]] + relation.rows))
                written = []
                middle = f'{formats[seed % len(formats)]}, filename="middle"'
                for flags in (ALONE, SHARED):
                    (self.folder / "middle").unlink(missing_ok=True)
                    self.accept(relation.program("headers=true", middle), flags)
                    written.append(self.get("middle"))
                self.assertEqual(written[0], written[1])
                self.accept(relation.program(middle))
                self.assertEqual(self.get("A.csv"), relation.expected.encode())

    def test_pieces_of_the_usual_size(self):
        draw = random.Random(0)
        rows = {(draw.randrange(-999, 999), f"node-{draw.randrange(50000)}") for _ in range(90000)}
        expected = "".join(f"{number}\t{name}\n" for number, name in sorted(rows)).encode()
        facts = "".join(f"{number}\t{name}\n" for number, name in rows).encode()
        self.put("A.facts", facts)
        flags = engine.pool_flags(["-j3"])
        self.accept(copying("x: number, y: symbol"), flags)
        self.assertEqual(self.get("A.csv"), expected)
        self.accept(copying("x: number, y: symbol", "IO=stdin", "compress=true"), flags,
                    stdin=facts)
        self.assertEqual(gzip.decompress(self.get("A.csv.gz")), expected)


if __name__ == "__main__":
    unittest.main()
