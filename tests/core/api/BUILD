load("//tools/build:c.bzl", "c_test")

c_test(
    name = "api_test",
    deps = ["//core/api"],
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
    linkstatic = True,
    deps = ["//core/api"],
)
