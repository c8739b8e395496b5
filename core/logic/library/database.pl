% The database, global variables and flags.

:- dynamic(['$global'/2, '$counter_value'/2, '$user_flag'/2]).

clause(Head, Body) :-
    '$may_be'(callable, Body),
    '$predicate'(Head, Kind, _),
    (   ( Kind == system ; Kind == library )
    ->  '$indicator'(Head, Indicator),
        permission_error(access, private_procedure, Indicator)
    ;   '$clause'(Head, Body, _)
    ).

'$indicator'(Head, Name/Arity) :- functor(Head, Name, Arity).

retract(Clause) :-
    '$clause_parts'(Clause, Head, Body),
    '$modifiable'(Head),
    '$clause'(Head, Body, Reference),
    '$erase'(Reference).

'$clause_parts'(Clause, _, _) :- var(Clause), !, '$instantiation_error'.
'$clause_parts'(_:Clause, Head, Body) :- !, '$clause_parts'(Clause, Head, Body).
'$clause_parts'((Head :- Body), Head, Body) :- !.
'$clause_parts'(Head, Head, true).

retractall(Qualified) :-
    '$clause_parts'(Qualified, Head, _),
    (   '$modifiable'(Head)
    ->  \+ ( '$clause'(Head, _, Reference), '$erase'(Reference), fail )
    ;   '$dynamic'(Head)
    ).

abolish(Indicator) :- '$head_of'(Indicator, Head), '$abolish'(Head).

