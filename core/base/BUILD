load("//tools/build:c.bzl", "c_library")

c_library(
    name = "base",
    srcs = glob(["*.c"]),
    hdrs = glob(["*.h"]),
    visibility = [
        "//core:__subpackages__",
        "//io:__pkg__",
        "//numa:__pkg__",
        "//tests:__subpackages__",
    ],
)

# Takes the place of the arena, and gives each allocation a block of its own: any of them can be
# made to fail, and AddressSanitizer sees where it ends.
c_library(
    name = "exact_arena",
    testonly = True,
    srcs = ["arena.c"],
    local_defines = ["LARGEST_SHARED_BLOCK=0"],
    visibility = ["//tests:__subpackages__"],
    deps = [":base"],
    alwayslink = True,
)
