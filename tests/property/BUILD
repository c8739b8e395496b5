load("//tools/build:script.bzl", "script_test")

script_test(
    name = "property_test",
    data = [
        "model.py",
        "naive.py",
        "programs.py",
        "rules.py",
    ],
)
