load("//tools/build:c.bzl", "c_test")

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
