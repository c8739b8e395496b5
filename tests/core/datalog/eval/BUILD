load("//tools/build:c.bzl", "c_test")

c_test(
    name = "session_test",
    deps = [
        "//core/datalog/check",
        "//core/datalog/eval",
        "//tests/core/runtime:support",
    ],
)
