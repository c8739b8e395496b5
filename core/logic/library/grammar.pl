% Definite clause grammars.

phrase(Body, List) :- phrase(Body, List, []).

phrase(Body, List, Rest) :-
    '$must_be'(callable, Body),
    '$may_start_list'(List),
    '$may_start_list'(Rest),
    '$grammar_body'(Body, S0, S, Goal),
    S0 = List,
    S = Rest,
    call(Goal).

'$may_start_list'(List) :- ( List \= [_|_], List \== [] -> type_error(list, List) ; true ).

dcg_translate_rule((Left --> Body), (Head :- Goal)) :-
    (   nonvar(Left), Left = (NonTerminal, Pushback)
    ->  '$non_terminal'(NonTerminal, S0, S, Head),
        '$grammar_body'(Body, S0, S1, First),
        '$terminals'(Pushback, S, S1, Second),
        Goal = (First, Second)
    ;   '$non_terminal'(Left, S0, S, Head),
        '$grammar_body'(Body, S0, S, Goal)
    ).

'$non_terminal'(Term, S0, S, Goal) :-
    '$must_be'(callable, Term),
    Term =.. Parts,
    append(Parts, [S0, S], Extended),
    Goal =.. Extended.

'$terminals'(List, S0, S, S0 = Open) :- '$must_be'(list, List), append(List, S, Open).

'$grammar_body'(Body, S0, S, phrase(Body, S0, S)) :- var(Body), !.
'$grammar_body'((A, B), S0, S, (First, Second)) :- !, '$in_sequence'(A, B, S0, S, First, Second).
'$grammar_body'((A -> B), S0, S, (If -> Then)) :- !, '$in_sequence'(A, B, S0, S, If, Then).
'$grammar_body'((A *-> B), S0, S, (If *-> Then)) :- !, '$in_sequence'(A, B, S0, S, If, Then).
'$grammar_body'('|'(A, B), S0, S, Goal) :- !, '$grammar_body'((A ; B), S0, S, Goal).
'$grammar_body'((A ; B), S0, S, (Either ; Or)) :-
    !,
    '$grammar_body'(A, S0, S, Either),
    '$grammar_body'(B, S0, S, Or).
'$grammar_body'(\+ A, S0, S, (\+ Goal, S0 = S)) :- !, '$grammar_body'(A, S0, _, Goal).
'$grammar_body'({Goal}, S0, S, (Goal, S0 = S)) :- !.
'$grammar_body'(!, S0, S, (!, S0 = S)) :- !.
'$grammar_body'([], S0, S, S0 = S) :- !.
'$grammar_body'([Head|Tail], S0, S, Goal) :- !, '$terminals'([Head|Tail], S0, S, Goal).
'$grammar_body'(_:Body, S0, S, Goal) :- !, '$grammar_body'(Body, S0, S, Goal).
'$grammar_body'(Term, S0, S, Goal) :- '$non_terminal'(Term, S0, S, Goal).

'$in_sequence'(A, B, S0, S, First, Second) :-
    '$grammar_body'(A, S0, S1, First),
    '$grammar_body'(B, S1, S, Second).
