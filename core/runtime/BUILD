load("//tools/build:c.bzl", "c_library")

c_library(
    name = "runtime",
    hdrs = [
        "pool.h",
        "worker.h",
    ],
    visibility = [
        "//core:__subpackages__",
        "//tests:__subpackages__",
        "//tools/bench:__subpackages__",
    ],
    deps = [
        ":internals",
        "//core/base",
    ],
)

c_library(
    name = "internals",
    srcs = [
        "blueprint.c",
        "crew.c",
        "heap.c",
        "job.c",
        "lanes.c",
        "layout.c",
        "memory.c",
        "phase.c",
        "pool.c",
        "quiescence.c",
        "retire.c",
        "segment.c",
        "station.c",
        "statistics.c",
        "turns.c",
        "zone.c",
    ],
    hdrs = [
        "crew.h",
        "heap.h",
        "host.h",
        "job.h",
        "lanes.h",
        "layout.h",
        "lock.h",
        "memory.h",
        "phase.h",
        "pool.h",
        "quiescence.h",
        "retire.h",
        "sanitizer.h",
        "segment.h",
        "station.h",
        "turns.h",
        "worker.h",
        "zone.h",
    ],
    linkopts = ["-pthread"],
    visibility = [
        "//tests/core/runtime:__pkg__",
        "//tests/faults:__pkg__",
    ],
    deps = [
        "//core/base",
        "//io:doorbell",
        "//numa",
    ],
)

c_library(
    name = "loop",
    srcs = [
        "future.c",
        "loop.c",
        "loop_fiber.c",
    ],
    hdrs = [
        "future.h",
        "loop.h",
        "loop_fiber.h",
    ],
    visibility = [
        "//core:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        ":internals",
        ":runtime",
    ],
)
