% Translates a KL1 predicate into one deterministic clause:
%
%     'm:p'(A, B) :- '$guard_begin', ( Guard1 -> Body1 ; Guard2 -> Body2 ; '$kl1_suspend'('m:p'(A, B)) ).
%
% Guards are the machine's own tests, so no choice is made. What is known of the variables so far
% goes along as known(Seen, Integers). Goals are gathered in difference lists.

'$kl1_name'(Module, Name, Mangled) :- atomic_list_concat([Module, Name], :, Mangled).

'$kl1_translate'((Module:Name/Arity)-Items) :-
    '$kl1_name'(Module, Name, Mangled),
    functor(Head, Mangled, Arity),
    memberchk(clause(_, _, _, Place), Items),
    (   length(Items, Count), Count > 2000
    ->  '$report'(Place, error, '~q has more than 2000 clauses', [Name/Arity])
    ;   '$kl1_alternatives'(Items, Head, Module, Body),
        '$kl1_define'((Head :- '$guard_begin', Body))
    ).

'$kl1_alternatives'([], Head, _, '$kl1_suspend'(Head)).
'$kl1_alternatives'([Item|Items], Head, Module, ( Guard -> Body ; Else )) :-
    '$kl1_alternative'(Item, Head, Module, Guard, Body),
    '$kl1_alternatives'(Items, Head, Module, Else).

'$kl1_alternative'(otherwise, Head, _, '$guard_call'('$kl1_missed'), '$kl1_suspend'(Head)).
'$kl1_alternative'(alternatively, Head, _, '$guard_call'('$kl1_arrived'), Head).
'$kl1_alternative'(clause(Written, Guards, Goals, Place), Head, Module, Guard, Body) :-
    Head =.. [Name|Arguments],
    Written =.. [_|Patterns],
    length(Arguments, Arity),
    atomic_list_concat([Name, Arity], /, Where),
    Context = context(Module, Where, Place),
    (   '$kl1_guarded'('$kl1_commit'(Patterns, Arguments, Guards, Goals, Context, Tests, Steps), Place)
    ->  ( Tests == [] -> Guard = '$guard_begin' ; '$kl1_conjunction'(Tests, Guard) ),
        '$kl1_conjunction'(Steps, Body)
    ;   Guard = fail,
        Body = fail
    ).

'$kl1_commit'(Patterns, Arguments, Guards, Goals, Context, Tests, Steps) :-
    foldl('$kl1_match', Patterns, Arguments, known(Arguments, [])-Tests, Matched),
    foldl('$kl1_guard'(Context), Guards, Matched, Known-[]),
    '$kl1_body'(Goals, Context, Known, Steps).

'$kl1_conjunction'([], true).
'$kl1_conjunction'([Goal|Goals], Conjunction) :-
    ( Goals == [] -> Conjunction = Goal ; Conjunction = (Goal, Rest), '$kl1_conjunction'(Goals, Rest) ).

'$kl1_is_new'(Term, known(Seen, _)-_) :- var(Term), \+ '$kl1_among'(Seen, Term).

'$kl1_see'(Term, known(Seen, Integers)-Goals, known(More, Integers)-Goals) :-
    term_variables(Term-Seen, More).

'$kl1_add'(Goal, Known-[Goal|Goals], Known-Goals).

% ---- Guards.

% Tests that a value, whose variables have all been seen, matches a pattern.
'$kl1_match'(Pattern, Value, State0, State) :-
    (   '$kl1_is_new'(Pattern, State0), var(Value)
    ->  Pattern = Value,
        State = State0
    ;   compound(Pattern)
    ->  Pattern =.. [Name|Patterns],
        same_length(Patterns, Parts),
        Shape =.. [Name|Parts],
        '$kl1_add'('$guard_match'(Value, Shape), State0, State1),
        '$kl1_see'(Parts, State1, State2),
        foldl('$kl1_match', Patterns, Parts, State2, State)
    ;   ( atom(Pattern) ; integer(Pattern), abs(Pattern) < 1 << 59 )
    ->  '$kl1_add'('$guard_match'(Value, Pattern), State0, State)
    ;   '$kl1_is_new'(Pattern, State0)
    ->  '$kl1_see'(Pattern, State0, State1),
        '$kl1_add'('$guard_call'('$kl1_unify'(Pattern, Value, [])), State1, State)
    ;   '$kl1_add'('$guard_call'('$kl1_equal'(Pattern, Value)), State0, State)
    ).

