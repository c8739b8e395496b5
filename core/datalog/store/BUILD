load("//tools/build:c.bzl", "c_library")

package(default_visibility = [
    "//core:__subpackages__",
    "//tests:__subpackages__",
])

c_library(
    name = "rows",
    srcs = ["rows.c"],
    hdrs = ["rows.h"],
    deps = ["//core/runtime"],
)

c_library(
    name = "interner",
    srcs = ["interner.c"],
    hdrs = ["interner.h"],
    deps = [
        "//core/base",
        "//core/runtime",
    ],
)
