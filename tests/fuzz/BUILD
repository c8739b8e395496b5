load("//tools/build:c.bzl", "c_library")
load(":fuzzer.bzl", "fuzzer")

c_library(
    name = "fuzzer",
    testonly = True,
    srcs = ["fuzzer.c"],
    hdrs = ["fuzzer.h"],
    deps = [
        "//core/api",
        "//core/base:exact_arena",
    ],
)

c_library(
    name = "machine",
    testonly = True,
    srcs = ["machine.c"],
    hdrs = ["machine.h"],
    deps = [
        ":fuzzer",
        "//core/logic",
    ],
)

fuzzer(
    name = "datalog",
    linkopts = ["-Wl,--wrap=source_from_file,--wrap=access,--wrap=dlopen"],
)

fuzzer(name = "facts")

fuzzer(
    name = "flat",
    deps = [":machine"],
)

fuzzer(
    name = "reader",
    deps = [":machine"],
)

fuzzer(
    name = "watch",
    deps = ["//tools:command"],
)

fuzzer(
    name = "wire",
    srcs = [],
    deps = ["//tests/pool:wire_fuzzer"],
)