'$kl1_has_new'(Term, State) :-
    term_variables(Term, Variables),
    member(Variable, Variables),
    '$kl1_is_new'(Variable, State),
    !.

'$kl1_input'(Term, State) :-
    (   '$kl1_has_new'(Term, State)
    ->  '$kl1_refuse'('a guard reads a variable that nothing before it gives a value', [])
    ;   true
    ).

'$kl1_guard'(Context, Guard, State0, State) :-
    (   '$kl1_primitive_guard'(Guard, Context, State0, State)
    ->  true
    ;   '$kl1_guard_meaning'(Guard, Guards)
    ->  foldl('$kl1_guard'(context(_, _, file(library, _, _))), Guards, State0, State)
    ;   '$kl1_refuse'('~w is not a guard', [Guard])
    ).

'$kl1_primitive_guard'(inline:_, _, _, _) :- '$kl1_no_inline'.
'$kl1_primitive_guard'(A = B, _, State0, State) :-
    (   ( '$kl1_has_new'(A, State0) ; nonvar(A), \+ '$kl1_has_new'(B, State0) )
    ->  '$kl1_input'(B, State0), '$kl1_match'(A, B, State0, State)
    ;   '$kl1_match'(B, A, State0, State)
    ).
'$kl1_primitive_guard'(Assignment, _, State0, State) :-
    '$kl1_assignment'(Assignment, Type, Result, Written),
    '$kl1_guard_expression'(Type, Written, Expression, State0, State1),
    '$kl1_add'('$guard_let'(Value, Expression), State1, State2),
    '$kl1_see_number'(Type, Value, State2, State3),
    '$kl1_match'(Result, Value, State3, State).
'$kl1_primitive_guard'(Comparison, _, State0, State) :-
    Comparison =.. [Operator, A, B],
    '$kl1_comparison'(Operator, Type, Name),
    foldl('$kl1_guard_expression'(Type), [A, B], Operands, State0, State1),
    Test =.. [Name|Operands],
    '$kl1_add'(Test, State1, State).
'$kl1_primitive_guard'(Guard, _, State0, State) :-
    Guard =.. [Name, X],
    memberchk(Name-Type, [wait-nonvar, atom-atom, integer-integer, float-float]),
    '$kl1_input'(X, State0),
    '$kl1_require'(Type-X, State0, State).
% A built-in of the machine's, whose new variables it gives values. For the library alone.
'$kl1_primitive_guard'(prolog:Goal, context(_, _, file(library, _, _)), State0, State) :-
    '$kl1_add'('$guard_call'(Goal), State0, State1),
    '$kl1_see'(Goal, State1, State).

'$kl1_assignment'(X := Expression, integer, X, Expression).
'$kl1_assignment'($:=(X, Expression), float, X, Expression).

'$kl1_comparison'(Operator, Type, Name) :-
    ( atom_concat($, Name, Operator) -> Type = float ; Name = Operator, Type = integer ),
    memberchk(Name, [<, >, =<, >=, =:=, =\=]).

'$kl1_guard_expression'(Type, Written, Expression, State0, State) :-
    '$kl1_input'(Written, State0),
    '$kl1_expression'(Type, Written, Expression, Needs, []),
    foldl('$kl1_require', Needs, State0, State).

'$kl1_require'(Type-X, State0, State) :-
    (   State0 = known(_, Integers)-_, Type == integer, '$kl1_among'(Integers, X)
    ->  State = State0
    ;   Test =.. [Type, X],
        '$kl1_add'('$guard_type'(Test), State0, State1),
        '$kl1_see_number'(Type, X, State1, State)
    ).

'$kl1_see_number'(Type, X, known(Seen, Integers)-Goals, known([X|Seen], More)-Goals) :-
    ( Type == integer -> More = [X|Integers] ; More = Integers ).

