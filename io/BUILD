load("//tools/build:c.bzl", "c_library")

c_library(
    name = "doorbell",
    srcs = [
        "doorbell.c",
        "futex.c",
    ],
    hdrs = [
        "doorbell.h",
        "futex.h",
    ],
    linkopts = ["-luring"],
    visibility = [
        "//core/runtime:__pkg__",
        "//tests:__subpackages__",
        "//tools/bench:__pkg__",
    ],
    deps = ["//core/base"],
)

c_library(
    name = "file",
    srcs = [
        "file.c",
        "file_stage.c",
    ],
    hdrs = [
        "file.h",
        "file_stage.h",
    ],
    linkopts = ["-luring"],
    visibility = [
        "//core:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = ["//core/base"],
)

c_library(
    name = "socket",
    srcs = [
        "socket.c",
        "socket_loop.c",
    ],
    hdrs = [
        "socket.h",
        "socket_loop.h",
    ],
    linkopts = ["-luring"],
    visibility = [
        "//core/api:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = ["//core/base"],
)
