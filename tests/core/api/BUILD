load("//tools/build:c.bzl", "c_library", "c_test")

c_library(
    name = "support",
    testonly = True,
    srcs = ["support.c"],
    hdrs = ["support.h"],
    deps = ["//core/api"],
)

c_test(
    name = "api_test",
    deps = [":support"],
)

c_test(
    name = "cancel_test",
    deps = [":support"],
)

c_test(
    name = "logic_test",
    deps = [":support"],
)

c_test(
    name = "rows_test",
    deps = [":support"],
)

cc_test(
    name = "header_test",
    size = "small",
    srcs = ["header_test.cc"],
    copts = [
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pedantic",
    ],
    linkopts = ["-lstdc++"],
    linkstatic = True,
    deps = ["//core/api"],
)
