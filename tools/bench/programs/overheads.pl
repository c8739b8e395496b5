% What the parallel constructs cost when there is nothing to gain.

conjunctions(Count, Count) :- forall(between(1, Count, _), dp_and([true, true])).

round_trips(Count, Count) :- dp_create(1), forall(between(1, Count, _), dp_prove(0, true)).

with_comma(Count, Sum) :- comma(Count, 0, Sum).

comma(0, Sum, Sum) :- !.
comma(N, Sum0, Sum) :- Sum1 is Sum0 + N, M is N - 1, comma(M, Sum1, Sum).

with_ampersand(Count, Sum) :- ampersand(Count, 0, Sum).

ampersand(0, Sum, Sum) :- !.
ampersand(N, Sum0, Sum) :- Sum1 is Sum0 + N & ( M is N - 1, ampersand(M, Sum1, Sum) ).
