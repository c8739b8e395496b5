% Control. Goals that this library passes to call/1 or catch/3 are looked up among the user's
% predicates, so they must be protected ones or have names that start with $.

:- protected([
    (',')/2, (;)/2, (->)/2, (*->)/2, (\+)/1, !/0, true/0, fail/0, false/0, catch/3, throw/1, once/1,
    repeat/0, halt/0, halt/1, (=)/2, (\=)/2, (==)/2, (\==)/2, (@<)/2, (@>)/2, (@=<)/2, (@>=)/2,
    compare/3, (is)/2, (<)/2, (>)/2, (=<)/2, (>=)/2, (=:=)/2, (=\=)/2, var/1, nonvar/1, atom/1,
    number/1, atomic/1, compound/1, callable/1, integer/1, float/1, ground/1, functor/3, arg/3,
    (=..)/2, copy_term/2, term_variables/2, unify_with_occurs_check/2, findall/3, bagof/3, setof/3,
    sort/2, keysort/2, length/2, asserta/1, assertz/1, retract/1, retractall/1, abolish/1, clause/2,
    current_predicate/1, atom_length/2, atom_concat/3, sub_atom/5, atom_chars/2, atom_codes/2,
    char_code/2, number_chars/2, number_codes/2, op/3, current_op/3, set_prolog_flag/2,
    current_prolog_flag/2, open/3, open/4, close/1, close/2, current_input/1, current_output/1,
    set_input/1, set_output/1, flush_output/0, flush_output/1, stream_property/2, get_char/1,
    get_char/2, peek_char/1, peek_char/2, put_char/1, put_char/2, get_code/1, get_code/2, nl/0, nl/1,
    read/1, read/2, read_term/2, read_term/3, write/1, write/2, writeq/1, writeq/2, write_term/2,
    write_term/3, write_canonical/1, write_canonical/2, (dynamic)/1, (discontiguous)/1,
    (initialization)/1, (multifile)/1, phrase/2, phrase/3]).

% The compiler expands these. The clauses are for call/1.

true.
otherwise.
!.
fail :- fail.
false :- fail.
X = Y :- X = Y.
X \= Y :- X \= Y.
X == Y :- X == Y.
X \== Y :- X \== Y.
X is Y :- X is Y.
X < Y :- X < Y.
X > Y :- X > Y.
X =< Y :- X =< Y.
X >= Y :- X >= Y.
X =:= Y :- X =:= Y.
X =\= Y :- X =\= Y.
var(X) :- var(X).
nonvar(X) :- nonvar(X).
atom(X) :- atom(X).
number(X) :- number(X).
atomic(X) :- atomic(X).
compound(X) :- compound(X).
callable(X) :- callable(X).
integer(X) :- integer(X).
float(X) :- float(X).
\+ Goal :- \+ Goal.
once(Goal) :- once(Goal).
forall(Condition, Action) :- forall(Condition, Action).

findall(Template, Goal, List) :-
    '$must_be'(list_or_partial_list, List),
    findall(Template, Goal, List).

(A, B) :- '$control'((A, B)).
(A ; B) :- '$control'((A ; B)).
(A -> B) :- '$control'((A -> B)).
(A *-> B) :- '$control'((A *-> B)).
'|'(A, B) :- '$control'((A ; B)).

'$control'(Goal) :- '$level'(Level), '$body'(Goal, Body), '$interpret'(Body, Level).
'$control'(Goal, Level) :- '$body'(Goal, Body), '$interpret'(Body, Level).

'$interpret'((A, B), Level) :- !, '$interpret'(A, Level), '$interpret'(B, Level).
'$interpret'(!, Level) :- !, '$cut'(Level).
'$interpret'((A ; B), Level) :- !, '$interpret_or'(A, B, Level).
'$interpret'((If -> Then), Level) :- !, ( '$opaque'(If) -> '$interpret'(Then, Level) ).
'$interpret'((If *-> Then), Level) :- !, '$opaque'(If), '$interpret'(Then, Level).
'$interpret'(Goal, _) :- call(Goal).

