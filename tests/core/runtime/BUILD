load("//tools/build:c.bzl", "c_library", "c_test")

c_library(
    name = "support",
    testonly = True,
    srcs = [
        "storm.c",
        "support.c",
    ],
    hdrs = [
        "storm.h",
        "support.h",
    ],
    visibility = ["//tests:__subpackages__"],
    deps = ["//core/runtime:internals"],
)

[
    c_test(
        name = name,
        deps = [":support"],
    )
    for name in [
        "layout_test",
        "memory_test",
        "phase_test",
        "pool_test",
        "stress_test",
    ]
]
