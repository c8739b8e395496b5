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

# Manual, because it needs Debian's packaging tools.
genrule(
    name = "deb",
    srcs = ["//tools/package:contents"],
    outs = ["hornpipe.deb"],
    cmd = "tools/package/make-deb $@ $(SRCS)",
    tags = ["manual"],
)
