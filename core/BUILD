exports_files(
    ["hornpipe.h"],
    visibility = ["//core/api:__pkg__"],
)
