load("//tools/build:c.bzl", "c_test")

c_test(
    name = "allowance_test",
    deps = ["//numa"],
)

c_test(
    name = "placement_test",
    deps = ["//numa"],
)
