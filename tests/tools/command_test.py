#!/usr/bin/env python3
"""The flags of the hornpipe command."""

import json
import re
import shlex
import unittest
from pathlib import Path

from tests.harness import engine
from tests.harness.folder import FolderTest

CLOSURE = """\
.decl edge(x: number, y: number)
.input edge
.decl path(x: number, y: number)
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""
EDGES, PATHS = "1\t2\n2\t3\n", "1\t2\n1\t3\n2\t3\n"


class CommandTest(FolderTest):
    def setUp(self):
        super().setUp()
        self.write("p.dl", CLOSURE)
        self.write("edge.facts", EDGES)

    def statistics(self, *arguments):
        self.succeed("--stats=s.json", *arguments)
        return json.loads(self.read("s.json"))

    def test_the_example_runs_as_its_comment_says(self):
        text = Path("docs/examples/points-to.dl").read_text()
        arguments = shlex.split(re.search(r"tools/dev run (.*)", text)[1])
        self.assertEqual(engine.run(engine.pool_flags(arguments)).stdout.decode().splitlines(), [
            "-" * 15, "PointsTo", "variable\tobject", "=" * 15, "box\tBox", "cat\tCat", "dog\tDog",
            "pet\tCat", "pet\tDog", "same\tBox", "=" * 15])

    def test_help_fits_a_screen_and_names_real_flags(self):
        text = self.succeed("--help")[0]
        self.assertLessEqual(len(text.splitlines()), 24)
        self.assertLessEqual(max(map(len, text.splitlines())), 80)
        for flag in set(re.findall(r"(?<![\w-])--?[A-Za-z][a-z-]*", text)):
            self.assertNotIn(b"not an option", engine.run([flag]).stderr)

    def test_version(self):
        self.assertRegex(self.succeed("--version")[0], r"^hornpipe \d+\.\d+\.\d+\n$")

    def test_directories_in_every_spelling(self):
        self.write("in put/edge.facts", "5\t6\n")
        for flags in (["-F", "in put", "-D", "out"], ["-Fin put/", "-Dout/"],
                      ["--fact-dir=in put", "--output-dir", "out"],
                      ["-Pfact-dir:in put", "--pragma=output-dir:out", "-Punknown"]):
            self.write("out/path.csv", "")
            self.assertEqual(self.succeed("p.dl", *flags), ("", ""))
            self.assertEqual(self.read("out/path.csv"), "5\t6\n")

    def test_flags_override_pragmas(self):
        self.write("in/edge.facts", "5\t6\n")
        self.write("out/path.csv", "")
        self.write("p.dl", '.pragma "fact-dir" "in"\n.pragma "output-dir" "out"\n'
                   '.pragma "jobs" "3"\n' + CLOSURE)
        self.assertEqual(len(self.statistics("p.dl")["workers"]), 3)
        self.assertEqual(self.read("out/path.csv"), "5\t6\n")
        self.assertEqual(len(self.statistics("-F.", "-D.", "-j1", "p.dl")["workers"]), 1)
        self.assertEqual(self.read("path.csv"), PATHS)

    def test_flags_that_steer_only_souffles_compiler_are_accepted(self):
        self.succeed("-c", "-Cv", "-m*", "--magic-transform-exclude=path", "-z", "Some", "-Wall",
                     "--inline-exclude=path", "--wno=all", "-jauto", "-j0", "p.dl")
        self.assertEqual(self.read("path.csv"), PATHS)

    def test_other_flags_are_refused_by_name(self):
        for flags in (["-o", "x"], ["-g", "x.cpp"], ["-t", "explain"], ["-p", "log"], ["-x"],
                      ["--generate", "x"], ["--swig", "java"], ["--live-profile"],
                      ["--show=initial-ram"], ["--no-such-flag"], ["--jobs"], ["-F"]):
            self.refuse(["p.dl", *flags], f"hornpipe: error: {flags[0]} ")
        self.refuse(["--sync=yes", "p.dl"], "--sync takes no value")
        self.assertEqual(self.names(), ["edge.facts", "p.dl"])

    def test_bad_values(self):
        for name, values in {"jobs": ["-1", "two", "2x", "", "4097", "18446744073709551617"],
                             "groups": ["1.5"], "io": ["epoll"], "ring-slots": ["99999"],
                             "parallel-threshold": ["x"],
                             "memory-limit": ["", "0", "G", "-1G", "1X", "1Gx", "9" * 30]}.items():
            for value in values:
                self.refuse([f"--{name}={value}", "p.dl"], f"{name} must be", f"not '{value}'")

    def test_missing_and_surplus_files(self):
        self.refuse([], "no program")
        self.refuse(["absent.dl"], "absent.dl", "No such file")
        self.refuse(["p.dl", "q.dl"], "q.dl follows p.dl")
        self.refuse(["-Fabsent", "p.dl"], "absent")
        self.refuse(["-Dabsent", "p.dl"], "absent")
        self.refuse(["--stats=absent/s.json", "p.dl"], "absent/s.json")

    def test_check_reads_no_facts_and_writes_nothing(self):
        (self.folder / "edge.facts").unlink()
        self.assertEqual(self.succeed("--check", "p.dl"), ("", ""))
        self.assertEqual(self.names(), ["p.dl"])
        self.write("p.dl", CLOSURE + "path(x, y) :- edge(x, _).\n")
        self.refuse(["--check", "p.dl"], "p.dl:7:")

    def test_parse_errors_looks_at_syntax_alone(self):
        self.write("names.dl", "a(1).\n")
        self.write("syntax.dl", "\na(1\n")
        for flag in ("--show=parse-errors", "--parse-errors"):
            self.assertEqual(self.succeed(flag, "names.dl"), ("", ""))
            self.refuse([flag, "syntax.dl"], "syntax.dl:")

    def test_warnings_and_their_silencing(self):
        program = ('.decl a, b(x: symbol)\n.output a\nb("x").\n'
                   'a(substr(x, 9, 1)) :- b(x), b(unused).\n')
        self.write("p.dl", program)
        self.assertRegex(self.succeed("p.dl")[1], r"(?s)^p.dl:4:\d+: warning.*unused.*substr st")
        self.assertEqual(self.succeed("-w", "p.dl"), ("", ""))
        self.write("p.dl", '.pragma "no-warn"\n' + program)
        self.assertEqual(self.succeed("p.dl"), ("", ""))

    def test_macros_and_include_directories(self):
        self.write("one/a.dl", ".decl a(x: number)\n")
        self.write("two/b.dl", ".output a\n")
        self.write("p.dl", '#include "a.dl"\n#include "b.dl"\na(X + Y + Z).\n')
        self.succeed("-Ione", "--include-dir=two", "-M", "X=10 Y", "--macro=Z=100", "p.dl")
        self.assertEqual(self.read("a.csv"), "111\n")
        self.refuse(["--no-preprocessor", "-Ione", "-Itwo", "p.dl"], "p.dl:")

    def test_topology(self):
        text = self.succeed("--topology", "-j6", "--groups=3", "--memory-limit=1.5GiB")[0]
        self.assertIn("groups: 3\n", text)
        self.assertIn("memory limit: 1536 MiB\n", text)
        self.assertEqual(re.findall(r"^ +(\d+) +(\d+) ", text, re.MULTILINE),
                         [(str(worker), str(worker // 2)) for worker in range(6)])

    def test_statistics(self):
        self.write("edge.facts", "".join(f"{n}\t{n * 7 % 500}\n" for n in range(2000)))
        flags = ["-j4", "--groups=2", "--io=futex", "--parallel-threshold=1", "p.dl"]
        found = self.statistics(*flags)
        self.assertEqual([worker["group"] for worker in found["workers"]], [0, 0, 1, 1])
        self.assertFalse(found["uses_uring"])
        self.assertTrue(0 < found["serial_share"] < 1)
        for key in ("tuples", "bytes_within_group", "bytes_across_groups", "pages"):
            self.assertGreater(found["total"][key], 0, key)
            self.assertEqual(found["total"][key], sum(worker[key] for worker in found["workers"]))
        self.assertRegex(self.succeed("--stats", *flags)[1], r"(?s)^worker .* % serial")

    def test_explain_and_profile_name_the_rules(self):
        for flag in ("--explain", "--profile"):
            self.assertIn("p.dl:6", self.succeed(flag, "p.dl")[1])
            self.assertEqual(self.read("path.csv"), PATHS)

    def test_timeline(self):
        self.succeed("-j2", "--parallel-threshold=1", "--profile=t.json", "p.dl")
        trace = json.loads(self.read("t.json"))
        events = trace["traceEvents"] if isinstance(trace, dict) else trace
        self.assertEqual({event["tid"] for event in events if event["ph"] == "X"}, {0, 1})


if __name__ == "__main__":
    unittest.main()
