load("//tools/build:script.bzl", "script_test")

[script_test(
    name = name,
    data = glob(
        ["*.py"],
        exclude = ["*_test.py"],
    ),
) for name in [
    "incremental_test",
    "property_test",
]]
