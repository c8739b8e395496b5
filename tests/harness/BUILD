package(default_visibility = ["//tests:__subpackages__"])

exports_files(["run_cases.py"])

filegroup(
    name = "harness",
    srcs = [
        "case.py",
        "engine.py",
        "folder.py",
    ],
)