% The guards that are made of others.
'$kl1_guard_meaning'(builtin:Guard, [Guard]).
'$kl1_guard_meaning'(generic:Call, [Guard]) :- '$kl1_guard_method'(Call, Guard).
'$kl1_guard_meaning'(list(X), [X = [_|_]]).
'$kl1_guard_meaning'(atomic(X), [wait(X), prolog:'$kl1_is_atomic'(X)]).
'$kl1_guard_meaning'(functor(X, Name, Arity), [wait(X), prolog:'$kl1_functor'(X, N, A), Name = N, Arity = A]).
'$kl1_guard_meaning'(arg(I, X, E), [functor(X, _, N), I > 0, I =< N, prolog:'$arg'(I, X, F), E = F]).
'$kl1_guard_meaning'(A \= B, [wait(A), wait(B), prolog:'$kl1_differ'(A, B)]).
'$kl1_guard_meaning'(compare(A, B, R), [ground(A-B), prolog:'$kl1_compare'(A, B, C), R = C]).
'$kl1_guard_meaning'(A @< B, [compare(A, B, R), R < 0]).
'$kl1_guard_meaning'(A @> B, [compare(A, B, R), R > 0]).
'$kl1_guard_meaning'(A @=< B, [compare(A, B, R), R =< 0]).
'$kl1_guard_meaning'(A @>= B, [compare(A, B, R), R >= 0]).
'$kl1_guard_meaning'(hash(X, Hash), [ground(X), prolog:'$kl1_hash'(X, H), Hash = H]).
'$kl1_guard_meaning'(ground(X), [prolog:'$kl1_ground'(X)]).
'$kl1_guard_meaning'(display_console(X), [prolog:'$kl1_plain'(X, Y), prolog:'$format'(user_error, '~q~n', [Y])]).
'$kl1_guard_meaning'(current_priority(P), [prolog:'$kl1_priority'(Q), P = Q]).
'$kl1_guard_meaning'(array(X, Class, Size), [wait(X), prolog:'$kl1_array'(X, C, S), Class = C, Size = S]).
'$kl1_guard_meaning'(vector(X, Size), [array(X, '$vector', Size)]).
'$kl1_guard_meaning'(string(X, Size, Width), [array(X, '$string', Size), Width = 8]).
'$kl1_guard_meaning'(element(X, I, E), [array(X, _, N), I >= 0, I < N, J := I + 2, prolog:'$arg'(J, X, F), E = F]).
'$kl1_guard_meaning'(vector_element(X, I, E), [vector(X, _), element(X, I, E)]).
'$kl1_guard_meaning'(string_element(X, I, E), [string(X, _, _), element(X, I, E)]).
'$kl1_guard_meaning'(string_less_than(A, B), [string(A, _, _), string(B, _, _), A @< B]).
'$kl1_guard_meaning'(string_not_less_than(A, B), [string(A, _, _), string(B, _, _), A @>= B]).
'$kl1_guard_meaning'(Guard, [Result := Expression]) :- '$kl1_arithmetic_goal'(Guard, Result, Expression).

'$kl1_guard_method'(Call:Outputs, Guard) :-
    !,
    '$kl1_outputs'(Outputs, List),
    '$kl1_extend'(Call, List, Guard).
'$kl1_guard_method'(less_than(A, B), A @< B) :- !.
'$kl1_guard_method'(not_less_than(A, B), A @>= B) :- !.
'$kl1_guard_method'(greater_than(A, B), A @> B) :- !.
'$kl1_guard_method'(not_greater_than(A, B), A @=< B) :- !.
'$kl1_guard_method'(equal(A, B), $=:=(A, B)) :- !.
'$kl1_guard_method'(not_equal(A, B), $=\=(A, B)) :- !.
'$kl1_guard_method'(Guard, Guard).

'$kl1_outputs'(Outputs, [First|Rest]) :-
    ( nonvar(Outputs), Outputs = First:More -> '$kl1_outputs'(More, Rest) ; First = Outputs, Rest = [] ).

'$kl1_arithmetic_goal'(add(A, B, C), C, A + B).
'$kl1_arithmetic_goal'(subtract(A, B, C), C, A - B).
'$kl1_arithmetic_goal'(multiply(A, B, C), C, A * B).
'$kl1_arithmetic_goal'(divide(A, B, C), C, A / B).
'$kl1_arithmetic_goal'(modulo(A, B, C), C, A mod B).

% ---- Expressions. The needs are Type-Variable.

'$kl1_expression'(Type, Written, Expression, Needs, Tail) :-
    (   var(Written)
    ->  Expression = Written,
        Needs = [Type-Written|Tail]
    ;   '$has_type'(Type, Written)
    ->  Expression = Written,
        Needs = Tail
    ;   '$kl1_function'(Type, Written, Inner, Operands, Results, Expression)
    ->  '$kl1_operands'(Operands, Inner, Results, Needs, Tail)
    ;   '$kl1_refuse'('~w is not an expression of type ~w', [Written, Type])
    ).

