% Prints every answer of each goal of a file, in a form that SWI-Prolog shares. A goal runs twice:
% through call/1, and compiled as the body of a clause. A term `:- Goal` is only run.

:- dynamic(compiled/1).

answers(File) :-
    set_prolog_flag(double_quotes, codes),
    open(File, read, Stream),
    repeat,
    read(Stream, Goal),
    ( Goal == end_of_file -> ! ; answer(Goal), fail ).

answer((:- Goal)) :- !, once(Goal).
answer(Goal) :-
    term_variables(Goal, Variables),
    outcome(Goal, Variables, Called),
    retractall(compiled(_)),
    outcome(( assertz((compiled(Variables) :- Goal)), compiled(Variables) ), Variables, Compiled),
    show(Goal),
    write(' => '),
    show(Called),
    ( Called =@= Compiled -> true ; write(' but compiled '), show(Compiled) ),
    nl.

outcome(Goal, Variables, Outcome) :-
    catch(findall(Variables, ( Goal, refuse_cycles(Variables) ), Outcome), Ball, caught(Ball, Outcome)).

refuse_cycles(Term) :- ( acyclic_term(Term) -> true ; throw(cyclic) ).

caught(error(syntax_error(_), _), syntax_error) :- !.
caught(error(Formal, _), error(Formal)) :- !.
caught(Ball, threw(Ball)).

show(Term) :- \+ \+ ( numbervars(Term, 0, _), writeq(Term) ).
