load("//tools/build:c.bzl", "c_binary", "c_library")

c_library(
    name = "command",
    srcs = glob(["*.c"]),
    hdrs = glob(["*.h"]),
    linkopts = ["-pthread"],
    visibility = ["//tests:__subpackages__"],
    deps = ["//core/api"],
)

c_binary(
    name = "hornpipe",
    visibility = ["//visibility:public"],
    deps = [":command"],
)

# Manual, because it needs Debian's packaging tools.
genrule(
    name = "deb",
    srcs = ["//tools/package:contents"],
    outs = ["hornpipe.deb"],
    cmd = "tools/package/make-deb $@ $(SRCS)",
    tags = ["manual"],
)
