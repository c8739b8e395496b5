load("//tools/build:archive.bzl", "public_archive")
load("//tools/build:c.bzl", "c_binary")

c_binary(
    name = "libhornpipe.so.0",
    linkopts = [
        "-Wl,-soname,libhornpipe.so.0",
        "-Wl,--version-script,$(location exports.lds)",
    ],
    linkshared = True,
    deps = [
        "exports.lds",
        "//core/api",
    ],
)

public_archive(
    name = "archive",
    archive = "libhornpipe.a",
    exported = "hp_*",
    library = "//core/api",
    link_flags = "link-flags",
)

# What `install` takes as its arguments.
filegroup(
    name = "contents",
    srcs = [
        "completion.bash",
        "hornpipe.1",
        "install",
        "libhornpipe.a",
        "link-flags",
        "make-deb",
        ":libhornpipe.so.0",
        "//:LICENSE",
        "//core:hornpipe.h",
        "//tools:hornpipe",
    ],
    visibility = [
        "//tests:__subpackages__",
        "//tools:__pkg__",
    ],
)

# Lets a script find them, wherever Bazel has put them.
genrule(
    name = "list",
    srcs = [":contents"],
    outs = ["contents.txt"],
    cmd = "printf '%s\\n' $(SRCS) >$@",
)
