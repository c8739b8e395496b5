"""Tests in Python that drive the hornpipe binary."""

def script_test(name, src = None, data = [], size = "medium", **attributes):
    """Runs the executable script `src`, by default NAME.py. It imports from the workspace's root."""
    native.sh_test(
        name = name,
        srcs = [src or name + ".py"],
        data = data + ["//tests/harness", "//tools:hornpipe"],
        env = {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONPATH": "."},
        size = size,
        **attributes
    )
