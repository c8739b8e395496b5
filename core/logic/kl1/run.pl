% The root of a KL1 job: it compiles the program, starts main:main, and acts at each quiescence.

:- dynamic(['$kl1_defined'/4, '$kl1_argument'/1, '$kl1_stuck'/3, '$kl1_read_item'/1, '$kl1_answer'/1]).

'$kl1_start'(Files, Arguments) :-
    foldl('$kl1_read_file', Files, Items, []),
    '$kl1_compile'(Items),
    (   '$has_errors'
    ->  halt(2)
    ;   '$kl1_defined'(main, 0, main, _)
    ->  forall(member(Argument, Arguments), assertz('$kl1_argument'(Argument))),
        '$kl1_run'('main:main', Status),
        halt(Status)
    ;   '$report'(nowhere, error, 'the program has no main:main/0', []),
        halt(2)
    ).

% The build runs this, and what it leaves in the database becomes the image of KL1's library.
'$kl1_prepare'(Files) :-
    '$kl1_operators',
    foldl('$kl1_read_library', Files, Items, []),
    '$kl1_compile'(Items),
    \+ '$has_errors'.

'$kl1_read_library'(File, Items, Tail) :-
    open(File, read, Stream),
    '$kl1_read'(Stream, library, state(builtin, [], none), Items, Tail).

'$kl1_compile'(Items) :-
    keysort(Items, Sorted),
    group_pairs_by_key(Sorted, Predicates),
    include('$kl1_declare', Predicates, New),
    forall(member(Predicate, New), '$kl1_translate'(Predicate)).

'$kl1_declare'((Module:Name/Arity)-Items) :-
    memberchk(clause(_, _, _, Place), Items),
    (   '$kl1_defined'(Name, Arity, Module, _)
    ->  '$report'(Place, error, '~q:~q is defined already', [Module, Name/Arity]),
        fail
    ;   assertz('$kl1_defined'(Name, Arity, Module, Place))
    ).

'$kl1_run'(Goal, Status) :-
    '$kl1_launch',
    '$kl1_quiescence'(_),
    '$kl1_send'(0, Goal),
    '$kl1_supervise'(Status).

'$kl1_supervise'(Status) :- '$kl1_quiescence'(State), '$kl1_act'(State, Status).

'$kl1_act'(exit(Status), Status).
'$kl1_act'(terminated, 0).
'$kl1_act'(postmortem, Status) :-
    '$kl1_broadcast'('builtin:start_postmortems'),
    '$kl1_supervise'(Status).
'$kl1_act'(suspended, 3) :-
    '$kl1_broadcast'('builtin:list_suspensions'),
    '$kl1_quiescence'(_),
    '$kl1_report_suspension'.

'$kl1_broadcast'(Goal) :-
    '$counter'(workers, Count),
    forall(between(1, Count, Next), ( Worker is Next - 1, '$kl1_send'(Worker, Goal) )).

% ---- On a node.

'$kl1_loop' :- '$kl1_next'(Goal), call(Goal), '$kl1_loop'.

'$kl1_interrupt'(Interrupted, Priority) :-
    (   '$guard_call'('$kl1_next'(Priority, Goal))
    ->  call(Goal),
        '$kl1_interrupt'(Interrupted, Priority)
    ;   call(Interrupted)
    ).

'$kl1_abort'(Ball) :-
    '$counter'(worker, Worker),
    (   Ball = '$failed'(Call, Where)
    ->  '$kl1_describe'(Call, Where, Goal, Place),
        '$kl1_name_variables'(Goal),
        '$kl1_goal_text'(Goal, Text),
        '$report'(Place, error, 'a goal failed on worker ~d: ~w', [Worker, Text])
    ;   '$ball_text'(Ball, Text),
        '$report'(nowhere, error, 'on worker ~d: ~s', [Worker, Text])
    ),
    halt(1).

'$kl1_list_suspensions' :-
    '$counter'(worker, Worker),
    '$kl1_suspensions'(Suspensions, Shared),
    assertz('$kl1_stuck'(Worker, Suspensions, Shared)).

% ---- Sessions. What has been loaded is compiled at the next query, so files may call each other.

'$kl1_load'(Verb, Name, Stream) :-
    (   Verb == file
    ->  '$kl1_read_file'(Name, Items, [])
    ;   '$kl1_read'(Stream, Name, state(main, [], none), Items, [])
    ),
    forall(member(Item, Items), assertz('$kl1_read_item'(Item))).

% The query becomes a predicate of the module main, whose argument has the values.
'$kl1_query'(Written, Names) :-
    findall(Item, retract('$kl1_read_item'(Item)), Loaded),
    gensym('(query)', Name),
    maplist(arg(2), Names, Values),
    Head =.. [Name, Answer],
    '$kl1_literals'(Written, Goal),
    '$kl1_guarded'('$kl1_clause'((Head :- Answer = Values, Goal), main, nowhere, Items, Loaded), nowhere),
    '$kl1_compile'(Items),
    \+ '$has_errors',
    '$kl1_name'(main, Name, Mangled),
    '$kl1_run'('builtin:start_query'(Mangled), Status),
    Status =:= 0,
    '$kl1_send'(0, 'builtin:end_query'),
    '$kl1_quiescence'(_),
    retract('$kl1_answer'(Values)).