'$interpret_or'((If -> Then), Else, Level) :-
    !,
    ( '$opaque'(If) -> '$interpret'(Then, Level) ; '$interpret'(Else, Level) ).
'$interpret_or'((If *-> Then), Else, Level) :-
    !,
    ( '$opaque'(If) *-> '$interpret'(Then, Level) ; '$interpret'(Else, Level) ).
'$interpret_or'(A, B, Level) :-
    ( '$interpret'(A, Level) ; '$interpret'(B, Level) ).

'$opaque'(Body) :- '$level'(Level), '$interpret'(Body, Level).

catch(Goal, Catcher, Recovery) :- '$catch'(Goal, Catcher, Recovery, _).

'$catch'(Goal, _, _, Exited) :- '$catch_enter', call(Goal), '$catch_exit'(Exited).
'$catch'(_, Catcher, Recovery, _) :- '$catches'(Catcher), call(Recovery).

% The goal runs as once/1.
setup_call_cleanup(Setup, Goal, Cleanup) :-
    once(Setup),
    (   catch(Goal, Ball, true)
    ->  (   var(Ball)
        ->  ignore(Cleanup)
        ;   ignore(catch(Cleanup, _, true)),
            throw(Ball)
        )
    ;   ignore(Cleanup),
        fail
    ).

call_cleanup(Goal, Cleanup) :- setup_call_cleanup(true, Goal, Cleanup).

_ : Goal :- call(Goal).
_ ^ Goal :- call(Goal).
not(Goal) :- \+ Goal.
ignore(Goal) :- ( Goal -> true ; true ).
halt :- halt(0).

apply(Goal, Arguments) :- Call =.. [call, Goal|Arguments], call(Call).

repeat.
repeat :- repeat.

between(Low, High, X) :-
    '$must_be'(integer, Low),
    (   ( High == inf ; High == infinite )
    ->  Top is inf
    ;   '$must_be'(integer, High),
        Top = High
    ),
    (   var(X)
    ->  Low =< Top,
        '$between'(Low, Top, X)
    ;   '$must_be'(integer, X),
        X >= Low,
        X =< Top
    ).

'$between'(Low, High, X) :- ( Low =:= High -> X = Low ; '$between_more'(Low, High, X) ).

'$between_more'(Low, _, Low).
'$between_more'(Low, High, X) :- Next is Low + 1, '$between'(Next, High, X).

% ---- All solutions.

findall(Template, Goal, List, Tail) :-
    '$bag_open'(Bag),
    (   call(Goal),
        '$bag_add'(Template),
        fail
    ;   '$bag_close'(Bag, List, Tail)
    ).

bagof(Template, Quantified, Bag) :-
    '$must_be'(list_or_partial_list, Bag),
    '$unquantified'(Quantified, Goal, Template, Bound),
    term_variables(Bound, Hidden),
    term_variables(Hidden-Goal, All),
    append(Hidden, Free, All),
    (   Free == []
    ->  findall(Template, Goal, Found),
        Found \== [],
        Bag = Found
    ;   findall(Free-Template, Goal, Pairs),
        '$share_witnesses'(Pairs, _),
        keysort(Pairs, Sorted),
        group_pairs_by_key(Sorted, Groups),
        member(Free-Bag, Groups)
    ).

'$unquantified'(Goal, Goal, Bound, Bound) :- var(Goal), !.
'$unquantified'(X^Inner, Goal, Bound0, Bound) :- !, '$unquantified'(Inner, Goal, X-Bound0, Bound).
'$unquantified'(_:Inner, Goal, Bound0, Bound) :- !, '$unquantified'(Inner, Goal, Bound0, Bound).
'$unquantified'(Goal, Goal, Bound, Bound).

% Witnesses that are variants become identical, by taking their variables from one supply.
'$share_witnesses'([], _).
'$share_witnesses'([Witness-_|Pairs], Supply) :-
    term_variables(Witness, Variables),
    append(Variables, _, Supply),
    '$share_witnesses'(Pairs, Supply).

