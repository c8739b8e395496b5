load("//tools/build:c.bzl", "c_test")

c_test(
    name = "interner_test",
    deps = [
        "//core/datalog/store:interner",
        "//tests/core/runtime:support",
    ],
)

[
    c_test(
        name = name,
        deps = [
            "//core/datalog/store",
            "//tests/core/runtime:support",
        ],
    )
    for name in [
        "owners_test",
        "set_test",
        "table_test",
    ]
]
