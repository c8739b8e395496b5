% Says which goal failed, and which are suspended for ever.

% ---- Goals as the user wrote them, as Module:Goal. `Where` names the predicate of a unification.

'$kl1_describe'(A = B, Where, Module:(A = B), Place) :-
    !,
    atomic_list_concat(Parts, /, Where),
    append(Front, [Digits], Parts),
    atomic_list_concat(Front, /, Mangled),
    atom_number(Digits, Arity),
    '$kl1_source'(Mangled, Arity, Module, _, Place).
'$kl1_describe'('builtin:assign'(_, _, _, shown(Goal, Where, Place)), _, Module:Goal, Place) :-
    !,
    '$kl1_describe'(_ = _, Where, Module:_, _).
'$kl1_describe'(Call, _, Module: @(Goal, Pragma), Place) :-
    Call =.. [Name, Value, Inner],
    atom_concat('builtin:at_', Kind, Name),
    !,
    Pragma =.. [Kind, Value],
    '$kl1_describe'(Inner, [], Module:Goal, Place).
'$kl1_describe'(Call, _, Module:Goal, Place) :-
    Call =.. [Mangled|Arguments],
    length(Arguments, Arity),
    '$kl1_source'(Mangled, Arity, Module, Name, Place),
    Goal =.. [Name|Arguments].

'$kl1_source'(Mangled, Arity, Module, Name, Place) :-
    atom_concat(Prefix, Name, Mangled),
    atom_concat(Module, :, Prefix),
    '$kl1_defined'(Name, Arity, Module, Defined),
    !,
    ( Defined = file(library, _, _) -> Place = nowhere ; Place = Defined ).

'$kl1_name_variables'(Term) :- term_variables(Term, Variables), foldl('$name_variable', Variables, 0, _).

'$kl1_goal_text'(Goal, Text) :-
    '$kl1_abridge'(12, Goal, Short),
    '$kl1_text'(Short, Text).

'$kl1_write'(Stream, Term) :- '$write'(Stream, Term, 9, 1200).

'$kl1_abridge'(Depth, Term, Short) :-
    (   ( \+ compound(Term) ; Term = '$name'(_) ; functor(Term, '$string', _) )
    ->  Short = Term
    ;   Depth =:= 0
    ->  Short = '$name'(...)
    ;   Inner is Depth - 1,
        Term =.. [Name|Arguments],
        maplist('$kl1_abridge'(Inner), Arguments, Parts),
        Short =.. [Name|Parts]
    ).

% ---- Global suspension. A stuck goal is stuck(Number, Worker, Goal, Place, Awaited, Others), where
% the last two are lists of variables: it may bind the others once it runs.

'$kl1_report_suspension' :-
    findall(Worker-(Goals-Shared), retract('$kl1_stuck'(Worker, Goals, Shared)), Unsorted),
    keysort(Unsorted, Nodes),
    '$kl1_join_shared'(Nodes),
    foldl('$kl1_stuck_goals', Nodes, Goals, []),
    foldl('$kl1_number_goal', Goals, 1, Next),
    '$kl1_name_variables'(Goals),
    Count is Next - 1,
    ( Count =:= 1 -> Noun = 'goal waits' ; Noun = 'goals wait' ),
    '$report'(nowhere, error, 'global suspension: ~d ~w for ever', [Count, Noun]),
    ( '$kl1_cycle'(Goals, Cycle) -> true ; Cycle = [] ),
    forall(( member(Goal, Goals), Goal = stuck(Number, _, _, _, _, _),
             ( Number =< 100 -> true ; memberchk(Number, Cycle) ) ),
           '$kl1_report_goal'(Goal)),
    ( Count > 100 -> '$report'(nowhere, note, 'only the first 100 are listed', []) ; true ),
    (   Cycle = [First|_]
    ->  append(Cycle, [First], Closed),
        atomic_list_concat(Closed, ' -> ', Chain),
        '$report'(nowhere, note, 'these goals wait for each other: ~w', [Chain])
    ;   true
    ).

'$kl1_join_shared'(Nodes) :-
    pairs_values(Nodes, Parts),
    pairs_values(Parts, Lists),
    append(Lists, Shared),
    keysort(Shared, Sorted),
    group_pairs_by_key(Sorted, Groups),
    maplist('$kl1_all_same', Groups).

'$kl1_all_same'(_-[Variable|Others]) :- maplist(=(Variable), Others).

'$kl1_stuck_goals'(Worker-(Newest-_), Goals, Tail) :-
    reverse(Newest, Suspensions),
    foldl('$kl1_stuck_goal'(Worker), Suspensions, Goals, Tail).

'$kl1_stuck_goal'(_, '$task'([], _, _), Goals, Goals) :- !.
'$kl1_stuck_goal'(Worker, '$task'(Call, _, Missed), [stuck(_, Worker, Goal, Place, Awaited, Others)|Goals],
                  Goals) :-
    '$kl1_describe'(Call, [], Goal, Place),
    term_variables(Missed, Awaited),
    term_variables(Awaited-Goal, All),
    append(Awaited, Others, All).

'$kl1_number_goal'(stuck(Number, _, _, _, _, _), Number, Next) :- Next is Number + 1.

'$kl1_report_goal'(stuck(Number, Worker, Goal, Place, Awaited, _)) :-
    '$kl1_goal_text'(Goal, Text),
    findall(Name, member('$name'(Name), Awaited), Names),
    atomic_list_concat(Names, ' or ', Waits),
    '$report'(Place, note, '(~d) ~w on worker ~d waits for ~w', [Number, Text, Worker, Waits]).

% A depth-first search over goals and the variables between them. The variables have their names.
'$kl1_cycle'(Goals, Cycle) :-
    findall(From-To,
            ( member(stuck(Number, _, _, _, Awaited, Others), Goals),
              ( member(To, Awaited), From = Number ; member(From, Others), To = Number ) ),
            Edges),
    keysort(Edges, Sorted),
    group_pairs_by_key(Sorted, Groups),
    list_to_assoc(Groups, Graph),
    pairs_keys(Groups, Starts),
    catch(foldl('$kl1_visit'(Graph, []), Starts, t, _), cycle(Path), true),
    nonvar(Path),
    include(integer, Path, Cycle).

'$kl1_visit'(Graph, Path, Vertex, States0, States) :-
    (   get_assoc(Vertex, States0, State)
    ->  (   State == open
        ->  once(append(Backwards, [Vertex|_], Path)),
            reverse(Backwards, Forwards),
            throw(cycle([Vertex|Forwards]))
        ;   States = States0
        )
    ;   put_assoc(Vertex, States0, open, States1),
        ( get_assoc(Vertex, Graph, Next) -> true ; Next = [] ),
        foldl('$kl1_visit'(Graph, [Vertex|Path]), Next, States1, States2),
        put_assoc(Vertex, States2, closed, States)
    ).
