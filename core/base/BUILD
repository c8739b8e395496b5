load("//tools/build:c.bzl", "c_library")

c_library(
    name = "base",
    srcs = glob(["*.c"]),
    hdrs = glob(["*.h"]),
    visibility = [
        "//core:__subpackages__",
        "//io:__pkg__",
        "//numa:__pkg__",
        "//tests:__subpackages__",
    ],
)
