% Parallel conjunctions and disjunctions, and the tree of children.

A & B :- call(A) & call(B).

% On a worker that has its fill of machines, the goals run here, one after another.
dp_and(Goals) :-
    '$must_be'(list, Goals),
    (   '$can_nest'
    ->  '$spawn_all'(Goals, First),
        '$await'(First)
    ;   maplist(once, Goals)
    ).

dp_or(Goals) :-
    '$must_be'(list, Goals),
    (   Goals \== [], '$can_nest'
    ->  '$spawn_any'(Goals, First),
        '$await'(First)
    ;   once(( member(Goal, Goals), Goal ))
    ).

dp_prove(Child, Goal) :- '$spawn_on'(Child, Goal, First), '$await'(First).

dp_create(Children) :-
    (   integer(Children)
    ->  Count = Children
    ;   '$must_be'(list, Children),
        maplist('$check_address', Children),
        length(Children, Count)
    ),
    '$create_children'(Count).

'$check_address'(Address) :-
    '$must_be'(atom, Address),
    (   '$is_loopback'(Address)
    ->  true
    ;   throw(error(permission_error(create, remote_child, Address),
                    context(dp_create/1, 'children run on this host: give 127.0.0.1 or a count')))
    ).

'$is_loopback'(localhost).
'$is_loopback'('::1').
'$is_loopback'(Address) :-
    atomic_list_concat(['127', B, C, D], '.', Address),
    forall(member(Part, [B, C, D]), ( atom_number(Part, N), integer(N), between(0, 255, N) )).

dp_close :- '$close_children'(false).
dp_halt :- '$close_children'(true).

% The workers share files and clauses, so there is nothing to send, and clauses are compiled when
% they are first called. An object file stands for its source.
dp_transfer(File) :- '$find_source'(File, _).
dp_compile(File) :- '$find_source'(File, _).
dp_reconsult(File) :- dp_consult(File).

dp_consult(File) :-
    (   atom(File), atom_concat(Base, '.o', File)
    ->  atom_concat(Base, '.pl', Source)
    ;   Source = File
    ),
    '$consult'(Source).

dp_report(Message) :-
    (   is_list(Message), catch('$codes_text'(Message, Text), error(_, _), fail)
    ->  true
    ;   Text = Message
    ),
    writeln(user_output, Text),
    flush_output(user_output).

'$codes_text'(Codes, Atom) :-
    atom_codes(Atom, Codes),
    forall(member(Code, Codes), ( integer(Code), ( Code >= 0'\s ; code_type(Code, space) ) )).

dp_wait(Seconds) :-
    '$must_be'(number, Seconds),
    ( Seconds > 0, Seconds < 60 -> sleep(Seconds) ; domain_error(between_0_and_60, Seconds) ).

% ---- Goals for when everything else has ended.

:- dynamic(['$postmortem'/2]).

postmortem(Goal, Result) :-
    '$must_be'(callable, Goal),
    '$counter'(worker, Worker),
    assertz('$postmortem'(Worker, Goal)),
    Result = [].

'$run_postmortems' :-
    (   retract('$postmortem'(Worker, Goal))
    ->  '$spawn_at'(Worker, '$run_directive'(Goal, nowhere), First),
        '$await'(First),
        '$run_postmortems'
    ;   true
    ).

% ---- As in SWI-Prolog.

concurrent(Workers, Goals, Options) :-
    '$must_be'(positive_integer, Workers),
    '$must_be'(list, Goals),
    '$must_be'(list, Options),
    '$counter'(workers, Pool),
    (   Workers >= Pool
    ->  dp_and(Goals)
    ;   '$in_chunks'(Workers, once, [Goals])
    ).

concurrent_maplist(Goal, As) :- '$concurrent_map'(Goal, [As]).
concurrent_maplist(Goal, As, Bs) :- '$concurrent_map'(Goal, [As, Bs]).
concurrent_maplist(Goal, As, Bs, Cs) :- '$concurrent_map'(Goal, [As, Bs, Cs]).

'$concurrent_map'(Goal, [First|Others]) :-
    '$must_be'(list, First),
    maplist('$same_length'(First), Others),
    '$counter'(workers, Pool),
    Chunks is 16 * Pool,
    '$in_chunks'(Chunks, Goal, [First|Others]).

'$same_length'(First, Other) :- same_length(First, Other).

% Cuts lists of one length into `Count` runs, and maps the goal over each run in a task.
'$in_chunks'(Count, Goal, Lists) :-
    Lists = [First|_],
    length(First, Length),
    '$chunk_goals'(Length, Count, Goal, Lists, Goals),
    dp_and(Goals).

'$chunk_goals'(0, _, _, _, []) :- !.
'$chunk_goals'(Length, Count, Goal, Lists, ['$map_once'(Goal, Runs)|Goals]) :-
    Size is (Length + Count - 1) // Count,
    maplist('$cut_run'(Size), Lists, Runs, Rests),
    Left is Length - Size,
    Fewer is Count - 1,
    '$chunk_goals'(Left, Fewer, Goal, Rests, Goals).

'$cut_run'(Size, List, Run, Rest) :- '$fresh_list'(Size, Run), append(Run, Rest, List).

'$map_once'(Goal, [As]) :- maplist('$once'(Goal), As).
'$map_once'(Goal, [As, Bs]) :- maplist('$once'(Goal), As, Bs).
'$map_once'(Goal, [As, Bs, Cs]) :- maplist('$once'(Goal), As, Bs, Cs).

'$once'(Goal, A) :- call(Goal, A), !.
'$once'(Goal, A, B) :- call(Goal, A, B), !.
'$once'(Goal, A, B, C) :- call(Goal, A, B, C), !.

first_solution(Template, Goals, Options) :-
    '$must_be'(list, Goals),
    '$must_be'(list, Options),
    '$option'(on_fail(OnFail), Options, stop),
    '$option'(on_error(OnError), Options, stop),
    findall('$attempt'(Goal, Template, OnFail, OnError), member(Goal, Goals), Attempts),
    maplist('$racing'(Outcome), Attempts, Racing),
    dp_or(Racing),
    Outcome = solution(Template).

'$racing'(Outcome, Attempt, call(Attempt, Outcome)).

'$attempt'(Goal, Template, OnFail, OnError, Outcome) :-
    (   ( OnError == stop -> Goal ; catch(Goal, _, Threw = true) )
    ->  var(Threw),
        Outcome = solution(Template)
    ;   OnFail == stop,
        Outcome = failed
    ).
