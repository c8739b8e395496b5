load("//tools/build:script.bzl", "script_test")

script_test(
    name = "checks_test",
    data = ["checks.pl"] + glob(["checks/*"]),
)

script_test(name = "command_test")

script_test(
    name = "differential_test",
    data = [
        "answers.pl",
        "random_programs.py",
    ] + glob(["goals/*"]),
    tags = ["no-tsan"],
)

script_test(
    name = "kl1_test",
    data = glob(["kl1/*"]),
)
