load("//tools/build:c.bzl", "c_test")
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

c_test(
    name = "wire_test",
    srcs = [
        "wire_fuzzer.c",
        "wire_fuzzer.h",
        "wire_test.c",
    ],
    deps = [
        "//core/api",
        "//core/base",
    ],
)
