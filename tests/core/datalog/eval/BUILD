load("//tools/build:c.bzl", "c_test")
load("//tools/build:script.bzl", "script_test")

c_test(
    name = "session_test",
    deps = [
        "//core/datalog/check",
        "//core/datalog/eval",
        "//tests/core/runtime:support",
    ],
)

script_test(name = "strategy_test")
