#!/usr/bin/env python3
"""Loading files, exit statuses, messages and the toplevel."""

import os
import pty
import resource
import select
import subprocess
import unittest

from tests.harness import engine
from tests.harness.folder import FolderTest


class PrologTest(FolderTest):
    def run_prolog(self, *arguments, stdin="", **options):
        done = engine.run(engine.pool_flags(["-j2", *arguments]), self.folder, stdin.encode(),
                          **options)
        return done.returncode, done.stdout.decode(), done.stderr.decode()


class LoadingTest(PrologTest):
    def test_the_exit_status_tells_true_false_and_error(self):
        self.assertEqual(self.run_prolog("-g", "write(a)", "-g", "write(b)"), (0, "ab", ""))
        self.assertEqual(self.run_prolog("-g", "1 = 2"), (1, "", "warning: goal failed: 1 = 2\n"))
        self.assertEqual(self.run_prolog("-g", "nope(1)"),
                         (2, "", "error: unknown procedure nope/1\n"))
        self.assertEqual(self.run_prolog("-g", "dp_and([true, (write(x), halt(3))])"), (3, "x", ""))
        self.assertEqual(self.run_prolog("absent.pl", "-g", "true"),
                         (2, "", "error: the file 'absent.pl' does not exist\n"))
        self.assertEqual(self.run_prolog("-g", "true", "--explain"),
                         (2, "", "hornpipe: error: --explain is not for Prolog programs\n"))

    def test_errors_name_their_place_and_loading_goes_on(self):
        self.write("p.pl", "a(1).\na(é b).\na('2).\n  :- X is foo, write(X).\n:- fail.\n"
                           "atom(x).\na(3). /* open")
        status, output, messages = self.run_prolog("p.pl", "-g", "forall(a(X), write(X))")
        self.assertEqual((status, output), (0, "13"))
        self.assertEqual(messages.splitlines(), [
            "p.pl:2:5: error: syntax error: operator expected",
            "p.pl:3:3: error: syntax error: unterminated quoted text",
            "p.pl:4:3: error: foo/0 is not an arithmetic function",
            "p.pl:5:1: warning: directive failed: fail",
            "p.pl:6:1: error: no permission to modify static_procedure atom/1",
            "p.pl:7:7: error: syntax error: unterminated block comment"])

    def test_files_from_other_systems_load(self):
        self.write("p.pl", "\ufeff% first\r\na('x\\\r\ny').\r\n\tb.")
        self.write("q.pl", "#!/usr/bin/env hornpipe\nc.\n")
        (self.folder / "r.pl").write_bytes("d('é').\n".encode("latin-1"))
        (self.folder / "S.PL").write_bytes("% old\re('ü').\r".encode("utf-16"))
        goal = "a(X), b, c, d(Y), e(Z), print(X-Y-Z)"
        self.assertEqual(self.run_prolog("S.PL", "p.pl", "q.pl", "r.pl", "-g", goal),
                         (0, "xy-é-ü", ""))

    def test_directives(self):
        self.write("lib/part.pl", "part(included).\n")
        self.write("lib/p.pl", """\
:- initialization(write(loaded)).
:- initialization(main, main).
:- use_module(library(lists)).
:- include(part).
:- if(fail). pick(1). :- elif(true). pick(2). :- else. pick(3). :- endif.
term_expansion(twice(X), [X, X]).
twice(pick(4)).
greeting --> "hi", ( " " -> [] ; "!" ).
main :- part(P), findall(N, pick(N), Ns), phrase(greeting, "hi!"), write(P-Ns).
""")
        self.assertEqual(self.run_prolog("lib/p.pl"), (0, "loadedincluded-[2,4,4]", ""))

    def test_loading_again_replaces_a_files_clauses(self):
        self.write("p.pl", ":- dynamic(d/1).\nd(1).\ns(1).\n")
        self.write("q.pl", "s(2).\n")
        goal = "consult(p), [q], findall(X, (d(X) ; s(X)), L), write(L)"
        status, output, messages = self.run_prolog("p.pl", "-g", goal)
        self.assertEqual((status, output), (0, "[1,2]"))
        self.assertRegex(messages, r"^q.pl:1:1: warning: this replaces s/1 from .*/p.pl\n$")

    def test_a_large_predicate_is_indexed(self):
        self.write("p.pl", "".join(f"e({n}, {n + 1}).\n" for n in range(5000)) + """\
hops(5000) :- statistics(localused, Bytes), Bytes < 10000.
hops(N) :- e(N, M), hops(M).
""")
        self.assertEqual(self.run_prolog("p.pl", "-g", "hops(0)"), (0, "", ""))

    def test_an_uncaught_exception_names_its_child(self):
        self.assertEqual(self.run_prolog("-g", "dp_create(3), dp_prove(2, throw(oops))"),
                         (2, "", "error: in child 2, on worker 1: unhandled exception: oops\n"))

    def test_a_sorting_program_runs_on_children(self):
        self.write("tests/sort.pl", """\
quick([], []).
quick([Pivot|Rest], Sorted) :-
    partition(Pivot, Rest, Low, High),
    dp_and([quick(Low, First), quick(High, Second)]),
    append(First, [Pivot|Second], Sorted).
partition(Pivot, List, Low, High) :- include(>(Pivot), List, Low), exclude(>(Pivot), List, High).
""")
        self.write("empty.pl", "")
        queries = """dp_create(['127.0.0.1', '127.0.0.2']). dp_transfer('./tests/sort.pl').
            dp_compile('./tests/sort.pl'). dp_consult('./tests/sort.o'). quick([2,3,1], X).
            dp_prove(1, dp_report("done")). dp_close.\n"""
        status, output, messages = self.run_prolog("empty.pl", stdin=queries)
        self.assertEqual((status, messages), (0, ""))
        self.assertEqual([line for line in output.splitlines() if line],
                         ["true."] * 4 + ["X = [1, 2, 3].", "done", "true.", "true."])

    def test_postmortem_goals_run_last_and_where_they_were_registered(self):
        goal = ("postmortem((write(a), postmortem(write(c), _)), []), dp_create(1), "
                "dp_prove(0, postmortem((statistics(worker, W), write(W)), _)), write(main), fail")
        self.assertEqual(self.run_prolog("-g", goal)[:2], (1, "maina1c"))

    def test_measure_reports_inferences(self):
        goal = "measure(dp_and([numlist(1, 5000, _), length(_, 5000)]))"
        _, output, _ = self.run_prolog("-g", goal)
        self.assertRegex(output, r"^% 10,0\d\d inferences in \d+\.\d{3} seconds \([\d,]+ LIPS\)\n$")

    @unittest.skipIf(engine.SANITIZER, "sanitizers need address space")
    def test_it_runs_with_little_address_space(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        self.write("p.pl", "deep :- deep, deep.\nnest(0) :- !.\n"
                           "nest(N) :- M is N - 1, dp_and([nest(M), true]).\n")
        goal = "nest(300), catch(deep, error(resource_error(R), _), write(R))"
        self.assertEqual(self.run_prolog("p.pl", "-g", goal, preexec_fn=limit), (0, "stack", ""))


class ToplevelTest(PrologTest):
    def setUp(self):
        super().setUp()
        self.write("p.pl", "colour(red).\ncolour('dark blue').\n")

    def test_queries_from_a_pipe(self):
        queries = "colour(X).\n;\ncolour(X), Y = f(Z, _W).\ncolour(no).\n"
        queries += "foo bar.\nA = B.\nhalt(3).\n"
        self.assertEqual(self.run_prolog("p.pl", stdin=queries), (
            3, "X = red ;\nX = 'dark blue'.\n\nX = red,\nY = f(Z, _W).\n\nfalse.\n\nB = A.\n\n",
            "user_input:5:5: error: syntax error: operator expected\n"))

    def test_lines_are_edited_on_a_terminal(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        process = subprocess.Popen([engine.BINARY, *engine.pool_flags(["-j2", "p.pl"])],
                                   cwd=self.folder, stdin=theirs, stdout=theirs, stderr=theirs,
                                   env={**os.environ, "TERM": "xterm"})
        self.addCleanup(process.kill)
        os.close(theirs)
        start_of_line, previous_line = "\x01", "\x10"
        for expected, keys in [("?- ", f"olour(X).{start_of_line}c\n"), ("X = red", ";"),
                               ("X = 'dark blue'.", ""), ("?- ", f"{previous_line}\n"),
                               ("X = red", "\n"), ("?- ", "halt.\n")]:
            self.await_text(ours, expected)
            os.write(ours, keys.encode())
        self.assertEqual(process.wait(engine.TIMEOUT_SECONDS), 0)

    def await_text(self, terminal, text):
        seen = b""
        while not seen.endswith(text.encode()):
            self.assertTrue(select.select([terminal], [], [], engine.TIMEOUT_SECONDS)[0], seen)
            seen += os.read(terminal, 1)


if __name__ == "__main__":
    unittest.main()