'$kl1_operands'([], _, [], Needs, Needs).
'$kl1_operands'([Operand|Operands], Type, [Result|Results], Needs, Tail) :-
    '$kl1_expression'(Type, Operand, Result, Needs, Rest),
    '$kl1_operands'(Operands, Type, Results, Rest, Tail).

'$kl1_function'(integer, A / B, integer, [A, B], [X, Y], X // Y).
'$kl1_function'(integer, A mod B, integer, [A, B], [X, Y], X rem Y).
'$kl1_function'(integer, int(A), float, [A], [X], round(X)).
'$kl1_function'(integer, ~(A), integer, [A], [X], X).
'$kl1_function'(float, float(A), integer, [A], [X], float(X)).
'$kl1_function'(float, pow(A, B), float, [A, B], [X, Y], X ** Y).
'$kl1_function'(float, ceil(A), float, [A], [X], float(ceiling(X))).
'$kl1_function'(float, floor(A), float, [A], [X], float(floor(X))).
'$kl1_function'(Type, Written, Type, Operands, Results, Expression) :-
    Written =.. [Name|Operands],
    length(Operands, Arity),
    '$kl1_same_functions'(Type, Functions),
    memberchk(Name/Arity, [(+)/1, (-)/1, (+)/2, (-)/2, (*)/2|Functions]),
    same_length(Operands, Results),
    Expression =.. [Name|Results].

'$kl1_same_functions'(integer, [(\)/1, (/\)/2, (\/)/2, (xor)/2, (<<)/2, (>>)/2]).
'$kl1_same_functions'(float, [(/)/2, sin/1, cos/1, tan/1, asin/1, acos/1, atan/1, sinh/1, cosh/1,
                              tanh/1, exp/1, log/1, sqrt/1]).

% ---- Bodies. What needs no call comes first, so that the last call is a jump. But an assignment
% that needs a call's result stays after that call, where it will most likely not have to suspend.

'$kl1_body'(Written, Context, Known, Steps) :-
    foldl('$kl1_hoist', Written, Goals, []),
    '$kl1_early_steps'(Goals, Context, [], Late, Known-Steps, State),
    foldl('$kl1_step'(Context), Late, State, _-[]).

% Each ~(Expression) becomes an assignment before its goal.
'$kl1_hoist'(Goal, Goals, Tail) :-
    (   '$kl1_assignment'(Goal, _, _, _)
    ->  Goals = [Goal|Tail]
    ;   '$kl1_extract'(Goal, Plain, Goals, [Plain|Tail])
    ).

'$kl1_extract'(Term, Plain, Goals, Tail) :-
    (   \+ compound(Term)
    ->  Plain = Term, Goals = Tail
    ;   Term = ~(Expression)
    ->  Goals = [Plain := Expression|Tail]
    ;   Term = $~(Expression)
    ->  Goals = [$:=(Plain, Expression)|Tail]
    ;   Term =.. [Name|Arguments],
        same_length(Arguments, Results),
        Plain =.. [Name|Results],
        foldl('$kl1_extract', Arguments, Results, Goals, Tail)
    ).

% `Awaited` has the variables that the late goals so far are the first to mention.
'$kl1_early_steps'([], _, _, [], State, State).
'$kl1_early_steps'([Goal|Goals], Context, Awaited, Late, State0, State) :-
    (   '$kl1_is_early'(Goal, Awaited)
    ->  '$kl1_step'(Context, Goal, State0, State1),
        '$kl1_early_steps'(Goals, Context, Awaited, Late, State1, State)
    ;   term_variables(Goal, Variables),
        include('$kl1_is_new_in'(State0), Variables, New),
        append(New, Awaited, More),
        Late = [Goal|Rest],
        '$kl1_early_steps'(Goals, Context, More, Rest, State0, State)
    ).

'$kl1_is_new_in'(State, Variable) :- '$kl1_is_new'(Variable, State).

'$kl1_is_early'(_ = _, _).
'$kl1_is_early'(prolog:_, _).
'$kl1_is_early'(@(_, _), _).
'$kl1_is_early'(_: @(_, _), _).
'$kl1_is_early'(Goal, Awaited) :-
    '$kl1_assignment'(Goal, _, _, Expression),
    term_variables(Expression, Variables),
    \+ ( member(Variable, Variables), '$kl1_among'(Awaited, Variable) ).

'$kl1_step'(Context, Goal, State0, State) :-
    '$kl1_code'(Goal, Context, State0, Code),
    '$kl1_add'(Code, State0, State1),
    '$kl1_see'(Goal, State1, State).

'$kl1_code'(A = B, Context, State, Code) :- !, '$kl1_unification'(A, B, Context, State, Code).
'$kl1_code'(prolog:Goal, context(_, _, file(library, _, _)), _, once(Goal)) :- !.
'$kl1_code'(Goal, Context, State, Code) :-
    '$kl1_assignment'(Goal, Type, Result, Written),
    !,
    '$kl1_expression'(Type, Written, Expression, Needs, []),
    State = Known-_,
    foldl('$kl1_require', Needs, Known-Tests, _-[]),
    (   '$kl1_is_new'(Result, State), \+ ( member(_-Needed, Needs), Needed == Result )
    ->  Now = (Result is Expression)
    ;   '$kl1_see'(Value, State, Later),
        '$kl1_unification'(Result, Value, Context, Later, Unify),
        Now = (Value is Expression, Unify)
    ),
    Context = context(_, Where, Place),
    Delayed = 'builtin:assign'(Needs, Result, Expression, shown(Goal, Where, Place)),
    (   Tests == []
    ->  Code = Now
    ;   '$kl1_conjunction'(Tests, Ready),
        Code = ( Ready -> Now ; '$kl1_priority'(Priority), '$kl1_enqueue'(Delayed, Priority) )
    ).
'$kl1_code'(Goal, Context, _, Code) :-
    Context = context(Module, _, _),
    '$kl1_call'(Goal, Module, Context, Code).

'$kl1_unification'(A, B, context(_, Where, _), State, Code) :-
    (   ( '$kl1_is_new'(A, State) ; '$kl1_is_new'(B, State) )
    ->  Code = (A = B)
    ;   Code = '$kl1_unify'(A, B, Where)
    ).

% ---- Calls.

'$kl1_call'(Goal, _, _, _) :- \+ callable(Goal), !, '$kl1_refuse'('~w is not a goal', [Goal]).
'$kl1_call'(inline:_, _, _, _) :- !, '$kl1_no_inline'.
'$kl1_call'(Module:Goal, _, Context, Call) :-
    !,
    '$must_be'(atom, Module),
    '$kl1_call'(Goal, Module, Context, Call).
'$kl1_call'(@(Goal, Pragma), Module, Context, Call) :-
    !,
    '$kl1_call'(Goal, Module, Context, Inner),
    '$kl1_pragma'(Pragma, Inner, Call).
'$kl1_call'(postmortem(Goal, Result), Module, _, 'system_control:postmortem'(Module, Goal, Result)) :-
    \+ '$kl1_defined'(postmortem, 2, Module, _),
    !.
'$kl1_call'(Goal, Module, _, Call) :-
    (   '$kl1_resolve'(Module, Goal, Call)
    ->  true
    ;   functor(Goal, Name, Arity),
        '$kl1_refuse'('unknown predicate ~w:~w', [Module, Name/Arity])
    ).

'$kl1_resolve'(Module, Goal, Call) :-
    Goal =.. [Name|Arguments],
    length(Arguments, Arity),
    once(( member(Home, [Module, builtin]), '$kl1_defined'(Name, Arity, Home, _) )),
    '$kl1_name'(Home, Name, Mangled),
    Call =.. [Mangled|Arguments].

'$kl1_pragma'(Pragma, Goal, Call) :-
    (   var(Pragma)
    ->  '$instantiation_error'
    ;   Pragma = @(First, Second)
    ->  '$kl1_pragma'(First, Goal, Inner),
        '$kl1_pragma'(Second, Inner, Call)
    ;   Pragma == lower_priority
    ->  Call = 'builtin:at_lower_priority'(1, Goal)
    ;   Pragma =.. [Kind, Value], memberchk(Kind, [node, priority, lower_priority])
    ->  atom_concat('builtin:at_', Kind, Name),
        Call =.. [Name, Value, Goal]
    ;   '$kl1_refuse'('unknown pragma ~w', [Pragma])
    ).
