#!/usr/bin/env python3
"""Delimited text as people save it, and each way in which it can be wrong."""

import gzip
import lzma
import unittest

from tests.core.datalog.facts.support import ALONE, SHARED, FactsTest, copying

PAIR = "x: number, y: symbol"
TYPES = ".type List = [head: symbol, tail: List] .type Sum = None {} | Two {a: number, b: symbol}"

# Columns, parameters, the facts, and what is written.
ACCEPTED = [
    (PAIR, "", "\n1\ta\n\n \n\t\n2\tb\r\n\r\n", "1\ta\n2\tb\n"),
    (PAIR, "", "1\t a \n2\t\n3\tb\rc\n", "1\t a \n2\t\n3\tb\rc\n"),
    (PAIR, "", "1\ta\t\t\n", "1\ta\n"),
    (PAIR, "", "", ""),
    (PAIR, "", "\ufeff", ""),
    (PAIR, "", b"1\t\xe9\xff\n", b"1\t\xe9\xff\n"),
    (PAIR, "", "1\tfirst\n2\tsecond\n".encode("utf-16-be"), "1\tfirst\n2\tsecond\n"),
    (PAIR, "", gzip.compress(b"1\t") + gzip.compress(b"a\n") + bytes(9), "1\ta\n"),
    (PAIR, "headers=true", "\n\t\nx\ty\n1\ta\n", "1\ta\n"),
    (PAIR, "headers=true", "x\ty", ""),
    (PAIR, 'columns="2:0"', "a\tskipped\t1\tmore\n", "1\ta\n"),
    (PAIR, 'delimiter=","', "1,a[1,2]\n2,(\n", "1\ta[1,2]\n2\t(\n"),
    (PAIR, "rfc4180=true, headers=true", '"x\n",y\n"1","a,""b"""\n,\n2,5"\n', '1\ta,"b"\n2\t5"\n'),
    (PAIR, "rfc4180=true", '1,"a\nb"\r2,c\r', "1\ta\nb\n2\tc\n"),
    (PAIR, "rfc4180=true", '1,a\rb\n2,"c"\n3,""\r\n', "1\ta\rb\n2\tc\n3\t\n"),
    ("x: symbol", "", "a\n\n", "\na\n"),
    ("x: symbol", 'delimiter="\\n"', "a\tb\n", "a\tb\n"),
    ("x: symbol, y: symbol", "", "\n\t\n", "\t\n"),
    ("x: number", "", "\n+1\n 2 \n003\n-0\n-2147483648\n2147483647\n000000000004\n",
     "-2147483648\n0\n1\n2\n3\n4\n2147483647\n"),
    ("x: unsigned", "", "0xff\n0b11\n4294967295\n", "3\n255\n4294967295\n"),
    ("x: float", "", "0.1\n1e10\n-inf\n.5\n3\n", "-inf\n0.100000001\n0.5\n3\n1e+10\n"),
    ("x: List", "", '[ "a,\\"]" , [b c ,nil ] ]\nnil\n', 'nil\n[a,"], [b c , nil]]\n'),
    ("x: Sum, y: List", 'delimiter=", "', "$Two(1, a), [b, nil]\n$None(), nil\n",
     "$None\tnil\n$Two(1, a)\t[b, nil]\n"),
    ("", "", "()\n", "()\n"),
    ("", "", "\n", "()\n"),
    ("", "", "", ""),
]

