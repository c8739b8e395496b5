load("//tools/build:c.bzl", "c_test")

c_test(
    name = "interner_test",
    deps = [
        "//core/datalog/store:interner",
        "//tests/core/runtime:support",
    ],
)
