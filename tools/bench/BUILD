load("//tools/build:c.bzl", "c_binary")

sh_binary(
    name = "bench",
    srcs = ["main.py"],
    data = glob([
        "*.py",
        "programs/*.dl",
        "programs/*.kl1",
        "programs/*.pl",
    ]) + [
        ":signalling",
        ":stopwatch",
        "//tools:hornpipe",
    ],
    visibility = ["//tests/tools:__pkg__"],
)

c_binary(
    name = "signalling",
    srcs = ["signalling.c"],
    deps = [
        "//core/runtime",
        "//io:doorbell",
    ],
)

c_binary(
    name = "stopwatch",
    srcs = ["stopwatch.c"],
)
