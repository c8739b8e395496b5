#!/usr/bin/env python3
"""JSON and SQLite."""

import contextlib
import json
import sqlite3
import unittest

from tests.core.datalog.facts.support import FactsTest, copying

TYPES = ".type List = [head: number, tail: List] .type Sum = None {} | One {a: symbol}"
COLUMNS = "s: symbol, u: unsigned, f: float, l: List, t: Sum"
FACTS = 'a"\\\x01\u2028\t4294967295\t0.1\t[1, nil]\t$One(b)\nc\t0\tinf\tnil\t$None\n'

BAD_JSON = [
    ("", "1:1", "expected `[`"),
    ('{"x": 1}', "1:1", "expected `[`"),
    ('[[1, "a"],\n [2]]', "2:2", "`y` of A is missing"),
    ('[[1, "a", 3]]', "1:2", "has 2 fields, but 3 are given"),
    ('[{"x": 1, "why": "a"}]', "1:2", "`y` of A is missing"),
    ('[[1.5, "a"]]', "1:2", "`x` must be a whole number"),
    ('[[2147483648, "a"]]', "1:2", "`x` must be a whole number"),
    ('[["one", "a"]]', "1:2", "expected a number"),
    ("[[1, null]]", "1:2", "`y` must be a string"),
    ('[[1, "a"] [2, "b"]]', "1:11", "expected `,` or `]`"),
    ('[[1, "a"]] x', "1:12", "unexpected text"),
    ("[" + '[1, "a"],\n' * 500 + "[1,\n oops]]", "502:5", "oops"),
    ("[" * 100000, "1:2050", "depth"),
]


class JsonTest(FactsTest):
    def test_lists_and_objects_are_written(self):
        self.put("A.facts", FACTS)
        done = self.accept(copying(COLUMNS, "", "IO=json", TYPES))
        self.assertEqual(done.stdout.decode(),
                         '[["a\\"\\\\\\u0001\\u2028", 4294967295, 0.1, [1, null], '
                         '"$One(\\"b\\")"],\n["c", 0, "inf", null, "$None"]]\n')
        self.accept(copying(COLUMNS, "", "IO=jsonfile, format=object", TYPES))
        self.assertEqual(json.loads(self.get("A.json"))[0]["l"], {"head": 1, "tail": None})

    def test_lists_and_objects_are_read(self):
        text = '\ufeff[{"l": {"tail": null, "head": 2.0}, "u": -1},\r\n [3, [4, null]]]'
        self.accept(copying("u: unsigned, l: List", "IO=json", "", TYPES),
                    stdin=text.encode("utf-16-le"))
        self.assertEqual(self.get("A.csv"), b"3\t[4, nil]\n4294967295\t[2, nil]\n")

    def test_no_columns_and_no_rows(self):
        for text in (b"[null\n]\n", b"[]\n"):
            done = self.accept(copying("", "IO=json", "IO=json"), stdin=text)
            self.assertEqual(done.stdout, text)

    def test_faults(self):
        for text, place, words in BAD_JSON:
            with self.subTest(text=text[:40]):
                self.put("A.json", text)
                self.reject(copying("x: number, y: symbol", "IO=jsonfile"),
                            f"A.json:{place}: error: ", words)


