% Calling a goal on the elements of lists, and lambdas.

maplist(Goal, As) :- '$map'(As, Goal).
maplist(Goal, As, Bs) :- '$map'(As, Bs, Goal).
maplist(Goal, As, Bs, Cs) :- '$map'(As, Bs, Cs, Goal).
maplist(Goal, As, Bs, Cs, Ds) :- '$map'(As, Bs, Cs, Ds, Goal).

'$map'([], _).
'$map'([A|As], Goal) :- call(Goal, A), '$map'(As, Goal).
'$map'([], [], _).
'$map'([A|As], [B|Bs], Goal) :- call(Goal, A, B), '$map'(As, Bs, Goal).
'$map'([], [], [], _).
'$map'([A|As], [B|Bs], [C|Cs], Goal) :- call(Goal, A, B, C), '$map'(As, Bs, Cs, Goal).
'$map'([], [], [], [], _).
'$map'([A|As], [B|Bs], [C|Cs], [D|Ds], Goal) :-
    call(Goal, A, B, C, D),
    '$map'(As, Bs, Cs, Ds, Goal).

foldl(Goal, As, V0, V) :- '$fold'(As, Goal, V0, V).
foldl(Goal, As, Bs, V0, V) :- '$fold'(As, Bs, Goal, V0, V).
foldl(Goal, As, Bs, Cs, V0, V) :- '$fold'(As, Bs, Cs, Goal, V0, V).

'$fold'([], _, V, V).
'$fold'([A|As], Goal, V0, V) :- call(Goal, A, V0, V1), '$fold'(As, Goal, V1, V).
'$fold'([], [], _, V, V).
'$fold'([A|As], [B|Bs], Goal, V0, V) :- call(Goal, A, B, V0, V1), '$fold'(As, Bs, Goal, V1, V).
'$fold'([], [], [], _, V, V).
'$fold'([A|As], [B|Bs], [C|Cs], Goal, V0, V) :-
    call(Goal, A, B, C, V0, V1),
    '$fold'(As, Bs, Cs, Goal, V1, V).

scanl(Goal, As, V0, [V0|Vs]) :- '$scan'(As, Goal, V0, Vs).

'$scan'([], _, _, []).
'$scan'([A|As], Goal, V0, [V1|Vs]) :- call(Goal, A, V0, V1), '$scan'(As, Goal, V1, Vs).

include(Test, List, Included) :- '$partition'(List, Test, Included, _).
exclude(Test, List, Excluded) :- '$partition'(List, Test, _, Excluded).
partition(Test, List, Included, Excluded) :- '$partition'(List, Test, Included, Excluded).

'$partition'([], _, [], []).
'$partition'([X|Xs], Test, Included, Excluded) :-
    (   call(Test, X)
    ->  Included = [X|Rest], '$partition'(Xs, Test, Rest, Excluded)
    ;   Excluded = [X|Rest], '$partition'(Xs, Test, Included, Rest)
    ).

partition(Compare, List, Less, Equal, Greater) :- '$partition'(List, Compare, Less, Equal, Greater).

'$partition'([], _, [], [], []).
'$partition'([X|Xs], Compare, Less, Equal, Greater) :-
    call(Compare, X, Order),
    (   Order == (<)
    ->  Less = [X|Rest], '$partition'(Xs, Compare, Rest, Equal, Greater)
    ;   Order == (=)
    ->  Equal = [X|Rest], '$partition'(Xs, Compare, Less, Rest, Greater)
    ;   '$must_be'(oneof([<, =, >]), Order),
        Greater = [X|Rest], '$partition'(Xs, Compare, Less, Equal, Rest)
    ).

convlist(Goal, As, Bs) :- '$convert'(As, Goal, Bs).

'$convert'([], _, []).
'$convert'([A|As], Goal, Converted) :-
    ( call(Goal, A, B) -> Converted = [B|Bs] ; Converted = Bs ),
    '$convert'(As, Goal, Bs).

% Free/[X1, ...]>>Goal is copied before each call, but for the variables of Free.
>>(Parameters, Goal) :- '$lambda'(Parameters, Goal, []).
>>(Parameters, Goal, A) :- '$lambda'(Parameters, Goal, [A]).
>>(Parameters, Goal, A, B) :- '$lambda'(Parameters, Goal, [A, B]).
>>(Parameters, Goal, A, B, C) :- '$lambda'(Parameters, Goal, [A, B, C]).
>>(Parameters, Goal, A, B, C, D) :- '$lambda'(Parameters, Goal, [A, B, C, D]).
>>(Parameters, Goal, A, B, C, D, E) :- '$lambda'(Parameters, Goal, [A, B, C, D, E]).

'$lambda'(Parameters, Goal, Arguments) :-
    ( Parameters = Free/List -> true ; List = Parameters ),
    copy_term(Free-List-Goal, Free-Formals-Body),
    (   append(Formals, Extra, Arguments)
    ->  apply(Body, Extra)
    ;   \+ ( same_length(Arguments, Fewer), append(Fewer, [_|_], Formals) )
    ->  fail
    ;   domain_error(lambda_parameters, Parameters>>Goal)
    ).