# Columns, parameters, the facts, the place of the error, and words in it.
REFUSED = [
    (PAIR, "", "1\ta\n2\n", "2:2", "A needs 2 fields, but this row has 1"),
    (PAIR, "", "1,a\n", "1:4", 'delimiter=","'),
    (PAIR, "", "1;a,b\n", "1:6", 'delimiter=";"'),
    (PAIR, "", "1 a\n", "1:4", 'delimiter=" "'),
    (PAIR, "", '1,"a"\n', "1:6", "rfc4180=true"),
    (PAIR, "", '"1"\ta\n', "1:1", "rfc4180=true"),
    (PAIR, "", "x\ty\n1\ta\n", "1:1", "headers=true"),
    (PAIR, "headers=true", "Title\nx\ty\n1\ta\n", "2:1", "skips one line"),
    (PAIR, "", "1\ta\nn/a\tb\n", "2:1", "missing values"),
    (PAIR, "", "1\ta\n\u22121\tb\n", "2:1", "ASCII"),
    (PAIR, "", "1\ta\n# note\n", "2:7", "comments"),
    (PAIR, "", "1\ta\n\tb\n", "2:1", "the field is empty"),
    (PAIR, "", "1\ta\n1.5\tb\n", "2:2", "declare the column as float"),
    (PAIR, "", "1\ta\n0x1\tb\n", "2:2", "only an unsigned column"),
    (PAIR, "", "1\ta\n1:\tb\n", "2:2", "column `x` of A: expected a number"),
    (PAIR, "", "1\ta\n-\tb\n", "2:1", "expected a number"),
    (PAIR, "", "1\ta\n2147483648\tb\n", "2:1", "out of range"),
    (PAIR, "", "1\ta\n-2147483649\tb\n", "2:1", "out of range"),
    (PAIR, "", "1\ta\n9x99999999\tb\n", "2:2", "expected a number"),
    (PAIR, 'delimiter=","', "1,a\n2,b]\n", "2:4", "has no partner"),
    (PAIR, "rfc4180=true", '1,"a\nb"\n2,"c\n3,d\n', "3:3", "never closed"),
    (PAIR, "rfc4180=true", '1,"a\nb"c\n', "2:3", "after the closing quote"),
    (PAIR, "", "1\ta\n2\tb\n".encode("utf-16") + b"\x00\xd8\n\x00", "3:1", "not valid UTF-16"),
    (PAIR, "", gzip.compress(b"1\ta\n2\tb\n")[:-3], "3:1", "cut short"),
    (PAIR, "", gzip.compress(b"1\ta\n") + b"junk", "2:1", "damaged"),
    ("x: unsigned", "", "1\n4294967296\n", "2:1", "out of range"),
    ("x: unsigned", "", "1\n-1\n", "2:1", "out of range"),
    ("x: float", "", "1\n1e39\n", "2:1", "out of range"),
    ("x: float", "", "1\n1,5\n", "2:2", "decimal point"),
    ("x: number", "", "1\n2\r3\n", "2:3", "line ends"),
    ("x: List", "", "[a, nil\n", "1:8", "expected `]` after 2 fields"),
    ("x: List", "", "[a]\n", "1:3", "the field `tail`"),
    ("x: List", "", '["a, nil]\n', "1:2", "never closed"),
    ("x: List", "", "nil nil\n", "1:5", "unexpected text"),
    ("x: Sum", "", "$Three\n", "1:2", "no branch `Three`"),
    ("x: Sum", "", "$Two\n", "1:5", "expected `(`"),
    ("x: Sum", "", "$None(1)\n", "1:7", "has no fields"),
]

BAD_PARAMETERS = [
    ("IO=stdout", "cannot read with IO=stdout"),
    ('delimiter=""', "cannot be empty"),
    ('rfc4180=true, delimiter="\\""', "cannot hold a quote"),
    ('columns="0"', "must list 2 different fields"),
    ('columns="1:1"', "must list 2 different fields"),
    ('columns="0,1"', "separated by colons"),
    ('filename="absent"', "cannot read absent: No such file"),
    ('filename="."', "Is a directory"),
]


