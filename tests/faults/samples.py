"""A small program in each language, and the means to run it with a fault (see plan.h)."""

import contextlib
import dataclasses
import gzip
import os
import sqlite3
import subprocess
import time
from pathlib import Path

from tests.harness import case, engine
from tests.harness.folder import FolderTest

FAULTY = engine.BINARY.parent.parent / "tests/faults/faulty"
OLD = b"old\n"

# With HORNPIPE_EVERY=1 a test strikes at every allocation, and not at a sample. That takes minutes.
EVERY = bool(os.environ.get("HORNPIPE_EVERY"))


@dataclasses.dataclass
class Sample:
    arguments: list
    files: dict
    printed: bytes
    written: dict = dataclasses.field(default_factory=dict)
    stdin: bytes = b""


def database(script):
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script)
        return connection.serialize()


DATALOG = Sample(
    ["-Dout", "p.dl"],
    {"p.dl": b"""
        .include "edge.dl"
        .decl path(x: number, y: number) .output path
        path(x, y) :- edge(x, y).
        path(x, z) :- path(x, y), edge(y, z), !edge(z, x).
        .decl total(n: number) .output total .printsize total
        total(n) :- n = count : path(_, _).""",
     "edge.dl": b".decl edge(x: number, y: number) .input edge",
     "edge.facts": b"1\t2\n2\t3\n3\t4\n"},
    b"total\t1\n",
    {"out/path.csv": b"1\t2\n1\t3\n1\t4\n2\t3\n2\t4\n3\t4\n", "out/total.csv": b"6\n"})

# What goes through zlib, Jansson, SQLite, PCRE2 and cpp.
FORMATS = Sample(
    ["-Dout", "p.dl"],
    {"p.dl": b"""#define WORD [text: symbol]
        .type Word = WORD
        .decl a(x: symbol) .input a .input a(IO=jsonfile) .input a(IO=sqlite)
        .decl b(x: Word) .output b(compress=true) .output b(IO=json) .output b(IO=sqlite)
        b([x]) :- a(x), match("[a-z]+", x).""",
     "a.facts": gzip.compress(b"zlib\n7\n"),
     "a.json": b'[{"x": "jansson"}]',
     "a.sqlite": database("CREATE TABLE a (x); INSERT INTO a VALUES ('sqlite')")},
    b'[[["jansson"]],\n[["sqlite"]],\n[["zlib"]]]\n',
    {"out/b.csv.gz": b"[jansson]\n[sqlite]\n[zlib]\n",
     "out/b.sqlite": b'["jansson"]\n["sqlite"]\n["zlib"]\n'})

LONG = b"c" * 9000  # outgrows a stream's first buffer
WATCH = Sample(
    ["--watch", "p.dl"],
    {"p.dl": b""".decl e, p(x: symbol, y: symbol) .output p
        p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z)."""},
    b"commit\n+p\ta\tb\n+p\ta\tc\n+p\tb\tc\ncommit\n-p\ta\tb\n-p\ta\tc\ncommit\n"
    .replace(b"\tc", b"\t" + LONG),
    stdin=b"+e\ta\tb\n+e\tb\t" + LONG + b"\ncommit\n-e\ta\tb\ncommit\n")

PROLOG = Sample(
    ["p.pl", "-g", "main"],
    {"p.pl": """
        :- dynamic seen/1.
        power(N, P) :- P is 7 ^ N.
        main :-
            open('terms', read, In), read(In, Été), close(In), assertz(seen(Été)),
            ( power(30, A) & power(29, B) ), Q is A // B,
            findall(X, retract(seen(X)), Xs),
            catch(throw(ball), ball, true),
            format("~w ~w ~w~n", [A, Q, Xs]).""".encode(),
     "terms": b"f(12345678901234567890123, 0.5).\n"},
    b"22539340290692258087863249 7 [f(12345678901234567890123,0.5)]\n")

KL1 = Sample(
    ["p.kl1"],
    {"p.kl1": b"""
        :- module main.
        main :- count(3, Ns)@node(1), sum(Ns, 0, Sum), show(Sum).
        count(0, Ns) :- Ns = [].
        count(N, Ns) :- N > 0 | Ns = [N|Rest], M := N - 1, count(M, Rest).
        sum([], A, Sum) :- Sum = A.
        sum([N|Ns], A, Sum) :- B := A + N, sum(Ns, B, Sum).
        show(Sum) :- wait(Sum) | klicio:klicio([stdout(normal(Out))]), Out = [putt({Sum}), nl]."""},
    b"{6}\n")

SAMPLES = [DATALOG, FORMATS, WATCH, PROLOG, KL1]
PARALLEL = ["-j3", "--parallel-threshold=1"]


def contents(path):
    """What an output says, whatever its format."""
    if path.suffix == ".sqlite":
        with contextlib.closing(sqlite3.connect(path)) as connection:
            return "".join(f"{x}\n" for x, in connection.execute("SELECT * FROM b")).encode()
    data = path.read_bytes()
    return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data


def states(session):
    """The state letter of each living process of a session."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if int(fields[3]) == session and fields[0] != "Z":
                found[int(path.parent.name)] = fields[0]
    return found


def spread(items, count):
    """At most `count` of the items, evenly spaced."""
    return items if EVERY else items[::len(items) // count + 1]


class FaultTest(FolderTest):
    def prepare(self, sample):
        """Every output but a database has an older file in its place."""
        self.sample = sample
        self.older = {name: OLD for name in sample.written if not name.endswith(".sqlite")}
        for path in self.folder.glob("out/*"):
            path.unlink()
        case.write_files(self.folder, {**sample.files, **self.older})

    def start(self, flags, binary=FAULTY, variables=None, **options):
        (self.folder / "report").write_bytes(b"")
        environment = {**os.environ, "REPORT": "report", **(variables or {})}
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        if self.sample.arguments[0].endswith((".pl", ".kl1")):
            flags = [flag for flag in flags if not flag.startswith("--parallel-threshold")]
        return subprocess.Popen([binary, *flags, *self.sample.arguments], cwd=self.folder,
                                env=environment, start_new_session=True, **{**streams, **options})

    def finish(self, process):
        """The streams end only when every process that inherited them has."""
        with process:
            try:
                out, said = process.communicate(self.sample.stdin, engine.TIMEOUT_SECONDS)
            finally:
                process.kill()
        said = (said or b"").decode(errors="replace")
        self.assertNotRegex(said, "Sanitizer|runtime error:")
        return subprocess.CompletedProcess(process.args, process.returncode, out, said)

    def run_with(self, flags, **variables):
        return self.finish(self.start(flags, variables={k: str(v) for k, v in variables.items()}))

    def report(self, kind):
        lines = [line.split() for line in self.read("report").splitlines()]
        return [[int(word) for word in line[1:]] for line in lines if line[0] == kind]

    def outputs(self):
        return {f"out/{path.name}": contents(path) for path in self.folder.glob("out/*")}

    def assert_right(self, done):
        self.assertEqual((done.returncode, done.stdout), (0, self.sample.printed), done.stderr)
        self.assertEqual(self.outputs(), self.sample.written)

    def assert_refused(self, done, cause):
        self.assertIn(done.returncode, (1, 2), done.stderr)
        self.assertRegex(done.stderr, cause)
        self.assertEqual(self.outputs(), self.older)

    def wait_until(self, condition):
        deadline = time.monotonic() + engine.TIMEOUT_SECONDS
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.005)
