"""Starts the hornpipe binary under test: $HORNPIPE, or the one that Bazel built."""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

IN_BAZEL = "TEST_SRCDIR" in os.environ
BINARY = Path(os.environ.get("HORNPIPE") or ("" if IN_BAZEL else "bazel-bin/") + "tools/hornpipe")
BINARY = BINARY.absolute()
SANITIZER = os.environ.get("SANITIZER")
TIMEOUT_SECONDS = 60

# With these, even a tiny program uses every worker and fills every ring.
STRAINED = ["--parallel-threshold=1", "--ring-slots=2"]


def pool_flags(flags):
    """ThreadSanitizer sees only threads."""
    return ["--threads", *flags] if SANITIZER == "thread" else flags


def layouts():
    """The ways to run a program, all of which must give the same bytes."""
    threads = ["-j3", "--threads", "--sync", "--io=futex", "--parallel-threshold=1"]
    grouped = pool_flags(["-j5", "--groups=2", *STRAINED])
    if SANITIZER == "thread":
        return [threads, grouped]
    if SANITIZER:
        return [["-j1"], grouped]
    return [["-j1"], ["-j2"], threads, grouped]


def run(arguments, directory=None, stdin=b"", **options):
    """Returns the finished process. A crash, a hang or a sanitizer's report is an error."""
    command = [str(BINARY), *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    try:
        done = subprocess.run(command, cwd=directory, input=stdin, timeout=TIMEOUT_SECONDS,
                              **options)
    except subprocess.TimeoutExpired:
        raise AssertionError(f"no end after {TIMEOUT_SECONDS} s") from None
    said = (done.stderr or b"").decode(errors="replace")
    if done.returncode not in (0, 1, 2, 3) or "Sanitizer" in said or "runtime error:" in said:
        raise AssertionError(f"crashed with status {done.returncode}:\n{said}")
    return done


@contextlib.contextmanager
def start(arguments, directory, **options):
    """A running process, in a process group of its own as under a shell. It is killed on exit."""
    options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    with subprocess.Popen([BINARY, *arguments], cwd=directory, start_new_session=True,
                          **options) as process:
        try:
            yield process
        finally:
            process.kill()
