workspace(name = "hornpipe")

# Bazel 4 asks for these three repositories before it builds anything. Local stand-ins keep the
# build off the network.
local_repository(
    name = "rules_cc",
    path = "tools/build/rules_cc",
)

local_repository(
    name = "rules_java",
    path = "tools/build/rules_java",
)

local_repository(
    name = "remote_coverage_tools",
    path = "tools/build/coverage",
)
