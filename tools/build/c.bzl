"""C rules with the project's dialect and warnings."""

COPTS = [
    "-std=c11",
    "-D_GNU_SOURCE",
    "-fvisibility=hidden",
    "-Wall",
    "-Wextra",
    "-Werror",
    "-Wshadow",
    "-Wmissing-prototypes",
    "-Wstrict-prototypes",
    "-Wvla",
]

def _options(more):
    """Another workspace's compiler may have new warnings, which must not break its build."""
    is_own_workspace = native.repository_name() == "@"
    return COPTS + ([] if is_own_workspace else ["-Wno-error"]) + more

def c_library(name, copts = [], **attributes):
    native.cc_library(name = name, copts = _options(copts), linkstatic = True, **attributes)

def c_binary(name, copts = [], **attributes):
    native.cc_binary(name = name, copts = _options(copts), **attributes)

def c_test(name, srcs = None, copts = [], linkopts = [], size = "medium", **attributes):
    """A cmocka test, by default from the one source file NAME.c."""
    native.cc_test(
        name = name,
        srcs = srcs or [name + ".c"],
        copts = _options(copts),
        linkopts = ["-lcmocka"] + linkopts,
        linkstatic = True,
        size = size,
        **attributes
    )
