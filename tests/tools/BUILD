load("//tools/build:c.bzl", "COPTS")
load("//tools/build:script.bzl", "script_test")

script_test(
    name = "command_test",
    data = ["//docs/examples"],
)

script_test(name = "process_test")

script_test(name = "watch_test")

script_test(
    name = "library_test",
    data = [":libfunctors.so"],
)

cc_binary(
    name = "libfunctors.so",
    testonly = True,
    srcs = ["functors.c"],
    copts = COPTS + [
        "-fvisibility=default",
        "-Wno-missing-prototypes",
    ],
    linkshared = True,
    visibility = ["//tests:__subpackages__"],
)

script_test(
    name = "bench_test",
    data = ["//tools/bench"],
    tags = [
        "no-asan",
        "no-tsan",
    ],
)

script_test(
    name = "install_test",
    args = ["$(rootpaths //tools/package:contents)"],
    data = [
        "//docs/examples",
        "//tools/package:contents",
    ],
    tags = [
        "no-asan",
        "no-tsan",
    ],
)
