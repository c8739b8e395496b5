:- assertz((three(1))), assertz(three(2)), assertz(three(3)).
three(X), !.
three(X), X > 1, !.
( three(X) ; X = 4 ), X > 2.
( three(X), ! ; X = 4 ).
( three(X) -> Y = yes ; Y = no ).
( three(4) -> Y = yes ; Y = no ).
( three(X) *-> Y = X ; Y = no ).
( three(4) *-> Y = yes ; Y = no ).
( three(X) *-> true ).
( fail -> true ).
three(X), ( X =:= 1 -> Y = a ; X =:= 2 -> Y = b ; true ).
three(X), ( ( !, fail ) -> Y = a ; Y = b ).
three(X), ( true -> ! ; true ).
three(X), \+ ( !, fail ).
three(X), call(!).
three(X), once(three(Y)).
three(X), G = !, G.
\+ three(4).
\+ \+ X = 1.
G = (three(X), !), call(G).
call(three, X).
call(call, call, three, X).
call(',', three(X), three(X)).
call((fail, 1)).
call(1).
call(_).
undefined_thing(1).
catch(three(X), _, true).
catch(throw(a), X, true).
catch(throw(f(Y)), f(X), true).
catch(catch(throw(a), b, X = inner), a, X = outer).
catch((three(X), X > 1, throw(found(X))), found(Y), true).
catch(three(X), _, true), X > 1, throw(after(X)).
catch((catch(three(X), _, Y = wrong), throw(late)), late, Y = right).
catch((X = 1, throw(e)), e, true).
catch(throw(a), a, three(X)).
catch(fail, _, true).
catch((three(X), !), _, true).
findall(E, catch(undefined_thing, error(E, _), true), L).
forall(three(X), X > 0).
forall(three(X), X > 1).
ignore(three(X)).
ignore(fail).
findall(X, three(X), L).
findall(X-Y, (three(X), three(Y), X < Y), L).
findall(X, (three(X), !), L).
findall(X, fail, L).
findall(X, three(X), L, T).
findall(L, (three(X), findall(Y, between(1, X, Y), L)), Ls).
findall(X, (three(X), catch(findall(Y, (three(Y), Y > 1, throw(e)), _), e, true)), L).
findall(f(X, Y, X), three(_), L).
findall(X, _, L).
bagof(X, three(X), L).
bagof(X, fail, L).
bagof(X, member(X-Y, [1-a, 2-b, 3-a]), L).
bagof(X, Y^member(X-Y, [1-a, 2-b, 3-a]), L).
bagof(X, (X = Y ; X = Z ; Y = 1), L).
setof(X-Y, member(X-Y, [2-a, 1-b, 2-a]), L).
setof(K-L, setof(V, member(K-V, [b-2, a-1, b-1]), L), Ls).
bagof(X, _, L).
aggregate_all(count, three(_), N).
aggregate_all(sum(X), three(X), N).
aggregate_all(max(X), three(X), N).
aggregate_all(min(X, a), three(X), N).
aggregate_all(bag(X), three(X), N).
aggregate_all(max(X), fail, N).
between(1, 3, X).
between(3, 1, X).
between(1, 3, 2).
between(1, inf, X), X > 2, !.
between(a, 3, X).
between(_, 3, X).
between(1, 3, a).
setup_call_cleanup(X = 1, Y = 2, true).
catch(setup_call_cleanup(true, throw(a), true), E, true).
:- dynamic(fact/1), dynamic(rule/2).
retractall(fact(_)), assertz(fact(1)), assertz(fact(2)), asserta(fact(0)), fact(X).
retractall(fact(_)), assertz(fact(1)), fact(X), Y is X + 1, assertz(fact(Y)).
retractall(fact(_)), forall(three(X), assertz(fact(X))), fact(Y), retractall(fact(_)).
retractall(fact(_)), forall(three(X), assertz(fact(X))), retract(fact(Y)).
retractall(fact(_)), forall(between(1, 200, X), assertz(fact(X))), retract(fact(150)), fact(Y), Y > 148, Y < 152.
retractall(fact(_)), forall(between(1, 20, X), asserta(fact(f(X)))), assertz(fact(_)), fact(f(3)).
retractall(fact(_)), assertz(fact(1.5)), assertz(fact(123456789012345678901234567890)), fact(1.5), fact(X).
retractall(rule(_, _)), assertz((rule(X, Y) :- three(X), !, Y = X)), rule(A, B).
retractall(rule(_, _)), assertz((rule(X, G) :- G, three(X))), clause(rule(A, B), Body).
retractall(rule(_, _)), assertz((rule(1, 2) :- retractall(rule(_, _)), three(_))), rule(A, B).
retractall(rule(_, _)), assertz((rule(a, b) :- three(1))), retract((rule(A, B) :- Body)).
assertz(_).
assertz(1).
assertz((atom(_) :- true)).
retract(atom(_)).
retract(nothing(_)).
clause(_, B).
clause(atom(_), B).
current_predicate(three/N).
current_predicate(nothing_at_all/N).
nb_setval(key, f(1)), nb_setval(key, g(2)), nb_getval(key, V).
nb_getval(missing, V).
flag(count, _, 5), flag(count, A, A + 1), flag(count, B, B).
:- forall(member(R, [(digits([D|T]) --> digit(D), digits(T)), (digits([D]) --> digit(D)), (digit(D) --> [D], {code_type(D, digit)}), (ab --> "a", !, ( "b" | "c" )), (peek(X), [X] --> [X]), (no_a --> \+ "a", [_]), (twice(G) --> G, call(digit, _))]), (dcg_translate_rule(R, C), assertz(C))).
phrase(digits(L), "123", Rest).
phrase(ab, "ac").
phrase(peek(X), [a, b], R).
phrase(no_a, "a").
phrase(no_a, "b").
phrase(twice("x"), "x1").
phrase(([a] ; [b]), L).
phrase(_, []).
phrase(ab, foo).
