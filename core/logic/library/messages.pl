% Messages, as `file:line:column: severity: cause`.

'$report'(Place, Severity, Template, Arguments) :-
    '$format_text'(codes, Template, Arguments, Cause),
    ( '$messages'(Stream) -> true ; Stream = user_error ),
    ( Severity == error, \+ '$has_errors' -> assertz('$has_errors') ; true ),
    (   nonvar(Place), Place = file(File, Line, Column)
    ->  format(Stream, '~N~w:~w:~w: ~w: ~s~n', [File, Line, Column, Severity, Cause])
    ;   format(Stream, '~N~w: ~s~n', [Severity, Cause])
    ).

'$report_ball'(Place, Ball) :-
    (   '$origin'(Child, Worker)
    ->  '$format_text'(atom, 'in child ~d, on worker ~d: ', [Child, Worker], Origin)
    ;   Origin = ''
    ),
    ( subsumes_term(error(_, file(_, _, _)), Ball) -> Ball = error(_, Where) ; Where = Place ),
    '$ball_text'(Ball, Text),
    '$report'(Where, error, '~w~s', [Origin, Text]).

'$ball_text'(Ball, Text) :-
    (   subsumes_term(error(_, _), Ball),
        Ball = error(Formal, Context),
        nonvar(Formal),
        '$explain'(Formal, Template, Arguments)
    ->  '$context_text'(Context, Before, After),
        '$format_text'(codes, Template, Arguments, Cause),
        '$format_text'(codes, '~w~s~w', [Before, Cause, After], Text)
    ;   '$format_text'(codes, 'unhandled exception: ~q', [Ball], Text)
    ).

'$context_text'(Context, Before, After) :-
    ( subsumes_term(context(_, _), Context) -> Context = context(Where, Message) ; true ),
    ( var(Where) -> Before = '' ; '$format_text'(atom, '~q: ', [Where], Before) ),
    ( var(Message) -> After = '' ; '$format_text'(atom, ' (~w)', [Message], After) ).

'$explain'(instantiation_error, 'an argument is not sufficiently instantiated', []).
'$explain'(uninstantiation_error(Found), 'expected a variable, found ~q', [Found]).
'$explain'(type_error(evaluable, Found), '~q is not an arithmetic function', [Found]).
'$explain'(type_error(Type, Found), 'type error: expected ~w, found ~q', [Type, Found]).
'$explain'(domain_error(Domain, Found), 'domain error: expected ~w, found ~q', [Domain, Found]).
'$explain'(existence_error(procedure, Indicator), 'unknown procedure ~q', [Indicator]).
'$explain'(existence_error(source_sink, File), 'the file ~q does not exist', [File]).
'$explain'(existence_error(Kind, Name), '~w ~q does not exist', [Kind, Name]).
'$explain'(permission_error(Action, Kind, Name), 'no permission to ~w ~w ~q', [Action, Kind, Name]).
'$explain'(evaluation_error(Cause), 'arithmetic error: ~w', [Cause]).
'$explain'(representation_error(What), 'cannot represent this: ~w', [What]).
'$explain'(resource_error(What), 'out of ~w; is there a runaway recursion or a cyclic term?', [What]).
'$explain'(io_error(Action, Stream), 'cannot ~w ~q', [Action, Stream]).
'$explain'(host_error(Text), '~w', [Text]).
'$explain'(format(Cause), 'format: ~w', [Cause]).
'$explain'(assertion_failed(Goal), 'assertion failed: ~q', [Goal]).
'$explain'(datalog_error(Text), 'in a Datalog program:~n~w', [Text]).
'$explain'(syntax_error(Cause), 'syntax error: ~w', [Words]) :-
    atom(Cause),
    atomic_list_concat(Parts, '_', Cause),
    atomic_list_concat(Parts, ' ', Words).

print_message(Kind, Message) :-
    (   \+ memberchk(Kind, [error, warning])
    ->  true
    ;   subsumes_term(format(_, _), Message)
    ->  Message = format(Template, Arguments),
        '$report'(nowhere, Kind, Template, Arguments)
    ;   '$ball_text'(Message, Text),
        '$report'(nowhere, Kind, '~s', [Text])
    ).
