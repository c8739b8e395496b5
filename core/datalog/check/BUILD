load("//tools/build:c.bzl", "c_library")

c_library(
    name = "check",
    srcs = glob(
        [
            "*.c",
            "*.h",
        ],
        exclude = ["compile.h"],
    ),
    hdrs = ["compile.h"],
    visibility = [
        "//core:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//core/base",
        "//core/datalog:program",
        "//core/datalog/syntax",
    ],
)
