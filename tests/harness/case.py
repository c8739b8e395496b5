"""An end-to-end case: one plain file. tests/cases/README.md describes the format."""

import codecs
import difflib
import re
import shlex
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

from tests.harness import engine

HEADING = re.compile(rb"^-- (.*?)( \(escaped\))? --\n", re.MULTILINE)
PROGRAM = "program.dl"


@dataclass
class Case:
    files: dict = field(default_factory=dict)
    expected_files: dict = field(default_factory=dict)
    flags: bytes = b""
    stdin: bytes = b""
    stdout: bytes = b""
    stderr: Optional[bytes] = None
    error: Optional[bytes] = None


def parse(text):
    program, *sections = HEADING.split(text)
    case = Case(files={PROGRAM: program})
    for heading, escaped, body in zip(sections[::3], sections[1::3], sections[2::3]):
        if escaped:
            body = codecs.escape_decode(body.replace(b"\n", b""))[0]
        kind, _, name = heading.decode().partition(" ")
        if kind in ("file", "expect") and name:
            (case.files if kind == "file" else case.expected_files)[name] = body
        elif kind in ("flags", "stdin", "stdout", "stderr", "error") and not name:
            setattr(case, kind, body)
        else:
            raise AssertionError(f"unknown section: {heading.decode()}")
    if not (case.expected_files or case.stdout or case.error or case.stderr is not None):
        raise AssertionError("the case expects nothing")
    return case


def check_equal(name, expected, actual):
    if expected != actual:
        wanted, found = ([repr(line) for line in text.splitlines(keepends=True)]
                         for text in (expected, actual))
        lines = difflib.unified_diff(wanted, found, "expected", "actual", lineterm="")
        raise AssertionError(f"{name} differs:\n" + "\n".join(list(lines)[:40]))


def check_mentions(fragments, said):
    if not fragments.strip():
        check_equal("standard error", b"", said)
    position = 0
    for fragment in fragments.splitlines():
        position = said.find(fragment, position)
        if position < 0:
            raise AssertionError(f"standard error lacks {fragment!r}:\n"
                                 + said.decode(errors="replace"))
        position += len(fragment)


def write_files(directory, files):
    for name, content in files.items():
        path = Path(directory, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def read_files(directory):
    return {str(path.relative_to(directory)): path.read_bytes()
            for path in Path(directory).rglob("*") if path.is_file()}


def check(case, layout):
    """Runs the case in a folder of its own, and raises AssertionError if it fails."""
    with tempfile.TemporaryDirectory() as directory:
        write_files(directory, case.files)
        flags = shlex.split(case.flags.decode())
        done = engine.run([*layout, *flags, PROGRAM], directory, case.stdin)
        files = read_files(directory)
    if done.returncode != (0 if case.error is None else 1):
        raise AssertionError(f"exit {done.returncode}:\n{done.stderr.decode(errors='replace')}")
    for fragments in (case.error, case.stderr):
        if fragments is not None:
            check_mentions(fragments, done.stderr)
    check_equal("standard output", case.stdout, done.stdout)
    expected = {**case.files, **case.expected_files}
    if files.keys() != expected.keys():
        raise AssertionError(f"missing files: {sorted(expected.keys() - files.keys())}, "
                             f"unexpected files: {sorted(files.keys() - expected.keys())}")
    for name, content in expected.items():
        check_equal(name, content, files[name])
