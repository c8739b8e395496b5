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

c_library(
    name = "sort",
    srcs = [
        "buffer.c",
        "sort.c",
    ],
    hdrs = [
        "buffer.h",
        "sort.h",
    ],
    deps = ["//core/runtime"],
)

c_library(
    name = "store",
    srcs = [
        "cursor.c",
        "database.c",
        "directory.c",
        "draws.c",
        "list.c",
        "overlap.c",
        "owners.c",
        "sample.c",
        "set_forms.h",
        "set_read.c",
        "set_write.c",
        "sorted.c",
        "stored.c",
        "table.c",
    ],
    hdrs = [
        "cursor.h",
        "database.h",
        "directory.h",
        "draws.h",
        "list.h",
        "overlap.h",
        "owners.h",
        "sample.h",
        "set.h",
        "sorted.h",
        "stored.h",
        "table.h",
    ],
    linkopts = ["-lm"],
    deps = [
        ":rows",
        ":sort",
        "//core/datalog:program",
    ],
)
