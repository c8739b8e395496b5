load("//tools/build:script.bzl", "script_test")

# One test for each folder.
[script_test(
    name = folder + "_test",
    src = "//tests/harness:run_cases.py",
    args = ["tests/cases/" + folder],
    data = glob([folder + "/**"]),
) for folder in {path.split("/")[0]: True for path in glob(["*/**/*.case"])}]
