% The relations of a Datalog program, as predicates.

datalog_load(Name, Options) :-
    '$check_options'(Options, '$datalog_option', datalog_option),
    '$find_source'(Name, File),
    '$option'(fact_dir(Facts), Options, '.'),
    '$option'(output_dir(Output), Options, []),
    '$option'(prefix(Prefix), Options, ''),
    '$datalog_compile'(File, Facts, Output, Program, Warnings),
    write(user_error, Warnings),
    '$datalog_relations'(Program, Indicators),
    findall(Number-Head, '$relation_head'(Indicators, Prefix, Number, Head), Relations),
    forall(member(_-Head, Relations), '$check_definable'(Head)),
    '$datalog_evaluate'(Program),
    forall(member(index(Pattern), Options),
           (   memberchk(Number-Pattern, Relations)
           ->  '$datalog_index'(Program, Number, Pattern)
           ;   existence_error(datalog_relation, Pattern)
           )),
    '$identity'(File, Path),
    flag('$loads', Load, Load + 1),
    forall(member(Number-Head, Relations),
           '$load_clause'((Head :- '$relation'(Program, Number, Head)), nowhere, load(Path, Load))).

'$datalog_option'(fact_dir(Directory)) :- atom(Directory).
'$datalog_option'(output_dir(Directory)) :- atom(Directory).
'$datalog_option'(prefix(Prefix)) :- atom(Prefix).
'$datalog_option'(index(Pattern)) :- callable(Pattern).

'$relation_head'(Indicators, Prefix, Number, Head) :-
    nth0(Number, Indicators, Name/Arity),
    atom_concat(Prefix, Name, Prefixed),
    functor(Head, Prefixed, Arity).

'$check_definable'(Head) :-
    (   '$predicate'(Head, system, _)
    ->  '$indicator'(Head, Indicator),
        throw(error(permission_error(modify, static_procedure, Indicator),
                    context(datalog_load/2, 'the option prefix/1 renames relations')))
    ;   true
    ).

'$relation'(Program, Number, Head) :-
    '$datalog_open'(Program, Number, Head, Cursor),
    repeat,
    '$datalog_row'(Cursor, Row, More),
    ( More == false -> ! ; true ),
    Head = Row.
