load("//tools/build:c.bzl", "c_test")
load("//tools/build:script.bzl", "script_test")

[
    c_test(
        name = name + "_test",
        deps = [
            "//core/datalog/facts:" + name,
            "//tests/core/runtime:support",
        ],
    )
    for name in [
        "number",
        "scan",
    ]
]

[
    script_test(
        name = name + "_test",
        data = ["support.py"],
    )
    for name in [
        "delimited",
        "files",
        "model",
        "structured",
    ]
]
