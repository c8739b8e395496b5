filegroup(
    name = "docs",
    srcs = glob(["*"]) + ["//docs/examples"],
    visibility = ["//tests:__subpackages__"],
)