'$head_of'(Indicator, _) :- var(Indicator), !, '$instantiation_error'.
'$head_of'(_:Indicator, Head) :- !, '$head_of'(Indicator, Head).
'$head_of'((_:Name)/Arity, Head) :- nonvar(Name), !, '$head_of'(Name/Arity, Head).
'$head_of'(Name/Arity, Head) :- !, '$must_be'(atom, Name), functor(Head, Name, Arity).
'$head_of'(Name//Count, Head) :- !, Arity is Count + 2, '$head_of'(Name/Arity, Head).
'$head_of'(Indicator, _) :- type_error(predicate_indicator, Indicator).

% Each head of a list or a conjunction of indicators.
'$each_head'(Indicators, _) :- var(Indicators), !, '$instantiation_error'.
'$each_head'([], _) :- !, fail.
'$each_head'([A|B], Head) :- !, ( '$each_head'(A, Head) ; '$each_head'(B, Head) ).
'$each_head'((A, B), Head) :- !, ( '$each_head'(A, Head) ; '$each_head'(B, Head) ).
'$each_head'(Indicator, Head) :- '$head_of'(Indicator, Head).

dynamic(Indicators) :- forall('$each_head'(Indicators, Head), '$dynamic'(Head)).
multifile(Indicators) :- forall('$each_head'(Indicators, Head), '$multifile'(Head)).
discontiguous(Indicators) :- forall('$each_head'(Indicators, _), true).

current_predicate(Indicator) :-
    (   Indicator = Name/Arity,
        ( var(Name) ; atom(Name) ),
        ( var(Arity) ; integer(Arity) )
    ->  ( ground(Indicator) -> true ; '$user_predicates'(All), member(Indicator, All) ),
        functor(Head, Name, Arity),
        '$predicate'(Head, Kind, _),
        ( Kind == static -> true ; Kind == (dynamic) )
    ;   type_error(predicate_indicator, Indicator)
    ).

current_predicate(Name, Head) :-
    ( nonvar(Head) -> functor(Head, Name, Arity) ; true ),
    current_predicate(Name/Arity),
    functor(Head, Name, Arity).

predicate_property(Head, Property) :-
    ( var(Head) -> current_predicate(_, Head) ; true ),
    '$predicate'(Head, Kind, Count),
    '$property'(Property, Kind, Count).

'$property'(defined, _, _).
'$property'(built_in, system, _).
'$property'(dynamic, dynamic, _).
'$property'(static, Kind, _) :- Kind \== (dynamic).
'$property'(number_of_clauses(Count), Kind, Count) :- Kind \== system.

% ---- Global variables. A new value is there before the old one goes, for other workers to read.

nb_setval(Key, Value) :- '$must_be'(atom, Key), '$replace'('$global'(Key, _), '$global'(Key, Value)).

nb_getval(Key, Value) :-
    '$must_be'(atom, Key),
    '$turn',
    ( '$global'(Key, Found) -> Value = Found ; existence_error(variable, Key) ).

'$replace'(Old, New) :-
    assertz(New),
    findall(x, Old, [_|Older]),
    forall(member(_, Older), ignore(retract(Old))).

flag(Key, Old, New) :-
    '$must_be'(atomic, Key),
    '$turn',
    ( '$counter_value'(Key, Found) -> Old = Found ; Old = 0 ),
    ( atom(New) -> Value = New ; Value is New ),
    '$replace'('$counter_value'(Key, _), '$counter_value'(Key, Value)).

gensym(Base, Atom) :-
    atom_concat('$gensym_', Base, Key),
    flag(Key, Old, Old + 1),
    Number is Old + 1,
    atom_concat(Base, Number, Atom).

% ---- Flags. Those with a number are the C code's.

'$native_flag'(double_quotes, 0, oneof([codes, chars, atom])).
'$native_flag'(unknown, 1, oneof([error, fail])).
'$native_flag'(stack_limit, 2, positive_integer).

'$fixed_flag'(bounded, false).
'$fixed_flag'(max_integer, 9223372036854775807).
'$fixed_flag'(min_integer, -9223372036854775808).
'$fixed_flag'(integer_rounding_function, toward_zero).
'$fixed_flag'(max_arity, 268435455).
'$fixed_flag'(char_conversion, off).
'$fixed_flag'(occurs_check, false).
'$fixed_flag'(dialect, hornpipe).
'$fixed_flag'(cpu_count, Count) :- '$counter'(workers, Count).

current_prolog_flag(Flag, Value) :-
    '$may_be'(atom, Flag),
    ( var(Flag) -> '$flag_value'(Flag, Value) ; '$flag_value'(Flag, Found) -> Value = Found ).

'$flag_value'(Flag, Value) :- '$native_flag'(Flag, Number, _), '$flag'(Number, Value).
'$flag_value'(Flag, Value) :- '$fixed_flag'(Flag, Value).
'$flag_value'(Flag, Value) :- '$user_flag'(Flag, Value).

set_prolog_flag(Flag, Value) :-
    '$must_be'(atom, Flag),
    '$must_be'(nonvar, Value),
    (   '$native_flag'(Flag, Number, Type)
    ->  (   '$has_type'(Type, Value),
            ( integer(Value) -> between(0x100000, 0x40000000, Value) ; true )
        ->  '$set_flag'(Number, Value)
        ;   domain_error(flag_value, Flag+Value)
        )
    ;   '$fixed_flag'(Flag, Fixed)
    ->  ( Value == Fixed -> true ; permission_error(modify, flag, Flag) )
    ;   '$replace'('$user_flag'(Flag, _), '$user_flag'(Flag, Value))
    ).

% ---- Statistics.

statistics(Key, Value) :-
    '$must_be'(atom, Key),
    ( '$statistic'(Key, Found) -> Value = Found ; domain_error(statistics_key, Key) ).

'$statistic'(cputime, Seconds) :- Seconds is cputime.
'$statistic'(process_cputime, Seconds) :- Seconds is cputime.
'$statistic'(runtime, Lap) :- Now is truncate(cputime * 1000), '$lap'('$runtime', Now, Lap).
'$statistic'(real_time, Lap) :- get_time(Time), Now is floor(Time), '$lap'('$real_time', Now, Lap).
'$statistic'(walltime, Lap) :-
    '$clock'(Clock),
    '$counter'(start, Start),
    Now is (Clock - Start) // 1000000,
    '$lap'('$walltime', Now, Lap).
'$statistic'(Key, Value) :- Key \== start, '$counter'(Key, Value).

'$lap'(Key, Now, [Now, Lap]) :- flag(Key, Before, Now), Lap is Now - Before.

time(Goal) :- '$timed'(Goal, user_error).
measure(Goal) :- '$timed'(Goal, '$output').

% A task's inferences are added to its parent's when it ends.
'$timed'(Goal, Stream) :-
    '$counter'(inferences, Inferences),
    '$clock'(Start),
    (   catch(Goal, Ball, true)
    *-> '$report_time'(Stream, Inferences, Start),
        ( var(Ball) -> true ; throw(Ball) )
    ;   '$report_time'(Stream, Inferences, Start),
        fail
    ).

'$report_time'(Stream, Before, Start) :-
    '$counter'(inferences, After),
    '$clock'(End),
    Count is After - Before,
    Seconds is max(End - Start, 1) / 1.0e9,
    Rate is round(Count / Seconds),
    format(Stream, '~N% ~D inferences in ~3f seconds (~D LIPS)~n', [Count, Seconds, Rate]).

sleep(Seconds) :-
    '$clock'(Now),
    Until is Now + ceiling(Seconds * 1000000000),
    '$sleep_until'(Until).
