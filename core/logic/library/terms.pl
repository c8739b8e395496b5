% Terms, numbers and text.

arg(Index, Term, Argument) :-
    (   integer(Index)
    ->  '$arg'(Index, Term, Argument)
    ;   '$may_be'(integer, Index),
        '$must_be'(compound, Term),
        functor(Term, _, Arity),
        between(1, Arity, Index),
        '$arg'(Index, Term, Argument)
    ).

compound_name_arguments(Term, Name, Arguments) :- Term =.. [Name|Arguments].
compound_name_arity(Term, Name, Arity) :- functor(Term, Name, Arity).
cyclic_term(Term) :- \+ acyclic_term(Term).

subsumes_term(General, Specific) :-
    \+ \+ ( term_variables(Specific, Before),
            unify_with_occurs_check(General, Specific),
            term_variables(Before, After),
            Before == After
          ).

A =@= B :-
    \+ \+ ( copy_term(A, First),
            copy_term(B, Second),
            term_variables(First, Variables),
            term_variables(Second, Variables),
            First == Second
          ).

A \=@= B :- \+ A =@= B.

numbervars(Term, Start, End) :-
    '$must_be'(integer, Start),
    term_variables(Term, Variables),
    foldl('$number_variable', Variables, Start, End).

'$number_variable'('$VAR'(Number), Number, Next) :- Next is Number + 1.

succ(X, Y) :-
    (   var(X)
    ->  '$natural'(Y),
        Y > 0,
        X is Y - 1
    ;   '$natural'(X),
        ( var(Y) -> true ; '$natural'(Y) ),
        Y is X + 1
    ).

'$natural'(X) :- '$must_be'(integer, X), ( X >= 0 -> true ; domain_error(not_less_than_zero, X) ).

plus(X, Y, Z) :- ( var(X) -> X is Z - Y ; var(Y) -> Y is Z - X ; Z is X + Y ).

random(X) :- X is random_float.
random_between(Low, High, X) :- High >= Low, X is Low + random(High - Low + 1).
random_member(X, List) :- length(List, Count), random_between(1, Count, At), nth1(At, List, X).
set_random(seed(Seed)) :- '$seed'(Seed).

random_permutation(List, Shuffled) :-
    maplist('$with_random_key', List, Keyed),
    keysort(Keyed, Sorted),
    pairs_values(Sorted, Shuffled).

'$with_random_key'(X, Key-X) :- Key is random_float.

% ---- Atoms.

atom_concat(Left, Right, Whole) :-
    (   nonvar(Left), nonvar(Right)
    ->  '$join'([Left, Right], '', Joined),
        ( var(Whole) -> Whole = Joined ; '$join'([Whole], '', Joined) )
    ;   nonvar(Right)
    ->  sub_atom(Whole, Before, _, 0, Right),
        '$slice'(Whole, 0, Before, Left)
    ;   sub_atom(Whole, 0, Before, After, Left),
        '$slice'(Whole, Before, After, Right)
    ).

sub_atom(Atom, Before, Length, After, Part) :-
    atom_length(Atom, Total),
    '$may_be'(integer, Before),
    '$may_be'(integer, Length),
    '$may_be'(integer, After),
    (   var(Part)
    ->  '$span'(Total, Before, Length, After),
        '$slice'(Atom, Before, Length, Part)
    ;   atom_length(Part, Length),
        (   var(Before), var(After)
        ->  '$find'(Atom, Part, 0, First),
            '$occurrence'(Atom, Part, First, Before),
            After is Total - Before - Length
        ;   '$span'(Total, Before, Length, After),
            '$join'([Part], '', Text),
            '$slice'(Atom, Before, Length, Text)
        )
    ).

'$span'(Total, Before, Length, After) :-
    (   nonvar(Length), nonvar(After)
    ->  Before is Total - Length - After
    ;   between(0, Total, Before),
        Rest is Total - Before,
        ( var(After) -> between(0, Rest, Length), After is Rest - Length ; Length is Rest - After )
    ),
    Before >= 0,
    Length >= 0,
    After >= 0.

'$occurrence'(Atom, Part, Found, Before) :-
    From is Found + 1,
    (   '$find'(Atom, Part, From, Next)
    ->  ( Before = Found ; '$occurrence'(Atom, Part, Next, Before) )
    ;   Before = Found
    ).

atomic_list_concat(List, Atom) :- atomic_list_concat(List, '', Atom).

atomic_list_concat(List, Separator, Atom) :-
    (   ( ground(List) ; var(Atom) )
    ->  '$join'(List, Separator, Joined),
        ( var(Atom) -> Atom = Joined ; '$join'([Atom], '', Joined) )
    ;   Separator == ''
    ->  '$instantiation_error'
    ;   atom_length(Separator, Width),
        '$split'(Atom, Separator, Width, 0, List)
    ).

