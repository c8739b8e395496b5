load("//tools/build:c.bzl", "c_binary", "c_library", "c_test")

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

c_binary(
    name = "busy_exchange",
    testonly = True,
    srcs = ["busy_exchange.c"],
    linkopts = ["-lcmocka"],
    deps = [":support"],
)

sh_test(
    name = "system_calls_test",
    size = "medium",
    srcs = ["system_calls_test.sh"],
    args = ["$(location :busy_exchange)"],
    data = [":busy_exchange"],
    tags = [
        "no-asan",
        "no-tsan",
    ],
)

c_test(
    name = "loop_test",
    deps = [
        "//core/runtime",
        "//core/runtime:loop",
    ],
)
