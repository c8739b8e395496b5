filegroup(
    name = "examples",
    srcs = glob(["**"]),
    visibility = [
        "//docs:__pkg__",
        "//tests:__subpackages__",
    ],
)