'$split'(Atom, Separator, Width, From, [Part|Parts]) :-
    (   '$find'(Atom, Separator, From, At)
    ->  Length is At - From,
        '$slice'(Atom, From, Length, Part),
        Next is At + Width,
        '$split'(Atom, Separator, Width, Next, Parts)
    ;   atom_length(Atom, Total),
        '$slice'(Atom, From, Total, Part),
        Parts = []
    ).

name(Atomic, Codes) :-
    (   nonvar(Atomic)
    ->  atom_codes(Atomic, Codes)
    ;   atom_codes(Atom, Codes),
        ( atom_number(Atom, Number) -> Atomic = Number ; Atomic = Atom )
    ).

term_to_atom(Term, Atom) :-
    (   var(Atom)
    ->  '$format_text'(atom, '~q', [Term], Atom)
    ;   '$parse'(Atom, Term, _)
    ).

atom_to_term(Atom, Term, Names) :- '$parse'(Atom, Term, Names).
read_term_from_atom(Atom, Term, _) :- '$parse'(Atom, Term, _).

upcase_atom(Atom, Upper) :- '$map_codes'('$upper_code', Atom, Upper).
downcase_atom(Atom, Lower) :- '$map_codes'('$lower_code', Atom, Lower).

'$map_codes'(Change, Atom, Changed) :-
    atom_codes(Atom, Codes),
    maplist(Change, Codes, Results),
    atom_codes(Result, Results),
    Changed = Result.

'$upper_code'(Code, Upper) :- '$character'(Code, _, _, Upper).
'$lower_code'(Code, Lower) :- '$character'(Code, _, Lower, _).

% ---- Characters. An unbound one ranges over Latin-1.

char_type(Character, Type) :- '$typed'(Character, chars, Type).
code_type(Character, Type) :- '$typed'(Character, codes, Type).

'$typed'(Character, Form, Type) :-
    ( var(Character) -> between(0, 255, Code) ; true ),
    '$in_form'(Form, Code, Character),
    '$character'(Code, Class, Lower, Upper),
    '$type'(Type, Code, Class, case(Form, Lower, Upper)).

'$in_form'(Form, Code, Character) :-
    (   integer(Character)
    ->  Code = Character
    ;   var(Character), Form == codes
    ->  Character = Code
    ;   char_code(Character, Code)
    ).

'$type'(alpha, Code, Class, _) :- Code =\= 0'_, memberchk(Class, [lower, upper]).
'$type'(csym, _, Class, _) :- memberchk(Class, [lower, upper, digit]).
'$type'(csymf, _, Class, _) :- memberchk(Class, [lower, upper]).
'$type'(alnum, Code, Class, _) :- Code =\= 0'_, memberchk(Class, [lower, upper, digit]).
'$type'(digit, _, digit, _).
'$type'(digit(Weight), Code, digit, _) :- Weight is Code - 0'0.
'$type'(xdigit(Weight), _, _, case(_, Lower, _)) :- once(nth0(Weight, `0123456789abcdef`, Lower)).
'$type'(space, _, layout, _).
'$type'(white, Code, _, _) :- memberchk(Code, ` \t`).
'$type'(newline, 0'\n, _, _).
'$type'(end_of_line, Code, _, _) :- memberchk(Code, `\n\r`).
'$type'(ascii, Code, _, _) :- Code < 128.
'$type'(cntrl, Code, _, _) :- ( Code < 32 -> true ; Code =:= 127 ).
'$type'(graph, Code, Class, _) :- Code > 32, Code =\= 127, Class \== layout.
'$type'(punct, Code, Class, _) :-
    ( Code =:= 0'_ -> true ; Code > 32, Code =\= 127, memberchk(Class, [symbol, other]) ).
'$type'(upper, Code, _, case(_, Lower, _)) :- Lower =\= Code.
'$type'(lower, Code, _, case(_, _, Upper)) :- Upper =\= Code.
'$type'(upper(X), Code, _, case(Form, Lower, _)) :- Lower =\= Code, '$in_form'(Form, Lower, X).
'$type'(lower(X), Code, _, case(Form, _, Upper)) :- Upper =\= Code, '$in_form'(Form, Upper, X).
'$type'(to_lower(X), _, _, case(Form, Lower, _)) :- '$in_form'(Form, Lower, X).
'$type'(to_upper(X), _, _, case(Form, _, Upper)) :- '$in_form'(Form, Upper, X).
