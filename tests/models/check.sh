#!/bin/bash
# Searches every interleaving of a Promela model with Spin.
#
# usage: check.sh MODEL VARIANT VERDICT
#
# VARIANT is a macro to define, and VERDICT is text that the verifier must print.
set -euo pipefail

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cp "$1" "$folder/model.pml"
cd "$folder"

spin "-D$2" -a model.pml
cc -w -DSAFETY -o verifier pan.c
./verifier -m100000 -w20 -n | tee report || true
if grep -E 'depth too small|out of memory' report; then
    exit 1
fi
grep -qF "$3" report
