% `A & B` has the answer of `once(A), once(B)`.

:- discontiguous(check/1).

slow(X, X) :- spin(3000).

check(both_sides_run_once) :-
    findall(X-Y, member(X, [1, 2]) & member(Y, [a, b]), [1-a]),
    findall(Z, ( member(Z, [1, 2]), ( ! & ! ) ), [1, 2]).

check(the_right_side_waits_for_a_future) :-
    ( slow(20, X) & Y is X + 1 ), Y == 21,
    ( slow(a, P) & ( var(P) -> Q = unbound ; Q = bound ) ), Q == bound,
    ( slow(f(1), R) & shape(R, S) ), S == 1,
    \+ ( slow(1, T) & T = 2 ),
    ( slow(_, U) & U = 2 ), U == 2.

shape(a, none).
shape(f(X), X).

check(the_right_side_backtracks_over_a_future) :-
    ( slow(3, X) & ( member(Y, [1, 2, 3, 4]), garbage_collect, Y > X ) ),
    X-Y == 3-4.

check(failure_of_the_left_side_stops_the_right) :-
    \+ ( ( spin(3000), fail ) & forever ),
    findall(N, ( member(N, [1, 2, 3]), ( ( spin(3000), N =\= 2 ) & true ) ), [1, 3]).

check(the_leftmost_outcome_counts) :-
    catch(( ( spin(9000), throw(left) ) & throw(right) ), Ball, true), Ball == left,
    catch(( ( spin(9000), throw(left) ) & fail ), Other, true), Other == left,
    \+ ( ( spin(9000), fail ) & throw(right) ),
    catch(( ( spin(9000), throw(left) ) & catch(forever, _, true) ), left, true).

check(effects_keep_their_order) :-
    with_output_to(atom(Text), ( ( spin(9000), write(a) ) & write(b) & ( spin(3000), write(c) ) & write(d) )),
    Text == abcd,
    with_output_to(atom(Before), \+ ( write(a) & fail )), Before == a,
    with_output_to(atom(None), \+ ( ( spin(9000), fail ) & write(b) & write(c) )), None == ''.

check(variables_in_values_are_shared_in_order) :-
    ( slow(f(A, A), X) & ( spin(3000), X = f(1, _) ) & ( X = f(_, B), slow(B, Y) ) & Z is Y + 1 ),
    X-Z == f(1, 1)-2.

check(a_dependent_loop_folds_in_order) :- fold(1, 200, [], List), reverse(List, Up), numlist(1, 200, Up).

fold(I, N, Done, Done) :- I > N, !.
fold(I, N, Done, All) :- ( slow(I, X), Next = [X|Done], Done \== never ) & ( J is I + 1, fold(J, N, Next, All) ).

check(a_loop_builds_a_difference_list) :- build(1, 100, List, []), numlist(1, 100, List).

build(I, N, List, Tail) :-
    ( I > N -> List = Tail ; J is I + 1, ( ( slow(I, X), List = [X|Rest] ) & build(J, N, Rest, Tail) ) ).

check(a_loop_maps_a_list) :- numlist(1, 100, List), map(List, Mapped), Mapped == List.

map([], []).
map([X|Xs], [Y|Ys]) :- slow(X, Y) & map(Xs, Ys).

check(a_failing_iteration_backtracks_into_its_own_clause) :- until(1, 0, Sum), Sum == 780.

until(I, Sum0, Sum) :- ( slow(I, X), X < 40, Sum1 is Sum0 + X ) & ( J is I + 1, until(J, Sum1, Sum) ).
until(_, Sum, Sum).

check(a_loop_runs_in_constant_memory) :-
    count(200000, 0, 0, Cheap, Sum), Cheap < 100000, Sum =:= 200000 * 200001 // 2,
    count(1000, 1000, 0, Costly, _), Costly < 100000.

count(0, _, Sum, Bytes, Sum) :- !, memory_in_use(Bytes).
count(N, Work, Sum0, Bytes, Sum) :-
    ( spin(Work), Sum1 is Sum0 + N ) & ( M is N - 1, count(M, Work, Sum1, Bytes, Sum) ).

check(left_recursion_folds_from_the_inside) :-
    leftward(100, List), reverse(List, Up), numlist(1, 100, Up),
    findall(Sum, stubborn(20, Sum), [45, -1]).

leftward(0, []) :- !.
leftward(N, List) :- M is N - 1, ( leftward(M, Inner) & ( slow(N, X), length(Inner, M), List = [X|Inner] ) ).

stubborn(20, Sum) :- stubborn(9, Sum).
stubborn(0, 0) :- !.
stubborn(N, Sum) :- M is N - 1, ( stubborn(M, Inner) & ( slow(N, X), X < 10, Sum is Inner + X ) ).
stubborn(20, -1).

check(divide_and_conquer) :- fibonacci(21, 10946).

fibonacci(N, N) :- N < 2, !.
fibonacci(N, F) :- A is N - 1, B is N - 2, ( fibonacci(A, X) & fibonacci(B, Y) ), F is X + Y.

check(nested_goals_import_through_their_parents) :-
    ( slow(1, A) & ( ( slow(2, B) & C is A + B & slow(C, D) ), E is D + 1 ) & F is E * 2 ),
    F == 8.

check(a_file_opened_here_is_written_anywhere) :-
    open('numbers.tmp', write, Out),
    numbers(1, Out),
    close(Out),
    open('numbers.tmp', read, In),
    forall(between(1, 30, N), dp_and([true, read(In, N)])),
    close(In).

numbers(31, _) :- !.
numbers(N, Out) :- ( slow(N, X), format(Out, '~d.~n', [X]), flush_output(Out) ) & ( M is N + 1, numbers(M, Out) ).
