load("//tools/build:c.bzl", "c_library")

c_library(
    name = "syntax",
    srcs = glob(["*.c"]) + [
        "lexer.h",
        "parser.h",
    ],
    hdrs = [
        "parse.h",
        "preprocess.h",
        "report.h",
        "source.h",
        "tree.h",
    ],
    visibility = [
        "//core/datalog/check:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//core/base",
        "//core/datalog:program",
    ],
)
