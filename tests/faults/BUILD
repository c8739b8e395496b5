load("//tools/build:c.bzl", "c_binary")
load("//tools/build:script.bzl", "script_test")

WRAPPED = [
    "heap_alloc",
    "heap_alloc_zeroed",
    "io_uring_submit_and_wait",
    "main",
    "mmap",
    "newlocale",
    "pread",
    "pwrite",
    "read",
    "worker_alloc",
    "worker_arena",
    "write",
]

c_binary(
    name = "faulty",
    testonly = True,
    srcs = glob([
        "*.c",
        "*.h",
    ]),
    linkopts = ["-Wl,--wrap=" + name for name in WRAPPED],
    deps = [
        "//core/base:exact_arena",
        "//core/runtime:internals",
        "//tools:command",
    ],
)

[
    script_test(
        name = name,
        data = [
            "samples.py",
            ":faulty",
        ],
        tags = ["no-tsan"],
    )
    for name in [
        "allocation_test",
        "disk_test",
        "signal_test",
        "system_test",
    ]
]
