#!/usr/bin/env python3
"""Runs one program with more and more workers, and prints a table of what each run counted."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HEADINGS = ("Workers", "Groups", "Phases", "Wall s", "CPU s", "MiB", "Busiest", "Serial", "Steals",
            "Sleeps", "MiB within", "MiB across", "Weight messages", "Acknowledgements")


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    mebibytes: float
    printed: bytes
    statistics: dict[str, Any]


def mebibytes_in_use() -> float:
    """Of the whole machine, so that every worker's page tables and private memory count."""
    lines = Path("/proc/meminfo").read_text().splitlines()
    fields = ("AnonPages:", "Shmem:", "PageTables:")
    return sum(int(line.split()[1]) for line in lines if line.startswith(fields)) / 1024


def run(command: list[str], workers: int) -> Run:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as printed:
        report = Path(folder) / "statistics.json"
        before = peak = mebibytes_in_use()
        start = time.perf_counter()
        process = subprocess.Popen([*command, f"-j{workers}", f"--stats={report}", "-D", folder],
                                   stdout=printed)
        while not (end := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.005)
            peak = max(peak, mebibytes_in_use())
        seconds = time.perf_counter() - start
        _, status, usage = end
        if status != 0:
            sys.exit(f"the run with {workers} workers failed")
        printed.seek(0)
        return Run(seconds, usage.ru_utime + usage.ru_stime, peak - before, printed.read(),
                   json.loads(report.read_text()))


def cells(workers: int, done: Run) -> list[object]:
    counts = done.statistics
    total = counts["total"]
    busiest = max(each["tuples"] for each in counts["workers"]) * workers / max(total["tuples"], 1)
    return [workers, counts["groups"], counts["phases"], f"{done.seconds:.2f}",
            f"{done.cpu_seconds:.2f}", f"{done.mebibytes:.0f}", f"{busiest:.2f}",
            f"{counts['serial_share']:.1%}", total["steals"], total["sleeps"],
            f"{total['bytes_within_group'] / 2**20:.1f}",
            f"{total['bytes_across_groups'] / 2**20:.1f}", counts["weight_messages"],
            counts["acknowledgements_replaced"]]


def print_row(row: list[object]) -> None:
    texts = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row)
    print("| " + " | ".join(texts) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=lambda text: [int(n) for n in text.split(",")],
                        default=[2**n for n in range(10)], metavar="N,N...")
    parser.add_argument("hornpipe")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="the program and its flags")
    options = parser.parse_args()
    print_row([*HEADINGS])
    print_row(["---:"] * len(HEADINGS))
    results = set()
    for workers in options.workers:
        done = run([options.hornpipe, *options.arguments], workers)
        print_row(cells(workers, done))
        results.add(done.printed)
        if len(results) > 1:
            sys.exit(f"the run with {workers} workers printed another result")


if __name__ == "__main__":
    main()
