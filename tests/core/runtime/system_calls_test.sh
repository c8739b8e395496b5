#!/bin/bash
# System calls must not grow with the messages among busy workers. The host makes a few each second.
set -euo pipefail

exchange=$1
trace=$(mktemp)
trap 'rm "$trace"' EXIT

count_calls() {
    strace -c -f -U calls -o "$trace" "$exchange" "$@" && awk '$2 == "total" { print $1 }' "$trace"
}

for io in uring futex; do
    few=$(count_calls 100 "$io")
    many=$(count_calls 200000 "$io")
    echo "$io: $few system calls for 200 messages, and $many for 400,000"
    ((few > 0 && many < few + 400))
done
