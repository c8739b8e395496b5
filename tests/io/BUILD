load("//tools/build:c.bzl", "c_test")

c_test(
    name = "file_test",
    linkopts = ["-Wl,--wrap=open,--wrap=rename,--wrap=linkat"],
    deps = [
        "//io:file",
        "//tests/core/runtime:support",
    ],
)
