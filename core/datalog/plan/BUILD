load("//tools/build:c.bzl", "c_library")

PRIVATE_HEADERS = [
    "builder.h",
    "path.h",
]

c_library(
    name = "plan",
    srcs = glob(["*.c"]) + PRIVATE_HEADERS,
    hdrs = glob(
        ["*.h"],
        exclude = PRIVATE_HEADERS,
    ),
    linkopts = ["-lm"],
    visibility = [
        "//core/datalog/eval:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//core/datalog:program",
        "//core/datalog/store",
    ],
)
