load("//tools/build:c.bzl", "c_test")

c_test(
    name = "encoding_test",
    deps = ["//core/base"],
)
