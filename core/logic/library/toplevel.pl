% The toplevel.

'$toplevel' :-
    repeat,
    catch('$query'(Ended), Ball, '$report_ball'(nowhere, Ball)),
    Ended == true,
    !.

'$query'(Ended) :-
    '$prompt'('?- '),
    '$read'(user_input, Query, Names, _, _, _),
    '$prompt'([]),
    (   Query == end_of_file
    ->  ( '$is_interactive' -> nl(user_output) ; true ),
        Ended = true
    ;   '$answers'(Query, Names)
    ->  true
    ;   format(user_output, '~Nfalse.~n~n', [])
    ).

'$is_interactive' :- stream_property(user_input, tty(true)).

'$answers'(Query, Names) :-
    '$level'(Before),
    call(Query),
    '$level'(After),
    format(user_output, '~N', []),
    \+ \+ '$write_bindings'(Names),
    (   After \== Before, '$wants_more'
    ->  format(user_output, ' ;~n', []),
        fail
    ;   format(user_output, '.~n~n', [])
    ).

% From a file or a pipe, a `;` is taken if it comes next.
'$wants_more' :-
    (   '$is_interactive'
    ->  get_single_char(Key),
        memberchk(Key, `; \tn`)
    ;   peek_code(user_input, Code),
        memberchk(Code, `; \t\r\n`),
        get_code(user_input, _),
        ( Code =:= 0'; -> true ; '$wants_more' )
    ).

'$write_bindings'(Names) :-
    ( acyclic_term(Names) -> true ; throw(error(representation_error(acyclic_term), _)) ),
    maplist('$bind_name', Names),
    include('$is_shown', Names, Shown),
    (   Shown = [First|Rest]
    ->  '$write_binding'(First),
        forall(member(Binding, Rest), ( format(user_output, ',~n', []), '$write_binding'(Binding) ))
    ;   write(user_output, true)
    ).

'$is_shown'(Name = Value) :- Value \== '$name'(Name), \+ sub_atom(Name, 0, _, _, '_').

'$write_binding'(Name = Value) :-
    format(user_output, '~w = ', [Name]),
    '$write'(user_output, Value, 29, 699).
