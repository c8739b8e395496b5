load("//tools/build:script.bzl", "script_test")

script_test(
    name = "manual_test",
    args = ["$(rootpaths //tools/package:contents)"],
    data = [
        "//:README.md",
        "//docs",
        "//tools/package:contents",
    ],
    tags = [
        "no-asan",
        "no-tsan",
    ],
)
