"""Whole runs of Datalog programs, reading included, beside Soufflé's."""

import hashlib
import json
import shutil
import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Callable

from tools.bench import fingerprint, workloads
from tools.bench.measure import (Benchmark, Command, Failure, Finished, Result, Settings,
                                 run_process)

PROGRAMS = Path(__file__).parent / "programs"

# Given a finished run and its output folder, raises Failure if the result is wrong.
Check = Callable[[Finished, Path], None]


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def run_checked(command: Command, check: Check) -> Finished:
    with tempfile.TemporaryDirectory() as outputs:
        finished = run_process([*command, "-D", outputs]).checked()
        check(finished, Path(outputs))
    return finished


def time_runs(command: Command, check: Check, count: int) -> tuple[float, float, float]:
    runs = [run_checked(command, check) for _ in range(count)]
    return (statistics.median(run.seconds for run in runs),
            statistics.median(run.cpu_seconds for run in runs), max(run.megabytes for run in runs))


def time_hornpipe(settings: Settings, program: Path, facts: Path, check: Check,
                  jobs: int) -> Result:
    """No one process sees all of a pool's memory, so a first, untimed run asks the pool."""
    command: Command = [settings.hornpipe, "-w", f"-j{jobs}", "-F", facts, program]
    with tempfile.NamedTemporaryFile() as report:
        run_checked([*command, f"--stats={report.name}"], check)
        pool_megabytes = json.loads(Path(report.name).read_text())["peak_memory"] / 2**20
    seconds, cpu_seconds, megabytes = time_runs(command, check, settings.runs)
    return Result("hornpipe", jobs, seconds, cpu_seconds, max(megabytes, pool_megabytes))


def time_souffle(settings: Settings, program: Path, facts: Path, check: Check) -> Result:
    """The time to compile is not counted."""
    jobs = max(settings.jobs)
    command: Command = ["souffle", "-w", program]
    if settings.souffle == "compiled":
        version = run_process(["souffle", "--version"]).stdout
        binary = settings.cache / f"souffle-{digest(version.encode(), program.read_bytes())}"
        if not binary.exists():
            run_process([*command, "-j2", "-o", binary]).checked()
        command = [binary]
    figures = time_runs([*command, f"-j{jobs}", "-F", facts], check, settings.runs)
    return Result(f"souffle, {settings.souffle}", jobs, *figures, is_peer=True)


def time_all(settings: Settings, program: Path, facts: Path, check: Check) -> list[Result]:
    results = [time_hornpipe(settings, program, facts, check, jobs) for jobs in settings.jobs]
    if settings.souffle != "off" and shutil.which("souffle"):
        results.append(time_souffle(settings, program, facts, check))
    return results


# ---- Generated inputs.

def generate(name: str, folder: Path, scale: float) -> None:
    folder.mkdir(exist_ok=True)
    expected = workloads.WORKLOADS[name].generate(workloads.Inputs(folder, scale))
    (folder / "expected.new").write_text(json.dumps(expected, default=vars))
    (folder / "expected.new").rename(folder / "expected.json")


def prepare(settings: Settings, name: str) -> tuple[Path, workloads.Expected]:
    sources = (Path(module.__file__ or "").read_bytes() for module in (workloads, fingerprint))
    folder = settings.cache / f"{name}-{settings.scale:g}-{digest(*sources)}"
    if not (folder / "expected.json").exists():
        generate(name, folder, settings.scale)
    expected = json.loads((folder / "expected.json").read_text())
    return folder, {key: fingerprint.Fingerprint(**value) for key, value in expected.items()}


def check_sizes(expected: workloads.Expected, finished: Finished, _: Path) -> None:
    sizes = sorted(f"{name}\t{wanted.size}" for name, wanted in expected.items())
    if sorted(finished.stdout.splitlines()) != sizes:
        raise Failure(f"the sizes are {finished.stdout!r}, not {sizes}")


def check_checksums(expected: workloads.Expected, _: Finished, outputs: Path) -> None:
    for name, wanted in expected.items():
        if (outputs / f"{name}_checksum.csv").read_text() != f"{wanted.checksum}\n":
            raise Failure(f"{name} has the wrong rows")


def run_generated(settings: Settings, name: str) -> list[Result]:
    """Every run has its sizes checked. One more at each worker count has its rows checked."""
    facts, expected = prepare(settings, name)
    program = PROGRAMS / workloads.WORKLOADS[name].program
    with tempfile.NamedTemporaryFile("w", suffix=".dl") as checking:
        print(program.read_text(), fingerprint.checksum_rules(expected), file=checking, flush=True)
        for jobs in settings.jobs:
            run_checked([settings.hornpipe, f"-j{jobs}", "-F", facts, checking.name],
                        partial(check_checksums, expected))
    return time_all(settings, program, facts, partial(check_sizes, expected))


# ---- The user's programs and facts.

def unordered_digest(path: Path) -> int:
    with open(path, "rb") as lines:
        return sum(map(hash, lines))


def run_given(settings: Settings, program: Path) -> list[Result]:
    """The right result is unknown, so all runs must agree, Soufflé's among them."""
    seen = set()

    def check(finished: Finished, outputs: Path) -> None:
        files = frozenset((path.name, unordered_digest(path)) for path in outputs.iterdir())
        seen.add((tuple(sorted(finished.stdout.splitlines())), files))
        if len(seen) > 1:
            raise Failure("two runs disagree")

    facts = program.parent / "facts"
    return time_all(settings, program, facts if facts.is_dir() else program.parent, check)


def benchmarks(settings: Settings) -> list[Benchmark]:
    if settings.data is None:
        return [Benchmark(name, partial(run_generated, settings, name))
                for name in workloads.WORKLOADS]
    programs = sorted([*settings.data.glob("*.dl"), *settings.data.glob("*/*.dl")])
    return [Benchmark(str(program.relative_to(settings.data).with_suffix("")),
                      partial(run_given, settings, program)) for program in programs]
