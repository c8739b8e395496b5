load("//tools/build:c.bzl", "c_binary")

c_binary(
    name = "hornpipe",
    srcs = glob([
        "*.c",
        "*.h",
    ]),
    linkopts = ["-pthread"],
    visibility = ["//visibility:public"],
    deps = ["//core/api"],
)
