load("//tools/build:c.bzl", "c_library")

c_library(
    name = "api",
    srcs = glob([
        "*.c",
        "*.h",
    ]),
    hdrs = ["//core:hornpipe.h"],
    linkopts = ["-ljansson"],
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
        "//tools:__subpackages__",
    ],
    # Nothing in the shared library calls these functions.
    alwayslink = True,
    deps = [
        "//core/base",
        "//core/datalog/check",
        "//core/datalog/eval",
        "//core/datalog/eval:scalar",
        "//core/datalog/facts",
        "//core/datalog/facts:number",
        "//core/logic",
        "//core/runtime",
        "//core/runtime:loop",
        "//io:socket",
    ],
)
