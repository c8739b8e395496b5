"""What every suite of benchmarks shares: its settings, its results, and timing a process."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional, Sequence, Union

Command = Sequence[Union[str, Path]]


class Failure(Exception):
    """A run failed, or its result is wrong."""


@dataclass(frozen=True)
class Settings:
    hornpipe: Path
    runfiles: Path  # the root of the workspace's layout, with built programs in it
    cache: Path  # keeps generated inputs and compiled peers between runs
    jobs: Sequence[int]
    runs: int
    scale: float
    souffle: str  # interpreted, compiled or off
    data: Optional[Path]


@dataclass(frozen=True)
class Result:
    engine: str
    jobs: int
    seconds: float  # the median of the runs
    cpu_seconds: Optional[float] = None
    megabytes: Optional[float] = None
    operations: Optional[int] = None  # for a micro-benchmark
    is_peer: bool = False
    remark: Optional[str] = None  # printed in place of a comparison


@dataclass(frozen=True)
class Benchmark:
    """A suite is a function from Settings to a list of these."""
    name: str
    run: Callable[[], list[Result]]


@dataclass(frozen=True)
class Finished:
    seconds: float
    cpu_seconds: float
    megabytes: float  # of the largest process
    status: int
    stdout: str
    stderr: str

    def checked(self) -> "Finished":
        if self.status != 0:
            raise Failure(f"exit {self.status}: {self.stderr.strip()[-400:]}")
        return self


def run_process(command: Command) -> Finished:
    with tempfile.TemporaryFile("w+", errors="replace") as stdout, \
            tempfile.TemporaryFile("w+", errors="replace") as stderr:
        start = time.perf_counter()
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout,
                              stderr=stderr) as process:
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        stdout.seek(0)
        stderr.seek(0)
        return Finished(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024,
                        os.waitstatus_to_exitcode(status), stdout.read(), stderr.read())