class SqliteTest(FactsTest):
    def sql(self, *statements):
        with contextlib.closing(sqlite3.connect(self.folder / "A.sqlite")) as connection:
            with connection:
                return [connection.execute(statement).fetchall() for statement in statements][-1]

    def test_values_are_usable_from_sql(self):
        self.put("A.facts", FACTS.replace("0.1", "0.5"))
        self.accept(copying(COLUMNS, "", "IO=sqlite", TYPES))
        self.assertEqual(self.sql("SELECT s, u, f, l, t FROM A"),
                         [('a"\\\x01\u2028', 4294967295, 0.5, "[1, nil]", '$One("b")'),
                          ("c", 0, float("inf"), "nil", "$None")])

    def test_names_and_values_stay_text_and_other_tables_stay(self):
        self.sql("CREATE TABLE kept (x)", "INSERT INTO kept VALUES (7)")
        name = "it's \"; DROP TABLE kept; --"
        parameters = 'IO=sqlite, filename="A.sqlite", name="{}"'.format(name.replace('"', '\\"'))
        for facts in ("old\n", name + "\n"):
            self.put("A.facts", facts)
            self.accept(copying("select: symbol", "", parameters))
        self.accept(copying("x: symbol", parameters))
        self.assertEqual(self.get("A.csv"), self.get("A.facts"))
        self.assertEqual(self.sql("SELECT * FROM kept"), [(7,)])

    def test_bits_in_the_layout_of_souffle(self):
        self.sql("CREATE TABLE __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE)",
                 'CREATE TABLE _A ("0" INTEGER, "1" INTEGER)',
                 'CREATE VIEW A AS SELECT "0" AS f, "1" AS u FROM _A',
                 "INSERT INTO _A VALUES (0x3F000000, -1)")
        self.accept(copying("f: float, u: unsigned", "IO=sqlite"))
        self.assertEqual(self.get("A.csv"), b"0.5\t4294967295\n")

    def test_one_new_file_under_two_paths(self):
        self.accept("""
            .decl A, B(x: number) A(1). B(2).
            .output A(IO=sqlite) .output B(IO=sqlite, filename="./A.sqlite")""")
        self.assertEqual(self.sql("SELECT * FROM A, B"), [(1, 2)])

    def test_a_failure_changes_no_table(self):
        self.sql("CREATE TABLE B (x)")
        before = self.get("A.sqlite")
        self.reject("""
            .decl A, B(x: number) A(1). B(x) :- A(x).
            .output A, B(IO=sqlite, filename="A.sqlite")""", "has a table `B`")
        self.assertEqual(self.get("A.sqlite"), before)
        self.assertEqual(self.names(), ["A.sqlite", "p.dl"])

    def test_a_virtual_table(self):
        self.sql("CREATE VIRTUAL TABLE A USING fts5 (x)", "INSERT INTO A VALUES ('found')")
        self.accept(copying("x: symbol", "IO=sqlite"))
        self.assertEqual(self.get("A.csv"), b"found\n")

    def test_a_database_whose_writer_was_killed(self):
        self.sql("CREATE TABLE A (x)", "INSERT INTO A VALUES ('old')")
        with contextlib.closing(sqlite3.connect(self.folder / "A.sqlite")) as writer:
            writer.execute("PRAGMA cache_size = 1")
            writer.executemany("INSERT INTO A VALUES (?)", [("new" * 999,)] * 99)
            left = {name: self.get(name) for name in ("A.sqlite", "A.sqlite-journal")}
        for name, data in left.items():
            self.put(name, data)
        self.accept(copying("x: symbol", "IO=sqlite"))
        self.assertEqual(self.get("A.csv"), b"old\n")

    def test_faults(self):
        self.sql("CREATE TABLE A (x, y)", "INSERT INTO A VALUES (1, 2), (4294967296, NULL)")
        self.reject(copying("x: number, y: symbol", "IO=sqlite"), "row 2", "out of range")
        self.reject(copying("x: symbol, y: number", "IO=sqlite"), "row 2", "NULL for column `y`")
        self.reject(copying("x: symbol, y: symbol, z: symbol", "IO=sqlite"), "needs 3 columns")
        self.reject(copying("x: symbol", 'IO=sqlite, dbname="A.sqlite", name="B"'), "no table")
        self.reject(copying("x: symbol", 'filename="A.sqlite"'), "add IO=sqlite")
        self.reject(copying("x: symbol", 'IO=sqlite, filename="p.dl"'), "not a database")
        self.assertIn(b"only the first 1", self.accept(copying("x: symbol", "IO=sqlite")).stderr)


if __name__ == "__main__":
    unittest.main()
