"""A static library that stands alone."""

load("@bazel_tools//tools/cpp:toolchain_utils.bzl", "find_cpp_toolchain")

def _public_archive(context):
    toolchain = find_cpp_toolchain(context)
    inputs = context.attr.library[CcInfo].linking_context.linker_inputs.to_list()
    objects = [
        object
        for input in inputs
        for library in input.libraries
        for object in library.pic_objects or library.objects
    ]
    flags = {flag: True for input in inputs for flag in input.user_link_flags}
    context.actions.write(context.outputs.link_flags, " ".join(flags.keys()) + "\n")
    context.actions.run_shell(
        inputs = depset(objects, transitive = [toolchain.all_files]),
        outputs = [context.outputs.archive],
        command = """set -e
            whole=$(mktemp -d)/hornpipe.o
            "$1" -r -o "$whole" "${@:6}"
            "$2" --wildcard --keep-global-symbol="$4" "$whole"
            "$3" rcsD "$5" "$whole"
            rm -r "${whole%/*}"
        """,
        arguments = [
            toolchain.ld_executable,
            toolchain.objcopy_executable,
            toolchain.ar_executable,
            context.attr.exported,
            context.outputs.archive.path,
        ] + [object.path for object in objects],
        use_default_shell_env = True,
    )

public_archive = rule(
    doc = """Joins a library and all that it depends on into one object, so that no internal name
    can clash with the host's. `link_flags` lists the system libraries that it needs.""",
    implementation = _public_archive,
    attrs = {
        "archive": attr.output(mandatory = True),
        "exported": attr.string(doc = "The names that stay global, as a wildcard pattern."),
        "library": attr.label(providers = [CcInfo]),
        "link_flags": attr.output(mandatory = True),
        "_cc_toolchain": attr.label(default = "@bazel_tools//tools/cpp:current_cc_toolchain"),
    },
)
