% Streams, and reading and writing terms. '$input' and '$output' name the current streams.

open(File, Mode, Stream) :- open(File, Mode, Stream, []).

open(File, Mode, Stream, Options) :-
    '$must_be'(nonvar, File),
    '$must_be'(atom, Mode),
    '$check_options'(Options, '$stream_option', stream_option),
    '$must_be'(var, Stream),
    ( atom(File) -> true ; domain_error(source_sink, File) ),
    ( memberchk(type(binary), Options) -> Binary = true ; Binary = false ),
    '$option'(eof_action(Action), Options, eof_code),
    '$option'(alias(Alias), Options, []),
    (   Alias \== [], stream_property(_, alias(Alias))
    ->  permission_error(open, source_sink, alias(Alias))
    ;   memberchk(reposition(true), Options)
    ->  permission_error(open, source_sink, reposition(true))
    ;   '$open'(File, Mode, Binary, Action, Alias, Stream)
    ).

'$stream_option'(type(Type)) :- '$has_type'(oneof([text, binary]), Type).
'$stream_option'(eof_action(Action)) :- '$has_type'(oneof([error, eof_code, reset]), Action).
'$stream_option'(alias(Alias)) :- atom(Alias).
'$stream_option'(reposition(Wanted)) :- '$has_type'(boolean, Wanted).
'$stream_option'(encoding(Encoding)) :- Encoding == utf8.

'$check_options'(Options, Test, Domain) :-
    '$must_be'(list, Options),
    forall(member(Option, Options),
           ( '$must_be'(nonvar, Option),
             ( call(Test, Option) -> true ; domain_error(Domain, Option) )
           )).

'$option'(Option, Options, Default) :-
    ( memberchk(Option, Options) -> true ; '$arg'(1, Option, Default) ).

close(Stream, Options) :-
    '$must_be'(list, Options),
    (   memberchk(force(true), Options)
    ->  catch(close(Stream), error(io_error(_, _), _), true)
    ;   close(Stream)
    ).

current_input(Stream) :- '$may_be_stream'(Stream), '$stream'('$input', Stream).
current_output(Stream) :- '$may_be_stream'(Stream), '$stream'('$output', Stream).

'$may_be_stream'(Stream) :- ( Stream \= '$stream'(_) -> domain_error(stream, Stream) ; true ).

stream_property(Stream, Property) :-
    ( var(Stream) -> Found = Stream ; '$stream'(Stream, Found) ),
    '$streams'(Streams),
    findall(Found-Property,
            ( member(Entry, Streams), '$arg'(1, Entry, Found), '$stream_property'(Property, Entry) ),
            Answers),
    member(Found-Property, Answers).

'$stream_property'(mode(Mode), Entry) :- '$arg'(2, Entry, Mode).
'$stream_property'(input, Entry) :- '$arg'(2, Entry, read).
'$stream_property'(output, Entry) :- \+ '$arg'(2, Entry, read).
'$stream_property'(alias(Alias), Entry) :- '$arg'(3, Entry, Alias), Alias \== [].
'$stream_property'(file_name(File), Entry) :- '$arg'(4, Entry, File), File \== [].
'$stream_property'(type(Type), Entry) :- '$arg'(5, Entry, Type).
'$stream_property'(eof_action(Action), Entry) :- '$arg'(6, Entry, Action).
'$stream_property'(end_of_stream(End), Entry) :- '$arg'(2, Entry, read), '$arg'(7, Entry, End).
'$stream_property'(line_count(Line), Entry) :- '$arg'(8, Entry, Line).
'$stream_property'(line_position(Column), Entry) :- '$arg'(9, Entry, Column).
'$stream_property'(tty(true), Entry) :- '$arg'(10, Entry, true).
'$stream_property'(reposition(false), _).

flush_output :- flush_output('$output').
at_end_of_stream :- at_end_of_stream('$input').

see(Source) :- '$stream_for'(Source, read, Stream), set_input(Stream).
tell(Sink) :- '$stream_for'(Sink, write, Stream), set_output(Stream).
seeing(Stream) :- current_input(Stream).
telling(Stream) :- current_output(Stream).
seen :- close('$input').
told :- close('$output').

