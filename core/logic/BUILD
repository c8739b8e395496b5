load("//tools/build:c.bzl", "c_binary", "c_library")

# All but the library's images, which it takes to make them.
c_library(
    name = "engine",
    srcs = glob(
        ["**/*.c"],
        exclude = [
            "library/make_image.c",
            "logic.c",
        ],
    ),
    hdrs = glob(["**/*.h"]),
    linkopts = [
        "-ldl",
        "-lgmp",
        "-lm",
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

c_binary(
    name = "make_image",
    srcs = ["library/make_image.c"],
    deps = [":engine"],
)

IMAGES = {
    "prolog_image": glob(["library/*.pl"]),
    "kl1_image": glob(["library/*.pl"]) + glob(["kl1/*.pl"]) + glob(["kl1/*.kl1"]),
}

# As one of `tools`, the maker would have the whole engine compiled a second time.
[genrule(
    name = name,
    srcs = [":make_image"] + sources,
    outs = [name + ".c"],
    cmd = "$(location :make_image) %s %s > $@" % (
        name,
        " ".join(["$(location %s)" % source for source in sources]),
    ),
) for name, sources in IMAGES.items()]

c_library(
    name = "logic",
    srcs = ["logic.c"] + IMAGES.keys(),
    hdrs = ["logic.h"],
    visibility = [
        "//core/api:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = [":engine"],
)
