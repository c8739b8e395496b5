% Runs every check/1 clause of the loaded files once, and fails if any fails or raises an error.

run_checks :-
    findall(Name, clause(check(Name), _), Names),
    Names \== [],
    exclude(passes, Names, []).

passes(Name) :-
    (   catch(check(Name), Ball, ( format(user_error, '~w raised ~q~n', [Name, Ball]), fail ))
    ->  true
    ;   format(user_error, '~w failed~n', [Name]),
        fail
    ).

raises(Goal, Formal) :- catch(( Goal, fail ), error(Found, _), true), subsumes_term(Formal, Found).

spin(0) :- !.
spin(N) :- M is N - 1, spin(M).

forever :- forever.

% The bytes on this machine's heap and stack.
memory_in_use(Bytes) :-
    garbage_collect,
    statistics(globalused, Heap),
    statistics(localused, Stack),
    Bytes is Heap + Stack.
