#!/usr/bin/env python3
"""Boots machines with four NUMA nodes in QEMU, and checks where a real program's pages land.

usage: emulated.py HORNPIPE

`tools/dev test-numa` runs this. The kernel is $KERNEL, or else Debian's cloud kernel, which is
downloaded once and not installed. The page counts are those of --stats, from move_pages(2).
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

VERTICES = 1200
PROGRAM = """
.decl edge(x: number, y: number)
.input edge
.decl path(x: number, y: number)
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
.printsize path
"""
ENDLESS = """
.decl pair(x: number, y: number)
pair(0, 0).
pair(x * 31 + digit, y * 17 + x) :- pair(x, y), digit = range(1, 5).
.printsize pair
"""
# One strongly connected component, whose labels are too sparse to make a small bitmap.
EDGES = "".join(f"{x * 7919}\t{y % VERTICES * 7919}\n"
                for x in range(VERTICES) for y in (x + 1, x * 7 + 3))

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mount -t cgroup2 cgroup2 /sys/fs/cgroup
echo '+cpuset +memory' >/sys/fs/cgroup/cgroup.subtree_control
echo always >/sys/kernel/mm/transparent_hugepage/enabled
limit() {
    mkdir -p /sys/fs/cgroup/$case
    echo $2 >/sys/fs/cgroup/$case/$1
    echo 0 >/sys/fs/cgroup/$case/cgroup.procs
}
run() {
    echo "<$case>"
    hornpipe --stats=/stats.json --parallel-threshold=1 "$@" 2>&1
    echo "status $?"
    cat /stats.json
    rm -f /stats.json
    echo "</$case>"
}
"""


def expect(holds, what):
    if not holds:
        raise AssertionError(what)


def statistics_of(output):
    expect(f"path\t{VERTICES ** 2}\nstatus 0" in output, f"wrong result:\n{output}")
    return json.loads(output[output.index("{"):])


def local_share(worker):
    expect(worker["pages"] > 0, "a worker has no pages")
    return worker["local_pages"] / worker["pages"]


def placed(memory_nodes, groups):
    """The workers take their memory from these nodes, and have 95 % of their pages there."""
    def check(output):
        statistics = statistics_of(output)
        workers = statistics["workers"]
        found = [worker["memory_node"] for worker in workers]
        expect(found == memory_nodes, f"memory nodes {found}, not {memory_nodes}")
        expect(statistics["groups"] == groups, f"{statistics['groups']} groups, not {groups}")
        least = min(map(local_share, workers))
        expect(least >= 0.95, f"a worker has only {least:.1%} of its pages on its node")
        return f"at least {least:.1%} local; pages per node {statistics['pages_per_node']}"
    return check


def spilled(output):
    """A full node is not fatal. This also shows that the count can tell a misplaced page."""
    share = local_share(statistics_of(output)["workers"][0])
    expect(share < 0.95, f"{share:.1%} of the pages are said to be on a node that is full")
    return f"{share:.1%} local"


def stopped_at_limit(output):
    expect("out of memory" in output and "status 1\n" in output, f"no clear failure:\n{output}")
    return "fails before the OOM killer acts"


# A machine is its nodes, as (CPUs, MiB), and its cases, as (name, shell commands, check).
# Linux gives the nodes without a CPU the last numbers.
MACHINES = [
    ([(1, 256)] * 4, [
        ("processes", "run path.dl", placed([0, 1, 2, 3], 4)),
        ("threads", "run --threads --io=futex path.dl", placed([0, 1, 2, 3], 4)),
        ("crowded", "run -j12 path.dl", placed([0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3], 4)),
        ("cpuset", "limit cpuset.cpus 1,3; limit cpuset.mems 2,3; run path.dl", placed([2, 3], 2)),
        ("cgroup", "limit memory.max 64M; run endless.dl", stopped_at_limit),
    ]),
    ([(2, 256), (1, 0), (1, 128), (0, 256)], [
        ("uneven", "run path.dl", placed([0, 0, 0, 2], 3)),
        ("full", "limit cpuset.cpus 3; mkdir /full; mount -t tmpfs -o mpol=prefer:2 full /full; "
                 "dd if=/dev/zero of=/full/file bs=1M count=140 2>/dev/null; run path.dl", spilled),
    ]),
]


