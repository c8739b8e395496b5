load("//tools/build:c.bzl", "c_library")

package(default_visibility = [
    "//core:__subpackages__",
    "//tests:__subpackages__",
])

c_library(
    name = "number",
    srcs = ["number.c"],
    hdrs = ["number.h"],
    linkopts = ["-lm"],
    deps = ["//core/base"],
)
