load("//tools/build:c.bzl", "c_library", "c_test")
load("//tools/build:script.bzl", "script_test")

[
    script_test(
        name = name,
        data = [
            "standing.py",
            "//tests/tools:libfunctors.so",
        ],
    )
    for name in [
        "faults_test",
        "jobs_test",
        "life_test",
        "soak_test",
    ]
]

c_test(
    name = "header_test",
    deps = ["//core/api"],
)

c_library(
    name = "wire_fuzzer",
    testonly = True,
    srcs = ["wire_fuzzer.c"],
    hdrs = ["wire_fuzzer.h"],
    visibility = ["//tests/fuzz:__pkg__"],
    deps = [
        "//core/api",
        "//core/base",
    ],
)

c_test(
    name = "wire_test",
    deps = [":wire_fuzzer"],
)
