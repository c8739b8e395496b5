exports_files(["LICENSE"])

# For other workspaces: #include "hornpipe.h"
cc_library(
    name = "hornpipe",
    visibility = ["//visibility:public"],
    deps = [
        "//core:header",
        "//core/api",
    ],
)
