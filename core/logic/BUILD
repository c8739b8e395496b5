load("//tools/build:c.bzl", "c_library")

# The library's Prolog text, without its comment lines, as an array of bytes.
genrule(
    name = "library_text",
    srcs = glob(["library/*.pl"]),
    outs = ["library/text.c"],
    cmd = """{
        echo '#include "core/logic/library/library.h"'
        echo 'const unsigned char library_text[] = {'
        sed -e '/^ *%/d' -e 's/^ */ /' $(SRCS) | od -An -v -tu1 | sed 's/[0-9][0-9]*/&,/g'
        echo '};'
        echo 'const size_t library_size = sizeof library_text;'
    } > $@""",
)

c_library(
    name = "logic",
    srcs = glob(
        [
            "**/*.c",
            "**/*.h",
        ],
        exclude = ["logic.h"],
    ) + [":library_text"],
    hdrs = ["logic.h"],
    linkopts = [
        "-ldl",
        "-lgmp",
        "-lm",
    ],
    visibility = [
        "//core/api:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//core/base",
        "//core/datalog:program",
        "//core/datalog/check",
        "//core/datalog/eval",
        "//core/datalog/facts:number",
        "//core/datalog/store:interner",
        "//core/runtime",
        "//core/runtime:loop",
    ],
)
