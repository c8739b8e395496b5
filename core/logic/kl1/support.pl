% What KL1's library does in Prolog. An argument that is read is bound, but its parts may be hooks.

'$kl1_elements'(Array, Elements) :- Array =.. [_, _|Elements].
'$kl1_make'(Class, Elements, Array) :- Array =.. [Class, []|Elements].
'$kl1_zeros'(Count, Zeros) :- length(Zeros, Count), maplist(=(0), Zeros).

'$kl1_split'(Array, At, Lower, Upper) :-
    Array =.. [Class, _|Elements],
    length(Front, At),
    append(Front, Back, Elements),
    '$kl1_make'(Class, Front, Lower),
    '$kl1_make'(Class, Back, Upper).

'$kl1_join'(Lower, Upper, Joined) :- '$kl1_elements'(Upper, More), '$kl1_extend'(Lower, More, Joined).

'$kl1_print'(Term) :-
    '$kl1_plain'(Term, Plain),
    '$format'(user_output, '~q~n', [Plain]).

'$kl1_arguments'(Strings) :-
    findall(String, ( '$kl1_argument'(Atom), '$kl1_atom_string'(Atom, String) ), Strings).

'$kl1_goal'(Module, Goal, Call) :-
    (   '$kl1_resolve'(Module, Goal, Call)
    ->  true
    ;   functor(Goal, Name, Arity),
        existence_error(procedure, Module:Name/Arity)
    ).

% ---- Files. A result is 0 or -1, as in C.

'$kl1_status'(Goal, Status) :- ( catch(Goal, error(_, _), fail) -> Status = 0 ; Status = -1 ).

'$kl1_open'(Path, Mode, Result) :-
    '$kl1_string_atom'(Path, File),
    (   catch(open(File, Mode, Stream, [type(binary)]), error(_, _), fail)
    ->  Result = normal(Stream)
    ;   Result = abnormal
    ).

'$kl1_on_file'(Action, Path, Status) :- '$kl1_string_atom'(Path, File), '$kl1_status'(call(Action, File), Status).

'$kl1_temporary'(Template, Path) :-
    '$kl1_string_atom'(Template, Prefix),
    repeat,
    Number is random(36 ** 6),
    '$format_text'(atom, '~a~36r', [Prefix, Number], File),
    \+ exists_file(File),
    '$kl1_atom_string'(File, Path).

'$kl1_at_end'(Stream, Flag) :- ( at_end_of_stream(Stream) -> Flag = 1 ; Flag = 0 ).
'$kl1_lines'(Stream, Count) :- stream_property(Stream, line_count(Line)), Count is Line - 1.

'$kl1_write_string'(Stream, String) :- '$kl1_string_atom'(String, Bytes), '$write'(Stream, Bytes, 0, 1200).

'$kl1_read_string'(Stream, Most, String) :-
    '$kl1_read_bytes'(Most, Stream, Bytes),
    '$kl1_make'('$string', Bytes, String).

'$kl1_read_bytes'(Most, Stream, Bytes) :-
    (   Most > 0, get_byte(Stream, Byte), Byte >= 0
    ->  Bytes = [Byte|Rest], Fewer is Most - 1, '$kl1_read_bytes'(Fewer, Stream, Rest)
    ;   Bytes = []
    ).

% After a syntax error, the next term is read.
'$kl1_get_term'(Stream, Term, Names) :-
    repeat,
    catch('$kl1_read_names'(Stream, Term, Names), error(syntax_error(Cause), Where),
          ( '$report_ball'(nowhere, error(syntax_error(Cause), Where)), fail )).

'$kl1_read_names'(Stream, Term, Names) :- '$read'(Stream, Term, Names, _, _, _).

'$kl1_get_wrapped'(Stream, Wrapped) :-
    '$kl1_get_term'(Stream, Term, Names),
    (   Term == end_of_file
    ->  Wrapped = Term
    ;   maplist('$bind_name', Names),
        '$kl1_wrap'(Term, Wrapped)
    ).

'$kl1_wrap'(Term, Wrapped) :-
    (   ( var(Term) -> Name = '_' ; Term = '$name'(Name) )
    ->  '$kl1_atom_string'(Name, String), Wrapped = variable(String)
    ;   atom(Term) -> Wrapped = atom(Term)
    ;   integer(Term) -> Wrapped = integer(Term)
    ;   float(Term) -> Wrapped = floating_point(Term)
    ;   functor(Term, '$string', _) -> Wrapped = string(Term)
    ;   '$kl1_map_parts'('$kl1_wrap', Term, Kind, Inner),
        Wrapped =.. [Kind, Inner]
    ).

% Its variables become '$name'(Name).
'$kl1_unwrap'(Wrapped, Term) :-
    Wrapped =.. [Kind, Inner],
    (   Kind == variable
    ->  '$kl1_string_atom'(Inner, Name), Term = '$name'(Name)
    ;   memberchk(Kind, [list, functor, vector])
    ->  '$kl1_map_parts'('$kl1_unwrap', Inner, _, Term)
    ;   Term = Inner
    ).

'$kl1_map_parts'(Change, Term, Kind, Changed) :-
    (   Term =.. ['$vector', _|Parts]
    ->  Kind = vector, Start = ['$vector', []|Results]
    ;   Term =.. [Name|Parts],
        ( Term = [_|_] -> Kind = list ; Kind = functor ),
        Start = [Name|Results]
    ),
    maplist(Change, Parts, Results),
    Changed =.. Start.

'$kl1_put_wrapped'(Stream, Wrapped) :- '$kl1_unwrap'(Wrapped, Term), '$kl1_write'(Stream, Term).

'$kl1_unwrapped'(Wrapped, Term) :-
    '$kl1_unwrap'(Wrapped, Named),
    '$kl1_text'(Named, Text),
    '$parse'(Text, Term, _).

'$kl1_text'(Term, Text) :- with_output_to(atom(Text), '$kl1_write'('$output', Term)).
