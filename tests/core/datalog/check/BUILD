load("//tools/build:c.bzl", "c_library", "c_test")

c_library(
    name = "support",
    testonly = True,
    srcs = ["support.c"],
    hdrs = ["support.h"],
    deps = ["//core/datalog/check"],
)

[c_test(
    name = name,
    tags = ["no-tsan"],  # the front end has one thread
    deps = [":support"],
) for name in [
    "errors_test",
    "limits_test",
    "program_test",
    "text_test",
]]