setof(Template, Goal, Set) :-
    '$must_be'(list_or_partial_list, Set),
    bagof(Template, Goal, Bag),
    sort(Bag, Set).

aggregate_all(Operation, _, _) :- var(Operation), !, '$instantiation_error'.
aggregate_all(count, Goal, Count) :- !, findall(x, Goal, List), length(List, Count).
aggregate_all(sum(X), Goal, Sum) :- !, findall(X, Goal, List), sum_list(List, Sum).
aggregate_all(bag(X), Goal, List) :- !, findall(X, Goal, List).
aggregate_all(set(X), Goal, Set) :- !, findall(X, Goal, List), sort(List, Set).
aggregate_all(max(X), Goal, Max) :- !, '$extreme'(X, _, Goal, @>=, Max-_).
aggregate_all(min(X), Goal, Min) :- !, '$extreme'(X, _, Goal, @=<, Min-_).
aggregate_all(max(X, With), Goal, max(Max, At)) :- !, '$extreme'(X, With, Goal, @>=, Max-At).
aggregate_all(min(X, With), Goal, min(Min, At)) :- !, '$extreme'(X, With, Goal, @=<, Min-At).
aggregate_all(Operation, _, _) :- domain_error(aggregate_operation, Operation).

'$extreme'(X, With, Goal, Order, Best) :-
    findall(Key-With, ( Goal, catch(Key is X, error(type_error(_, _), _), Key = X) ), Pairs),
    sort(1, Order, Pairs, [Best|_]).

% ---- Errors.

'$instantiation_error' :- throw(error(instantiation_error, _)).
instantiation_error(_) :- '$instantiation_error'.
type_error(Type, Culprit) :- throw(error(type_error(Type, Culprit), _)).
domain_error(Domain, Culprit) :- throw(error(domain_error(Domain, Culprit), _)).
existence_error(Kind, Culprit) :- throw(error(existence_error(Kind, Culprit), _)).
permission_error(Action, Kind, Culprit) :- throw(error(permission_error(Action, Kind, Culprit), _)).

must_be(Type, X) :- '$must_be'(Type, X).

'$must_be'(Type, X) :- '$has_type'(Type, X), !.
'$must_be'(var, X) :- !, throw(error(uninstantiation_error(X), _)).
'$must_be'(_, X) :- var(X), !, '$instantiation_error'.
'$must_be'(list, X) :- '$skip_list'(_, X, End), var(End), !, '$instantiation_error'.
'$must_be'(list_or_partial_list, X) :- !, type_error(list, X).
'$must_be'(oneof(Values), X) :- !, domain_error(oneof(Values), X).
'$must_be'(Type, X) :-
    (   \+ integer(X), memberchk(Type, [nonneg, positive_integer])
    ->  type_error(integer, X)
    ;   type_error(Type, X)
    ).

'$has_type'(integer, X) :- integer(X).
'$has_type'(nonneg, X) :- integer(X), X >= 0.
'$has_type'(positive_integer, X) :- integer(X), X > 0.
'$has_type'(number, X) :- number(X).
'$has_type'(float, X) :- float(X).
'$has_type'(atom, X) :- atom(X).
'$has_type'(atomic, X) :- atomic(X).
'$has_type'(callable, X) :- callable(X).
'$has_type'(compound, X) :- compound(X).
'$has_type'(var, X) :- var(X).
'$has_type'(nonvar, X) :- nonvar(X).
'$has_type'(ground, X) :- ground(X).
'$has_type'(boolean, X) :- ( X == true ; X == false ).
'$has_type'(list, X) :- is_list(X).
'$has_type'(list_or_partial_list, X) :- '$skip_list'(_, X, End), ( var(End) ; End == [] ).
'$has_type'(oneof(Values), X) :- nonvar(X), memberchk(X, Values).

'$may_be'(Type, X) :- ( var(X) -> true ; '$must_be'(Type, X) ).

assertion(Goal) :- ( \+ \+ Goal -> true ; throw(error(assertion_failed(Goal), _)) ).
