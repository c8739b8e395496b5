# Each model must hold, and each of its broken variants must fail in the way that is named.
[
    sh_test(
        name = "%s_%s" % (model, variant.lower()),
        size = "medium",
        srcs = ["check.sh"],
        args = [
            "$(location %s.pml)" % model,
            variant,
            "'%s'" % verdict,
        ],
        data = [model + ".pml"],
        tags = [
            "no-asan",
            "no-tsan",
        ],
    )
    for model, variant, verdict in [
        ("doorbell", "SOUND", "errors: 0"),
        ("doorbell", "LOOK_BEFORE_ANNOUNCING", "pan:1: invalid end state"),
        ("doorbell", "NO_SECOND_TRY", "pan:1: invalid end state"),
        ("suspension", "RETURNING", "errors: 0"),
        ("suspension", "COLLECTING", "errors: 0"),
        ("suspension", "TELL_ONLY_ONCE", "pan:1: invalid end state"),
        ("suspension", "START_WITHOUT_WEIGHT", "pan:1: assertion violated"),
        ("quiescence", "SOUND", "errors: 0"),
        ("quiescence", "WEIGHT_APART_FROM_TOKENS", "pan:1: assertion violated (unfinished==0)"),
        ("quiescence", "IDLE_BEFORE_SUPPLY", "pan:1: assertion violated (unfinished==0)"),
    ]
]
