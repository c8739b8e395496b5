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
    ],
    deps = ["//core/base"],
)