'$stream_for'(Name, Mode, Stream) :-
    (   Name == user
    ->  ( Mode == read -> Stream = user_input ; Stream = user_output )
    ;   \+ atom(Name)
    ->  Stream = Name
    ;   stream_property(Stream, mode(Mode)),
        ( stream_property(Stream, file_name(Name)) ; stream_property(Stream, alias(Name)) )
    ->  true
    ;   open(Name, Mode, Stream)
    ).

with_output_to(Sink, Goal) :-
    '$text_sink'(Sink, Form, Text),
    current_output(Old),
    '$open_memory'(Stream),
    setup_call_cleanup(set_output(Stream), '$capture'(Goal, Stream, Form, Found),
                       ( set_output(Old), close(Stream) )),
    Text = Found.

'$capture'(Goal, Stream, Form, Text) :- once(Goal), '$memory_text'(Stream, Form, Text).

'$text_sink'(Sink, Form, Text) :-
    '$must_be'(nonvar, Sink),
    (   Sink =.. [Form, Text], memberchk(Form, [atom, codes, chars])
    ->  true
    ;   domain_error(output_sink, Sink)
    ).

% ---- Characters and bytes.

get_char(Char) :- get_char('$input', Char).
peek_char(Char) :- peek_char('$input', Char).
put_char(Char) :- put_char('$output', Char).
get_code(Code) :- get_code('$input', Code).
peek_code(Code) :- peek_code('$input', Code).
put_code(Code) :- put_code('$output', Code).
get_byte(Byte) :- get_byte('$input', Byte).
peek_byte(Byte) :- peek_byte('$input', Byte).
put_byte(Byte) :- put_byte('$output', Byte).

get_char(Stream, Char) :- '$may_be_character'(Char), '$get'(Stream, chars, true, Char).
peek_char(Stream, Char) :- '$may_be_character'(Char), '$get'(Stream, chars, false, Char).
get_code(Stream, Code) :- '$may_be'(integer, Code), '$get'(Stream, codes, true, Code).
peek_code(Stream, Code) :- '$may_be'(integer, Code), '$get'(Stream, codes, false, Code).
get_byte(Stream, Byte) :- '$may_be'(integer, Byte), '$get'(Stream, bytes, true, Byte).
peek_byte(Stream, Byte) :- '$may_be'(integer, Byte), '$get'(Stream, bytes, false, Byte).

'$may_be_character'(Char) :-
    (   var(Char)
    ->  true
    ;   ( Char == end_of_file ; atom(Char), atom_length(Char, 1) )
    ->  true
    ;   type_error(in_character, Char)
    ).

