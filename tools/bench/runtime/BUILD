load("//tools/build:c.bzl", "c_binary")

c_binary(
    name = "runtime",
    srcs = ["runtime.c"],
    deps = [
        "//core/runtime",
    ],
)
