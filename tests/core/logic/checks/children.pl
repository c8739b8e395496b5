% dp_and/1, dp_or/1 and the tree of children.

:- discontiguous(check/1).
:- dynamic(seen/1).

check(bindings_come_back) :-
    dp_and([X = f(A, A, 1.5), Y is 2 ** 100, member(Z, [a, b])]),
    X = f(P, Q, 1.5), P == Q, P == A, Y =:= 2 ** 100, Z == a,
    dp_and([]),
    findall(x, dp_and([member(_, [1, 2])]), [x]).

check(shared_variables_are_consistent) :-
    dp_and([( spin(5000), X = 1 ), Y is X + 1, Z = f(X, Y)]), Z == f(1, 2),
    dp_and([A = f(_, b), A = f(a, _)]), A == f(a, b),
    \+ dp_and([B = 1, B = 2]).

check(the_first_failure_cancels_the_rest) :-
    \+ dp_and([fail, forever]),
    \+ dp_and([dp_and([forever, forever]), fail]).

check(the_first_success_wins) :-
    dp_or([forever, dp_and([forever, forever]), ( spin(2000), X = 1 ), fail, forever]), X == 1,
    \+ dp_or([fail, fail]),
    \+ dp_or([]).

check(losers_have_stopped_when_dp_or_returns) :-
    dp_or([dp_and([tick, dp_or([tick, tick])]), ( repeat, seen(_), ! )]),
    retractall(seen(_)),
    sleep(0.02),
    \+ seen(_).

tick :- assertz(seen(tick)), spin(500), tick.

check(there_can_be_many_goals) :-
    findall(_ is N * N, between(1, 3000, N), Goals),
    dp_and(Goals),
    last(Goals, 9000000 is _).

check(goals_nest_deeply) :- depth(2000, 2000).

depth(0, 0) :- !.
depth(N, D) :- M is N - 1, dp_and([dp_or([fail, depth(M, Inner)]), One = 1]), D is Inner + One.

check(children_see_the_clauses_and_share_their_own) :-
    assertz((late(X) :- X = asserted)),
    dp_and([late(A), late(B)]),
    A-B == asserted-asserted,
    findall(forall(between(1, 200, I), assertz(made(W, I))), between(1, 6, W), Goals),
    dp_and(Goals),
    aggregate_all(count, made(_, _), 1200),
    Take = findall(x, retract(made(_, _)), _),
    copy_term(Take, Other),
    dp_and([Take, Other]),
    arg(3, Take, Some), arg(3, Other, Rest), append(Some, Rest, All), length(All, 1200).

check(an_exception_is_rethrown_and_the_pool_goes_on) :-
    catch(dp_and([throw(ball(1)), forever]), ball(X), true), X == 1,
    catch(dp_or([forever, throw(ball(2))]), ball(Y), true), Y == 2,
    raises(dp_and([true, dp_and([_ is foo + 1])]), type_error(evaluable, foo/0)),
    raises(dp_and([_]), instantiation_error),
    raises(dp_and(goal), type_error(list, goal)),
    dp_and([true, true]).

check(inferences_of_children_are_counted) :-
    statistics(inferences, Before),
    dp_and([spin(10000), dp_and([spin(10000), spin(10000)])]),
    statistics(inferences, After),
    Count is After - Before,
    between(30000, 30200, Count).

check(children_form_a_tree) :-
    \+ dp_parent, \+ dp_child,
    raises(dp_prove(0, true), existence_error(dp_child, 0)),
    dp_create(['127.0.0.1', localhost]),
    dp_parent,
    dp_prove(1, ( dp_child, \+ dp_parent, X = 1 )), X == 1,
    dp_prove(0, dp_create(2)),
    dp_prove(0, ( dp_parent, \+ dp_child, dp_prove(1, dp_child) )),
    dp_prove(0, statistics(worker, Worker)),
    statistics(workers, Count),
    Worker =:= 1 mod Count,
    dp_close,
    \+ dp_parent.

check(a_remote_address_is_refused) :-
    raises(dp_create(['192.0.2.1']), permission_error(create, remote_child, '192.0.2.1')),
    raises(dp_wait(60), domain_error(_, 60)),
    \+ dp_parent.

check(a_pause_reaches_grandchildren) :-
    dp_create(2),
    \+ dp_pause(0),
    dp_prove(0, dp_create(1)),
    dp_or([dp_prove(0, tick), watch_pause]),
    dp_close,
    retractall(seen(_)).

watch_pause :-
    repeat, seen(_), !,
    dp_pause(0),
    once(( between(1, 200, _), retractall(seen(_)), dp_wait(0.01), \+ seen(_) )),
    dp_resume(0),
    repeat, seen(_), !.

check(halting_stops_what_children_run) :-
    dp_create(1),
    statistics(workers, Count),
    ( Count =:= 1 -> dp_halt ; \+ ( dp_prove(0, tick) & ( repeat, seen(_), dp_halt ) ) ),
    retractall(seen(_)),
    dp_and([true]).

check(concurrent_predicates) :-
    concurrent(2, [A = 1, B = 2, C = 3], []), A-B-C == 1-2-3,
    concurrent(1, [D = 1, E = 2], []), D-E == 1-2,
    \+ concurrent(2, [true, fail], []),
    numlist(1, 500, List),
    concurrent_maplist(integer, List),
    concurrent_maplist(succ, List, Next), numlist(2, 501, Next),
    concurrent_maplist(plus, List, Next, Sums), last(Sums, 1001),
    concurrent_maplist(succ, [], Empty), Empty == [],
    first_solution(X, [forever, member(X, [1, 2])], []), X == 1,
    \+ first_solution(_, [forever, fail], []),
    first_solution(Y, [fail, throw(e), ( spin(5000), Y = 2 )], [on_fail(continue), on_error(continue)]),
    Y == 2.