class DelimitedTest(FactsTest):
    def test_accepted(self):
        for columns, parameters, facts, expected in ACCEPTED:
            with self.subTest(facts=facts):
                self.check_copy(copying(columns, parameters, "", TYPES), facts, expected)

    def test_refused(self):
        for columns, parameters, facts, place, words in REFUSED:
            with self.subTest(facts=facts):
                self.put("A.facts", facts)
                self.reject(copying(columns, parameters, "", TYPES), f"A.facts:{place}: error: ",
                            words)
                self.assertEqual(self.names(), ["A.facts", "p.dl"])

    def test_bad_parameters(self):
        self.put("A.facts", "")
        for parameters, words in BAD_PARAMETERS:
            with self.subTest(parameters=parameters):
                self.reject(copying(PAIR, parameters), "p.dl:3:", words)

    def test_another_format_is_named(self):
        self.put("A.facts", lzma.compress(b"a\n"))
        self.reject(copying("x: symbol"), "compressed with xz")

    def test_the_first_bad_line_is_reported(self):
        for first_bad in (300, 1777, 2999):
            rows = [f"{n}\t{'s' * (n % 150)}\n" for n in range(3000)]
            rows[first_bad:] = ["12x\tbad\n"] * (3000 - first_bad)
            facts = "".join(rows).encode()
            expected = (f"A.facts:{first_bad + 1}:3: error: column `x` of A: expected a number\n"
                        "12x\tbad\n  ^\n")
            for packed, flags in ((facts, ALONE), (facts, SHARED), (gzip.compress(facts), SHARED)):
                self.put("A.facts", packed)
                self.assertEqual(self.reject(copying(PAIR), flags=flags), expected)

    def test_an_unread_column_is_still_checked(self):
        program = TYPES + """
            .decl A(x: number, y: symbol, z: List) .input A
            .decl B(y: symbol) .output B
            B(y) :- A(_, y, _)."""
        self.put("A.facts", "1\ta\t[b, nil]\n2\ta\tnil\n")
        self.accept(program)
        self.assertEqual(self.get("B.csv"), b"a\n")
        self.put("A.facts", "1\ta\tnil\n2\ta\t[b\n")
        self.reject(program, "A.facts:2:7: error: column `z`")

    def test_what_is_ignored_gives_a_warning(self):
        self.put("A.facts", "from\tto\n" + "a\tb\n" * 200 + "c\td\te\n" * 200)
        program = copying("from: symbol, to: symbol", "header=true, rfc4180=yes")
        said = self.accept(program).stderr.decode()
        for words in ("`header` has no effect", "taken as rfc4180=false", "A.facts:1:1: warning",
                      "A.facts:202:5: warning: A has 2 columns"):
            self.assertEqual(said.count(words), 1, said)
        self.assertEqual(self.get("A.csv"), b"a\tb\nc\td\nfrom\tto\n")
        self.assertEqual(self.accept(program, ["-w"]).stderr, b"")

    def test_a_header_in_another_order_gives_a_warning(self):
        self.put("A.facts", "To\tid\tFrom\r\na\t1\tb\r\n")
        said = self.accept(copying("from: symbol, to: symbol", "headers=true")).stderr
        self.assertIn(b'columns="2:0"', said)
        program = copying("from: symbol, to: symbol", 'headers=true, columns="2:0"')
        self.check_copy(program, self.get("A.facts"), "b\ta\n")

    def test_a_doubtful_header_gives_a_warning(self):
        self.put("A.facts", "\n1\ta\n2\tb\n")
        self.assertIn(b"A.facts:2:1: warning", self.accept(copying(PAIR, "headers=true")).stderr)

    def test_long_lines_wide_rows_and_deep_records(self):
        rows = "".join(f"{n}\t{'x' * size}\n" for n, size in enumerate([1, 20000, 3, 300000, 2]))
        self.check_copy(copying(PAIR), rows, rows)
        rows = "".join("\t".join([letter] * 1024) + "\n" for letter in "abc")
        self.check_copy(copying(", ".join(f"c{n}: symbol" for n in range(1024))), rows, rows)
        rows = "".join("[a, " * 50000 + end + "]" * 50000 + "\n" for end in ("nil", "[b, nil]"))
        self.check_copy(copying("x: List", types=TYPES), rows, rows)

    def test_quoted_output(self):
        writing = "rfc4180=true, headers=true"
        self.check_copy(copying("x: symbol, y: List, z: number", "", writing, TYPES),
                        'a"b\t["c\\"", nil]\t1\n', 'x,y,z\n"a""b","[""c\\"""", nil]",1\n')

    def test_standard_output(self):
        program = '.decl A(x: number, y: symbol) A(2, "b"). A(-1, "a"). .output A'
        rows = "===============\n-1\ta\n2\tb\n===============\n"
        self.assertEqual(self.accept(program, ["-D-"]).stdout.decode(),
                         "---------------\nA\nx\ty\n" + rows)
        self.assertEqual(self.accept(program + '(IO=stdout, name="B")').stdout.decode(),
                         "---------------\nB\n" + rows)
        self.assertEqual(self.accept(program.replace("output", "printsize")).stdout, b"A\t2\n")
        self.assertEqual(self.names(), ["p.dl"])


if __name__ == "__main__":
    unittest.main()
