load("//tools/build:c.bzl", "c_library")

TEXTS = {
    "prolog_library": "library/*.pl",
    "kl1_compiler": "kl1/*.pl",
    "kl1_library": "kl1/*.kl1",
}

# Each text, without its comment lines, as an array of bytes.
[genrule(
    name = name + "_text",
    srcs = glob([pattern]),
    outs = [name + ".c"],
    cmd = """{
        echo '#include "core/logic/library/library.h"'
        echo 'static const unsigned char bytes[] = {'
        sed -e '/^ *%/d' -e 's/^ */ /' $(SRCS) | od -An -v -tu1 | sed 's/[0-9][0-9]*/&,/g'
        echo '};'
        echo 'const struct embedded_text NAME = {bytes, sizeof bytes};'
    } > $@""".replace("NAME", name),
) for name, pattern in TEXTS.items()]

c_library(
    name = "logic",
    srcs = glob(
        [
            "**/*.c",
            "**/*.h",
        ],
        exclude = ["logic.h"],
    ) + [name + "_text" for name in TEXTS],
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
