"""A fuzzer, and the test that replays its corpus."""

load("//tools/build:c.bzl", "c_binary", "c_library", "c_test")

def fuzzer(name, srcs = None, deps = [], linkopts = []):
    """NAME_fuzzer needs --config=fuzz. NAME_test runs in every build."""
    c_library(
        name = name,
        testonly = True,
        srcs = [name + ".c"] if srcs == None else srcs,
        linkopts = linkopts,
        deps = [":fuzzer"] + deps,
    )
    c_binary(
        name = name + "_fuzzer",
        testonly = True,
        linkopts = ["-fsanitize=fuzzer"],
        tags = ["manual"],
        deps = [name],
    )
    corpus = native.glob(["corpus/" + name + "/*"])
    c_test(
        name = name + "_test",
        srcs = ["replay.c"],
        args = [native.package_name() + "/" + file for file in corpus],
        data = corpus,
        tags = ["no-tsan"],
        deps = [name],
    )
