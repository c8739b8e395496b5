exports_files(
    ["hornpipe.h"],
    visibility = [
        "//core/api:__pkg__",
        "//tools/package:__pkg__",
    ],
)

cc_library(
    name = "header",
    hdrs = ["hornpipe.h"],
    strip_include_prefix = "/core",
    visibility = ["//:__pkg__"],
)
