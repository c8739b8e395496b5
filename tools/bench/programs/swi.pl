% Lets SWI-Prolog run the other programs. It has no futures, so `&` is sequential there.

:- op(950, xfy, &).

A & B :- once(A), once(B).

dp_and(Goals) :- current_prolog_flag(cpu_count, Threads), concurrent(Threads, Goals, []).
