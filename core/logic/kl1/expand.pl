% Reads KL1 files, and expands their shorthands. The result is a list of
% Module:Name/Arity-clause(Head, Guards, Goals, Place), with `otherwise` and `alternatively` as
% Module:Name/Arity-Word.

'$kl1_operators' :-
    op(700, xfx, [:=, $:=, $<, $>, $=<, $>=, $=:=, $=\=, <=, =>, <==, +=, -=, *=, /=]),
    op(700, xfy, @),
    op(800, xfy, :),
    op(300, xfx, mod),
    op(300, fy, [~, $~]),
    op(100, fx, #),
    op(100, xfx, #),
    op(80, fx, module),
    op(0, xfy, &),
    op(0, fx, [dynamic, discontiguous, initialization, multifile, meta_predicate, table]).

'$kl1_refuse'(Template, Arguments) :- throw('$kl1_refusal'(Template, Arguments)).

% Fails after reporting an error.
'$kl1_guarded'(Goal, Place) :-
    catch(Goal, Ball, ( '$kl1_report_ball'(Ball, Place), fail )).

'$kl1_report_ball'('$kl1_refusal'(Template, Arguments), Place) :-
    !,
    '$kl1_name_variables'(Arguments),
    maplist('$kl1_goal_text', Arguments, Texts),
    '$report'(Place, error, Template, Texts).
'$kl1_report_ball'(Ball, Place) :- '$report_ball'(Place, Ball).

'$kl1_read_file'(File, Items, Tail) :-
    (   '$kl1_guarded'(open(File, read, Stream), nowhere)
    ->  '$kl1_read'(Stream, File, state(main, [], none), Items, Tail)
    ;   Items = Tail
    ).

% The state is state(Module, Constants, Predicate): the last is that of the clause before.
'$kl1_read'(Stream, File, State, Items, Tail) :-
    (   '$kl1_guarded'('$kl1_read_term'(Stream, File, Term, Names, Place), nowhere)
    ->  (   Term == end_of_file
        ->  close(Stream),
            Items = Tail
        ;   '$kl1_guarded'('$kl1_item'(Term, Names, Place, State, Next, Items, Rest), Place)
        ->  '$kl1_read'(Stream, File, Next, Rest, Tail)
        ;   '$kl1_read'(Stream, File, State, Items, Tail)
        )
    ;   '$kl1_read'(Stream, File, State, Items, Tail)
    ).

'$kl1_read_term'(Stream, File, Term, Names, file(File, Line, Column)) :-
    '$read'(Stream, Term, Names, _, Line, Column).

'$kl1_item'(Term, _, _, _, _, _, _) :- var(Term), !, '$kl1_refuse'('a clause cannot be a variable', []).
'$kl1_item'((:- Directive), Names, _, State, Next, Items, Items) :-
    !,
    '$kl1_directive'(Directive, Names, State, Next).
'$kl1_item'(Word, _, _, State, State, [Predicate-Word|Items], Items) :-
    ( Word == otherwise ; Word == alternatively ),
    !,
    State = state(_, _, Predicate),
    ( Predicate == none -> '$kl1_refuse'('~w must come between two clauses', [Word]) ; true ).
'$kl1_item'(Term, Names, Place, state(Module, Constants, _), state(Module, Constants, Predicate),
            Items, Tail) :-
    maplist('$kl1_constant'(Constants), Names),
    '$kl1_literals'(Term, Clause),
    '$kl1_clause'(Clause, Module, Place, Items, Tail),
    Items = [Predicate-_|_].

'$kl1_directive'(Directive, _, _, _) :- var(Directive), !, '$instantiation_error'.
'$kl1_directive'(module(Name), _, _, state(Name, [], none)) :- !, '$must_be'(atom, Name).
'$kl1_directive'(with(Definitions), Names, state(Module, Old, Last), state(Module, New, Last)) :-
    !,
    '$kl1_conjuncts'(Definitions, List, []),
    foldl('$kl1_definition'(Names), List, Old, New).
'$kl1_directive'(inline:_, _, _, _) :- !, '$kl1_no_inline'.
'$kl1_directive'(Directive, _, _, _) :- '$kl1_refuse'('unknown directive ~w', [Directive]).

'$kl1_no_inline' :- '$kl1_refuse'('inline C is not supported: Hornpipe runs no C compiler', []).

'$kl1_definition'(Names, Definition, Constants, [Name = Value|Constants]) :-
    (   Definition = (Variable = Value), member(Name = Named, Names), Named == Variable
    ->  true
    ;   '$kl1_refuse'('":- with" takes Variable = Value, not ~w', [Definition])
    ).

'$kl1_constant'(Constants, Name = Variable) :-
    ( memberchk(Name = Value, Constants) -> copy_term(Value, Variable) ; true ).

'$kl1_conjuncts'(Goal, Goals, Tail) :-
    (   var(Goal)
    ->  '$kl1_refuse'('a goal cannot be a variable', [])
    ;   Goal = (A, B)
    ->  '$kl1_conjuncts'(A, Goals, Rest),
        '$kl1_conjuncts'(B, Rest, Tail)
    ;   Goal == true
    ->  Goals = Tail
    ;   '$must_be'(callable, Goal),
        Goals = [Goal|Tail]
    ).

% #"a", string#"abc" and 16#"FF".
'$kl1_literals'(Term, Expanded) :-
    (   \+ compound(Term)
    ->  Expanded = Term
    ;   Term = #(String), nonvar(String), String = '$string'([], Code)
    ->  Expanded = Code
    ;   Term = #(Kind, String), nonvar(String), functor(String, '$string', _),
        '$kl1_literal'(Kind, String, Value)
    ->  Expanded = Value
    ;   Term =.. [Name|Arguments],
        maplist('$kl1_literals', Arguments, Results),
        Expanded =.. [Name|Results]
    ).

'$kl1_literal'(Kind, String, String) :- Kind == string.
'$kl1_literal'(Radix, String, Value) :-
    integer(Radix),
    '$kl1_string_atom'(String, Digits),
    atomic_list_concat([Radix, '\'', Digits], Text),
    atom_number(Text, Value).

% ---- Clauses.

'$kl1_clause'(Clause, Module, Place, Items, Tail) :-
    ( Clause = (Head :- Right) -> true ; Head = Clause, Right = true ),
    ( nonvar(Right), Right = '|'(Guard, Body) -> true ; Guard = true, Body = Right ),
    '$kl1_conjuncts'(Body, Written, []),
    '$kl1_pair_names'([Head, Guard|Written], Pairs),
    '$kl1_lift'(Written, [Head, Guard], Pairs, Module, Place, Goals, Lifted, Tail),
    findall(Item, '$kl1_flat_clause'(Head, Guard, Goals, Pairs, Module, Place, Item), Items, Lifted).

% One for each way through the disjunctions of the guard.
'$kl1_flat_clause'(Written, Guard, Goals0, Pairs, Module, Place,
                   (Module:Name/Arity)-clause(Head, Guards, Goals, Place)) :-
    '$kl1_guard_branch'(Guard, Guards0, []),
    maplist('$kl1_fresh_pair', Pairs, Start),
    '$kl1_with_pairs'(Written, Head, Start, Ends),
    foldl('$kl1_with_pairs', Guards0, Guards, Start, Middle),
    foldl('$kl1_with_pairs', Goals0, Goals1, Middle, Last),
    '$kl1_close_pairs'(Start, Ends, Last, Goals, Goals1),
    functor(Head, Name, Arity).

'$kl1_guard_branch'(Guard, Guards, Tail) :-
    '$kl1_conjuncts'(Guard, Conjuncts, []),
    foldl('$kl1_guard_choice', Conjuncts, Guards, Tail).

'$kl1_guard_choice'(Guard, Guards, Tail) :-
    (   Guard = (A ; B)
    ->  ( '$kl1_guard_branch'(A, Guards, Tail) ; '$kl1_guard_branch'(B, Guards, Tail) )
    ;   Guards = [Guard|Tail]
    ).

% A conditional in a body becomes a predicate of the variables that it shares with the rest.
'$kl1_lift'([], _, _, _, _, [], Items, Items).
'$kl1_lift'([Goal|Goals], Before, Pairs, Module, Place, [Call|Calls], Items, Tail) :-
    (   ( Goal = (_ ; _) ; Goal = (_ -> _) )
    ->  term_variables(Goal, Inside),
        term_variables(Before-Goals, Outside),
        partition('$kl1_among'(Pairs), Inside, Paired, Plain),
        include('$kl1_among'(Outside), Plain, Shared),
        gensym('(if)', Name),
        Head =.. [Name|Shared],
        foldl('$kl1_add_pair', Paired, Head, Call),
        '$kl1_branches'(Goal, Call, Module, Place, _, Items, Rest)
    ;   Call = Goal,
        Items = Rest
    ),
    '$kl1_lift'(Goals, [Goal|Before], Pairs, Module, Place, Calls, Rest, Tail).

'$kl1_add_pair'(Pair, Goal, Goal-Pair).

'$kl1_branches'(Branch, Head, Module, Place, Predicate, Items, Tail) :-
    (   nonvar(Branch), Branch = (A ; B)
    ->  '$kl1_branches'(A, Head, Module, Place, Predicate, Items, Rest),
        '$kl1_branches'(B, Head, Module, Place, Predicate, Rest, Tail)
    ;   ( Branch == otherwise ; Branch == alternatively )
    ->  Items = [Predicate-Branch|Tail]
    ;   nonvar(Branch), Branch = (Guard -> Body)
    ->  '$kl1_clause'((Head :- '|'(Guard, Body)), Module, Place, Items, Tail),
        Items = [Predicate-_|_]
    ;   '$kl1_refuse'('a branch must be Guard -> Body, not ~w', [Branch])
    ).

'$kl1_among'([First|Rest], Variable) :-
    ( First == Variable -> true ; '$kl1_among'(Rest, Variable) ).

% ---- Argument pairs. A state is a list of Name-Variable.

'$kl1_pair_names'(Goals, Names) :- foldl('$kl1_find_pairs', Goals, Found, []), term_variables(Found, Names).

'$kl1_find_pairs'(Goal, Names, Tail) :-
    (   var(Goal)
    ->  Names = Tail
    ;   '$kl1_macro'(Goal, Name, _, _, _)
    ->  Names = [Name|Tail]
    ;   Goal = Inner-Name, var(Name)
    ->  Names = [Name|Rest],
        '$kl1_find_pairs'(Inner, Rest, Tail)
    ;   Goal =.. [Operator, A, B], memberchk(Operator, [',', ;, ->, :])
    ->  foldl('$kl1_find_pairs', [A, B], Names, Tail)
    ;   Goal =.. [Operator, A, _], memberchk(Operator, [+, -, @])
    ->  '$kl1_find_pairs'(A, Names, Tail)
    ;   Names = Tail
    ).

'$kl1_macro'(<=(S, M), S, Old, New, Old = [M|New]).
'$kl1_macro'(=>(M, S), S, Old, New, New = [M|Old]).
'$kl1_macro'(<==(S, X), S, _, New, New = X).
'$kl1_macro'(+=(S, E), S, Old, New, New := Old + E).
'$kl1_macro'(-=(S, E), S, Old, New, New := Old - E).
'$kl1_macro'(*=(S, E), S, Old, New, New := Old * E).
'$kl1_macro'(/=(S, E), S, Old, New, New := Old / E).

'$kl1_fresh_pair'(Name, Name-_).

'$kl1_with_pairs'(Goal, Expanded, State, Next) :-
    (   var(Goal)
    ->  '$kl1_refuse'('a goal cannot be a variable', [])
    ;   '$kl1_macro'(Goal, Name, Old, New, Meaning)
    ->  '$must_be'(var, Name),
        '$kl1_advance'(State, Name, Old, New, Next),
        '$kl1_rename'(State, Meaning, Expanded)
    ;   Goal = Module:Inner, atom(Module)
    ->  Expanded = Module:Result,
        '$kl1_with_pairs'(Inner, Result, State, Next)
    ;   Goal = @(Inner, Pragma)
    ->  Expanded = @(Result, Renamed),
        '$kl1_rename'(State, Pragma, Renamed),
        '$kl1_with_pairs'(Inner, Result, State, Next)
    ;   Goal = Inner-Name, var(Name)
    ->  '$kl1_with_pairs'(Inner, Shorter, State, Middle),
        '$kl1_advance'(Middle, Name, Old, New, Next),
        '$kl1_extend'(Shorter, [Old, New], Expanded)
    ;   ( Goal = Inner+Argument ; Goal = Inner-Argument )
    ->  '$kl1_with_pairs'(Inner, Shorter, State, Next),
        '$kl1_rename'(Next, Argument, Renamed),
        '$kl1_extend'(Shorter, [Renamed], Expanded)
    ;   '$must_be'(callable, Goal),
        '$kl1_rename'(State, Goal, Expanded),
        Next = State
    ).

'$kl1_extend'(Goal, More, Longer) :- Goal =.. Parts, append(Parts, More, All), Longer =.. All.

'$kl1_advance'([Name-Value|State], Wanted, Old, New, [Name-Next|Rest]) :-
    (   Name == Wanted
    ->  Old = Value, Next = New, Rest = State
    ;   Next = Value, '$kl1_advance'(State, Wanted, Old, New, Rest)
    ).

'$kl1_rename'(State, Term, Renamed) :-
    (   State == []
    ->  Renamed = Term
    ;   term_variables(Term, Variables),
        maplist('$kl1_current'(State), Variables, Values),
        copy_term(Variables-Term, Values-Renamed)
    ).

'$kl1_current'(State, Variable, Value) :-
    ( member(Name-Current, State), Name == Variable -> Value = Current ; Value = Variable ).

% The second of a pair in the head is unified with the last value of its name.
'$kl1_close_pairs'([], [], [], Goals, Goals).
'$kl1_close_pairs'([_-Start|Starts], [_-End|Ends], [_-Last|Lasts], Goals, Tail) :-
    ( End == Start -> Goals = Rest ; Goals = [End = Last|Rest] ),
    '$kl1_close_pairs'(Starts, Ends, Lasts, Rest, Tail).
