exports_files([
    "LICENSE",
    "README.md",
])

# For other workspaces: #include "hornpipe.h"
cc_library(
    name = "hornpipe",
    visibility = ["//visibility:public"],
    deps = [
        "//core:header",
        "//core/api",
    ],
)
