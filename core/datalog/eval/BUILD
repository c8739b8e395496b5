load("//tools/build:c.bzl", "c_library")

package(default_visibility = [
    "//core:__subpackages__",
    "//tests:__subpackages__",
])

c_library(
    name = "scalar",
    srcs = glob(["scalar*.c"]) + [
        "scalar_internal.h",
        "scalar_regex.h",
    ],
    hdrs = ["scalar.h"],
    # GCC vectorises loops of unknown length only from -O3.
    copts = ["-O3"],
    linkopts = [
        "-lffi",
        "-lpcre2-8",
        "-lm",
    ],
    deps = [
        "//core/base",
        "//core/datalog:program",
        "//core/datalog/facts:number",
        "//core/datalog/store:interner",
        "//core/runtime",
    ],
)

PUBLIC_HEADERS = [
    "evaluate.h",
    "query.h",
    "session.h",
]

c_library(
    name = "eval",
    srcs = glob(
        [
            "*.c",
            "*.h",
        ],
        exclude = ["scalar*"] + PUBLIC_HEADERS,
    ),
    hdrs = PUBLIC_HEADERS,
    deps = [
        ":scalar",
        "//core/datalog/facts",
        "//core/datalog/plan",
        "//core/datalog/store",
    ],
)
