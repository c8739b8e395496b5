load("//tools/build:c.bzl", "c_library")

c_library(
    name = "program",
    hdrs = [
        "operation.h",
        "program.h",
        "rank.h",
    ],
    visibility = [
        "//core:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = ["//core/base"],
)