get0(Code) :- get_code(Code).
put(Char) :- ( atom(Char) -> put_char(Char) ; Code is Char, put_code(Code) ).
nl :- put_code('$output', 0'\n).
nl(Stream) :- put_code(Stream, 0'\n).
tab(Count) :- tab('$output', Count).
tab(Stream, Count) :- Spaces is max(Count, 0), '$format'(Stream, '~*c', [Spaces, 0'\s]).

read_line_to_codes(Stream, Line) :-
    get_code(Stream, Code),
    ( Code =:= -1 -> Line = end_of_file ; '$rest_of_line'(Code, Stream, Codes), Line = Codes ).

'$rest_of_line'(Code, Stream, Codes) :-
    (   ( Code =:= -1 ; Code =:= 0'\n )
    ->  Codes = []
    ;   get_code(Stream, Next),
        ( Code =:= 0'\r, Next =:= 0'\n -> Codes = Rest ; Codes = [Code|Rest] ),
        '$rest_of_line'(Next, Stream, Rest)
    ).

% ---- Terms.

read(Term) :- read('$input', Term).
read(Stream, Term) :- '$read'(Stream, Term, _, _, _, _).
read_term(Term, Options) :- read_term('$input', Term, Options).

read_term(Stream, Term, Options) :-
    '$check_options'(Options, '$read_option', read_option),
    '$read'(Stream, Found, Names, Singletons, _, _),
    term_variables(Found, Variables),
    maplist('$read_result'([variable_names(Names), singletons(Singletons), variables(Variables)]),
            Options),
    Term = Found.

'$read_option'(variable_names(_)).
'$read_option'(singletons(_)).
'$read_option'(variables(_)).

'$read_result'(Results, Option) :- memberchk(Option, Results).

% The third argument of '$write'/4 is a sum of these.
'$write_flag'(quoted(true), 1).
'$write_flag'(ignore_ops(true), 2).
'$write_flag'(numbervars(true), 4).
'$write_flag'(variable_names(_), 8).
'$write_flag'(spacing(next_argument), 16).

write(Term) :- '$write'('$output', Term, 4, 1200).
write(Stream, Term) :- '$write'(Stream, Term, 4, 1200).
writeq(Term) :- writeq('$output', Term).
writeq(Stream, Term) :- '$write'(Stream, Term, 5, 1200).
print(Term) :- writeq(Term).
print(Stream, Term) :- writeq(Stream, Term).
writeln(Term) :- writeln('$output', Term).
writeln(Stream, Term) :- '$format'(Stream, '~w~n', [Term]).
write_canonical(Term) :- write_canonical('$output', Term).
write_canonical(Stream, Term) :- \+ \+ ( '$name_variables'(Term), '$write'(Stream, Term, 11, 1200) ).
write_term(Term, Options) :- write_term('$output', Term, Options).

write_term(Stream, Term, Options) :-
    '$check_options'(Options, '$write_option', write_option),
    findall(Flag, ( '$write_flag'(Option, Flag), memberchk(Option, Options) ), Flags),
    sum_list(Flags, Sum),
    '$option'(priority(Priority), Options, 1200),
    '$option'(variable_names(Names), Options, []),
    \+ \+ ( maplist('$bind_name', Names), '$write'(Stream, Term, Sum, Priority) ).

'$write_option'(priority(Priority)) :- integer(Priority).
'$write_option'(variable_names(Names)) :- is_list(Names).
'$write_option'(spacing(Spacing)) :- '$has_type'(oneof([standard, next_argument]), Spacing).
'$write_option'(Option) :-
    Option =.. [Name, Value],
    memberchk(Name, [quoted, ignore_ops, numbervars, portray]),
    '$has_type'(boolean, Value).

'$bind_name'(Name = Variable) :- ( var(Variable) -> Variable = '$name'(Name) ; true ).

% Binds the variables of a term to A, B and so on, and those that occur once to _.
'$name_variables'(Term) :-
    term_variables(Term, Variables),
    '$occurrences'([Term], Occurrences),
    msort(Occurrences, Sorted),
    clumped(Sorted, Counts),
    maplist('$name_singleton', Counts),
    foldl('$name_variable', Variables, 0, _).

'$occurrences'([], []).
'$occurrences'([Term|Terms], Occurrences) :-
    (   var(Term)
    ->  Occurrences = [Term|Rest],
        '$occurrences'(Terms, Rest)
    ;   Term =.. [_|Arguments],
        append(Arguments, Terms, Next),
        '$occurrences'(Next, Occurrences)
    ).

'$name_singleton'(Variable-Count) :- ( Count =:= 1 -> Variable = '$name'('_') ; true ).

'$name_variable'(Variable, Number, Next) :-
    (   var(Variable)
    ->  '$format_text'(atom, '~w', ['$VAR'(Number)], Name),
        Variable = '$name'(Name),
        Next is Number + 1
    ;   Next = Number
    ).

format(Template) :- '$format'('$output', Template, []).
format(Template, Arguments) :- '$format'('$output', Template, Arguments).

format(Sink, Template, Arguments) :-
    (   compound(Sink), Sink \= '$stream'(_)
    ->  '$text_sink'(Sink, Form, Text),
        '$format_text'(Form, Template, Arguments, Text)
    ;   '$format'(Sink, Template, Arguments)
    ).

% ---- Clauses.

portray_clause(Clause) :- portray_clause('$output', Clause).

portray_clause(Stream, Clause) :-
    \+ \+ ( '$name_variables'(Clause), '$portray_clause'(Clause, Stream) ),
    '$format'(Stream, '.~n', []).

'$portray_clause'((Head :- true), Stream) :- !, '$write'(Stream, Head, 29, 1199).
'$portray_clause'((Head :- Body), Stream) :-
    !,
    '$write'(Stream, Head, 29, 1199),
    '$format'(Stream, ' :-~n    ', []),
    '$portray_body'(Body, 4, Stream).
'$portray_clause'(Fact, Stream) :- '$write'(Stream, Fact, 29, 1199).

'$portray_body'((A, B), Indent, Stream) :-
    !,
    '$portray_goal'(A, Indent, Stream),
    '$format'(Stream, ',~n~*c', [Indent, 0'\s]),
    '$portray_body'(B, Indent, Stream).
'$portray_body'(Goal, Indent, Stream) :- '$portray_goal'(Goal, Indent, Stream).

'$portray_goal'(Goal, Indent, Stream) :-
    (   '$branches'(Goal, _, _, _)
    ->  write(Stream, '(   '),
        '$portray_branches'(Goal, [;, ->, *->], Indent, Stream),
        '$format'(Stream, '~n~*c)', [Indent, 0'\s])
    ;   '$write'(Stream, Goal, 29, 999)
    ).

'$branches'((A ; B), ;, A, B).
'$branches'((A -> B), ->, A, B).
'$branches'((A *-> B), *->, A, B).

% `Open` holds the operators that need no more brackets here.
'$portray_branches'(Goal, Open, Indent, Stream) :-
    (   '$branches'(Goal, Operator, A, B), memberchk(Operator, Open)
    ->  ( Operator == (;) -> Left = [->, *->], Right = Open ; Left = [], Right = [] ),
        '$portray_branches'(A, Left, Indent, Stream),
        Inner is Indent + 4,
        '$format'(Stream, '~n~*c~w~*|', [Indent, 0'\s, Operator, Inner]),
        '$portray_branches'(B, Right, Indent, Stream)
    ;   Inner is Indent + 4,
        '$portray_body'(Goal, Inner, Stream)
    ).

listing :- listing(_).

listing(Which) :-
    ( nonvar(Which), Which = Name/Arity -> true ; Name = Which ),
    forall(current_predicate(Name/Arity),
           ( functor(Head, Name, Arity),
             ( '$predicate'(Head, dynamic, _) -> format(':- dynamic ~q.~n~n', [Name/Arity]) ; true ),
             forall(clause(Head, Body), portray_clause((Head :- Body))),
             nl
           )).

% ---- Operators.

op(Priority, Type, Names) :-
    '$must_be'(integer, Priority),
    '$must_be'(atom, Type),
    '$check_operator'(Priority, Type),
    ( atom(Names), Names \== [] -> List = [Names] ; '$must_be'(list, Names), List = Names ),
    maplist('$check_operator_name'(Priority, Type), List),
    forall(member(Name, List), '$op'(Priority, Type, Name)).

'$check_operator'(Priority, Type) :-
    (   nonvar(Priority), \+ ( integer(Priority), between(0, 1200, Priority) )
    ->  domain_error(operator_priority, Priority)
    ;   \+ memberchk(Type, [fx, fy, xf, yf, xfx, xfy, yfx])
    ->  domain_error(operator_specifier, Type)
    ;   true
    ).

'$check_operator_name'(Priority, Type, Name) :-
    '$must_be'(atom, Name),
    (   Name == ','
    ->  permission_error(modify, operator, Name)
    ;   ( Name == [] ; Name == {} ; Name == '|', ( between(1, 1000, Priority) ; atom_length(Type, 2) ) )
    ->  permission_error(create, operator, Name)
    ;   true
    ).

current_op(Priority, Type, Name) :-
    '$check_operator'(Priority, Type),
    '$operators'(Name, Operators),
    member(op(Priority, Type, Name), Operators).
