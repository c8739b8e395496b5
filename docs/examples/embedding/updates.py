#!/usr/bin/env python3
"""Keeps a closure up to date, through ctypes. An argument may give the library's path."""

import ctypes
import sys
from ctypes import POINTER, byref, c_char_p, c_int, c_size_t, c_void_p

RULES = b"""
.decl imports, needs(module: symbol, other: symbol)
.output needs
needs(a, b) :- imports(a, b).
needs(a, c) :- needs(a, b), imports(b, c).
"""

Callback = ctypes.CFUNCTYPE(None, c_void_p, c_char_p, c_int, c_void_p)
hp = ctypes.CDLL(sys.argv[1] if len(sys.argv) > 1 else "libhornpipe.so.0")
hp.hp_pool_new.restype = hp.hp_datalog_new.restype = c_void_p
hp.hp_datalog_error.restype = c_char_p

pool = c_void_p(hp.hp_pool_new())
hp.hp_pool_set(pool, b"threads", b"true")  # an interpreter is better not forked
program = c_void_p(hp.hp_datalog_new(pool))


def call(name: str, *arguments: object) -> None:
    if getattr(hp, f"hp_datalog_{name}")(program, *arguments) != 0:
        raise RuntimeError(hp.hp_datalog_error(program).decode())


def stage(change: str, relation: str, *row: str) -> None:
    fields = (c_char_p * len(row))(*(text.encode() for text in row))
    call(f"{change}_fields", relation.encode(), fields, c_size_t(len(row)))


def show(_: int, relation: bytes, appeared: int, rows: int) -> None:
    row = POINTER(c_char_p)()  # an hp_value that holds a symbol is a char *
    found = []
    while hp.hp_rows_next(c_void_p(rows), byref(row)) == 0 and row:
        found.append(f"{row[0].decode()}, {row[1].decode()}")
    for text in sorted(found):
        print(f"{'+' if appeared else '-'}{relation.decode()}({text})")


call("set", b"incremental", b"true")
call("set", b"no-output", b"true")
call("load_text", b"imports", RULES, c_size_t(len(RULES)))
stage("insert", "imports", "app", "json")
stage("insert", "imports", "json", "regex")
call("run")

stage("retract", "imports", "json", "regex")
stage("insert", "imports", "json", "scanner")
call("commit", Callback(show), None)

hp.hp_datalog_free(program)
hp.hp_pool_free(pool)
