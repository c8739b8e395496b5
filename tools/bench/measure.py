"""What every suite of benchmarks shares: its settings, its results, and timing a process."""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional, Sequence, Union

Command = Sequence[Union[str, Path]]
STOPWATCH = Path(__file__).with_name("stopwatch")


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
    with tempfile.NamedTemporaryFile("r") as report:
        done = subprocess.run([STOPWATCH, report.name, *command], stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, errors="replace")
        if done.returncode != 0:
            raise Failure(done.stderr.strip())
        seconds, cpu_seconds, kibibytes, status = report.read().split()
    return Finished(float(seconds), float(cpu_seconds), int(kibibytes) / 1024,
                    os.waitstatus_to_exitcode(int(status)), done.stdout, done.stderr)