def output_of(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def find_kernel():
    if "KERNEL" in os.environ:
        return Path(os.environ["KERNEL"])
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hornpipe"
    kernel = cache / "vmlinuz"
    if not kernel.exists():
        cache.mkdir(parents=True, exist_ok=True)
        depends = output_of("apt-cache", "depends", "linux-image-cloud-amd64", text=True)
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            output_of("apt-get", "-qq", "download", re.findall(r"linux-image-\d\S+", depends)[0],
                      cwd=folder)
            output_of("dpkg-deb", "--extract", next(Path(folder).glob("*.deb")), folder)
            next(Path(folder).glob("boot/vmlinuz-*")).rename(kernel)
    return kernel


def pack_root(root, binary, cases):
    """Returns an initramfs that runs the cases and powers off."""
    for folder in ("bin", "dev", "proc", "sys"):
        (root / folder).mkdir(parents=True)
    shutil.copy(binary, root / "bin/hornpipe")
    shutil.copy(shutil.which("busybox"), root / "bin")
    for library in re.findall(r"(/\S+) \(0x", output_of("ldd", binary, text=True)):
        (root / library[1:]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(library, root / library[1:])
    (root / "path.dl").write_text(PROGRAM)
    (root / "edge.facts").write_text(EDGES)
    (root / "endless.dl").write_text(ENDLESS)
    script = "".join(f"(case={name}; {commands})\n" for name, commands, _ in cases)
    (root / "init").write_text(INIT + script + "poweroff -f\n")
    (root / "init").chmod(0o755)
    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    return output_of("cpio", "--quiet", "-o", "-H", "newc", cwd=root, input=names.encode())


def machine_flags(nodes):
    """Nodes are nearer the nearer their numbers, and the lower number wins a tie."""
    total_cpus, total_memory = map(sum, zip(*nodes))
    flags = ["-smp", f"{total_cpus},sockets={total_cpus}", "-m", f"{total_memory}M"]
    first_cpu = 0
    for node, (cpus, memory) in enumerate(nodes):
        description = f"node,nodeid={node}"
        if cpus:
            description += f",cpus={first_cpu}-{first_cpu + cpus - 1}"
        if memory:
            flags += ["-object", f"memory-backend-ram,id=m{node},size={memory}M"]
            description += f",memdev=m{node}"
        flags += ["-numa", description]
        first_cpu += cpus
    for far in range(len(nodes)):
        for near in range(far):
            flags += ["-numa", f"dist,src={near},dst={far},val={10 + 10 * (far - near)}"]
    return flags


def boot(kernel, binary, nodes, cases):
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder) / "initramfs"
        image.write_bytes(pack_root(Path(folder) / "root", binary, cases))
        console = output_of(
            "qemu-system-x86_64", "-cpu", "max", "-nic", "none", "-nographic", "-no-reboot",
            "-kernel", kernel, "-initrd", image, "-append", "console=ttyS0 loglevel=1 panic=-1",
            *machine_flags(nodes), stdin=subprocess.DEVNULL, timeout=900)
    return console.decode(errors="replace").replace("\r", "")


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    kernel = find_kernel()
    passed = failed = 0
    for nodes, cases in MACHINES:
        console = boot(kernel, sys.argv[1], nodes, cases)
        for name, _, check in cases:
            try:
                found = re.search(f"<{name}>\n(.*)</{name}>", console, re.DOTALL)
                expect(found, f"it did not run to its end:\n{console[-2000:]}")
                print(f"{name}: {check(found[1])}", flush=True)
                passed += 1
            except AssertionError as error:
                print(f"{name}: FAILED: {error}", flush=True)
                failed += 1
    print(f"{passed} passed, {failed} failed")
    sys.exit(failed != 0)


if __name__ == "__main__":
    main()
