load("//tools/build:c.bzl", "c_library")

package(default_visibility = [
    "//core:__subpackages__",
    "//tests:__subpackages__",
])

c_library(
    name = "number",
    srcs = ["number.c"],
    hdrs = ["number.h"],
    linkopts = ["-lm"],
    deps = ["//core/base"],
)

c_library(
    name = "scan",
    srcs = ["scan.c"],
    hdrs = ["scan.h"],
    visibility = ["//tests:__subpackages__"],
    deps = ["//core/base"],
)

PUBLIC_HEADERS = [
    "facts.h",
    "value.h",
    "value_parser.h",
    "value_writer.h",
]

c_library(
    name = "facts",
    srcs = glob(
        [
            "*.c",
            "*.h",
        ],
        exclude = [
            "number.*",
            "scan.*",
        ] + PUBLIC_HEADERS,
    ),
    hdrs = PUBLIC_HEADERS,
    linkopts = [
        "-ljansson",
        "-lsqlite3",
        "-lz",
    ],
    deps = [
        ":number",
        ":scan",
        "//core/base",
        "//core/datalog:program",
        "//core/datalog/store:interner",
        "//core/datalog/store:rows",
        "//core/datalog/store:sort",
        "//core/runtime",
        "//io:file",
    ],
)
