load("//tools/build:c.bzl", "c_test")

c_test(
    name = "file_test",
    deps = [
        "//io:file",
        "//tests/core/runtime:support",
    ],
)
