load("//tools/build:c.bzl", "c_library")

c_library(
    name = "numa",
    srcs = glob(["*.c"]),
    hdrs = glob(["*.h"]),
    linkopts = ["-lnuma"],
    visibility = [
        "//core/runtime:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = ["//core/base"],
)
