% Loading files, and running the command line's goals.

% '$loading'(File, Load), innermost first; '$after_load'(Load, Place, Goal).
:- dynamic(['$loading'/2, '$directive_place'/1, '$after_load'/3, '$loaded'/1, '$main_goal'/1]).

% Where every job begins.
'$start'(Files, Goals) :-
    '$define_host_predicates',
    forall(member(File, Files), '$run_or_halt'('$consult'(File))),
    forall(member(Text, Goals), '$run_or_halt'('$call_text'(Text))),
    (   '$main_goal'(Main)
    ->  '$run_or_halt'(Main)
    ;   Goals == []
    ->  '$toplevel'
    ;   true
    ),
    '$finish'(0).

'$finish'(Status) :- '$run_postmortems', halt(Status).

'$call_text'(Text) :- '$parse'(Text, Goal, _), call(Goal).

'$run_or_halt'(Goal) :-
    (   catch(Goal, Ball, true)
    ->  ( var(Ball) -> true ; '$report_ball'(nowhere, Ball), '$finish'(2) )
    ;   ( Goal = '$call_text'(Text) -> true ; term_to_atom(Goal, Text) ),
        '$report'(nowhere, warning, 'goal failed: ~w', [Text]),
        '$finish'(1)
    ).

consult(Files) :- '$consult'(Files).
reconsult(Files) :- '$consult'(Files).
load_files(Files, _) :- '$consult'(Files).
[File|Files] :- '$consult'([File|Files]).

'$consult'(Files) :- is_list(Files), !, maplist('$consult', Files).
'$consult'(library(Name)) :- !, '$library'(Name).
'$consult'(Name) :-
    '$find_source'(Name, File),
    '$identity'(File, Path),
    open(File, read, Stream),
    '$load'(File, Path, Stream).

'$load'(File, Path, Stream) :-
    flag('$loads', Load, Load + 1),
    '$flag'(0, Quotes),
    assertz('$loaded'(Path)),
    setup_call_cleanup(true, '$include'(File, Stream, load(Path, Load)),
                       set_prolog_flag(double_quotes, Quotes)),
    forall(retract('$after_load'(Load, Place, Goal)), '$run_directive'(Goal, Place)).

'$identity'(File, Path) :- ( '$real_path'(File, Real) -> Path = Real ; Path = File ).

ensure_loaded(Files) :-
    (   is_list(Files)
    ->  maplist('$ensure_loaded', Files)
    ;   '$ensure_loaded'(Files)
    ).

'$ensure_loaded'(Name) :-
    (   Name \= library(_),
        '$find_source'(Name, File),
        '$identity'(File, Path),
        '$loaded'(Path)
    ->  true
    ;   '$consult'(Name)
    ).

% There are no modules: every predicate of a loaded file is visible.
use_module(Files) :- ensure_loaded(Files).
use_module(Files, _) :- ensure_loaded(Files).
module(_, Exports) :- forall(member(op(Priority, Type, Name), Exports), op(Priority, Type, Name)).
meta_predicate(_).
mode(_).
style_check(_).

'$library'(Name) :-
    (   memberchk(Name, [aggregate, apply, apply_macros, assoc, debug, error, format, gensym, lists,
                         listing, main, ordsets, pairs, random, readutil, statistics, thread, yall])
    ->  true
    ;   existence_error(library, Name)
    ).

% A name is tried beside the file that is loading, then as it is; each with and without `.pl`.
'$find_source'(Name, File) :-
    '$path_text'(Name, Text),
    (   (   once('$loading'(Current, _)),
            \+ sub_atom(Text, 0, _, _, /),
            atomic_list_concat(Parts, /, Current),
            append(Folders, [_], Parts),
            append(Folders, [Text], Beside),
            atomic_list_concat(Beside, /, Base)
        ;   Base = Text
        ),
        ( File = Base ; atom_concat(Base, '.pl', File) ),
        exists_file(File)
    ->  true
    ;   existence_error(source_sink, Name)
    ).

'$path_text'(Name, Text) :-
    (   nonvar(Name), Name = Folder/Last
    ->  '$path_text'(Folder, Start),
        atomic_list_concat([Start, Last], /, Text)
    ;   '$text_to_atom'(Name, Text)
    ).

'$include'(File, Stream, Load) :-
    setup_call_cleanup(asserta('$loading'(File, Load)), '$load_terms'(Stream, File, Load, []),
                       ( retract('$loading'(_, _)), close(Stream) )).

% `Conditions` has, for each open `:- if`, whether it is `taking` clauses, `seeking` a branch, or
% `done`.
'$load_terms'(Stream, File, Load, Conditions) :-
    catch('$read_source'(Stream, File, Term, Place), error(syntax_error(Cause), Where), true),
    (   nonvar(Cause)
    ->  ( '$is_taking'(Conditions) -> '$report_ball'(File, error(syntax_error(Cause), Where)) ; true ),
        '$load_terms'(Stream, File, Load, Conditions)
    ;   Term == end_of_file
    ->  ( Conditions == [] -> true ; '$report'(Place, error, '":- if" has no ":- endif"', []) )
    ;   nonvar(Term), Term = (:- Directive), nonvar(Directive),
        '$conditional'(Directive, Place, Conditions, Next)
    ->  '$load_terms'(Stream, File, Load, Next)
    ;   \+ \+ (   '$is_taking'(Conditions)
              ->  catch('$load_term'(Term, Place, Load), Ball, '$report_ball'(Place, Ball))
              ;   true
              ),
        '$load_terms'(Stream, File, Load, Conditions)
    ).

'$read_source'(Stream, File, Term, file(File, Line, Column)) :-
    '$read'(Stream, Term, _, _, Line, Column).

'$is_taking'([]).
'$is_taking'([taking|_]).

'$conditional'(if(Goal), Place, Outer, [State|Outer]) :-
    ( '$is_taking'(Outer) -> '$condition_state'(Goal, Place, State) ; State = done ).
'$conditional'(elif(Goal), Place, [Old|Outer], [State|Outer]) :-
    ( Old == seeking -> '$condition_state'(Goal, Place, State) ; State = done ).
'$conditional'(else, Place, Conditions, Next) :- '$conditional'(elif(true), Place, Conditions, Next).
'$conditional'(endif, _, [_|Outer], Outer).

'$condition_state'(Goal, Place, State) :-
    ( catch(Goal, Ball, ( '$report_ball'(Place, Ball), fail )) -> State = taking ; State = seeking ).

expand_term(Term, Expanded) :-
    (   nonvar(Term), '$predicate'(term_expansion(_, _), _, _), call(term_expansion, Term, Changed)
    ->  true
    ;   Changed = Term
    ),
    ( is_list(Changed) -> maplist('$expand_rule', Changed, Found) ; '$expand_rule'(Changed, Found) ),
    Expanded = Found.

'$expand_rule'(Term, Clause) :-
    ( nonvar(Term), Term = (_ --> _) -> dcg_translate_rule(Term, Clause) ; Clause = Term ).

'$load_term'(Term, Place, Load) :-
    expand_term(Term, Expanded),
    (   is_list(Expanded)
    ->  forall(member(Clause, Expanded), '$load_clause'(Clause, Place, Load))
    ;   '$load_clause'(Expanded, Place, Load)
    ).

'$load_clause'(Clause, _, _) :- var(Clause), !, '$instantiation_error'.
'$load_clause'((?- Goal), Place, Load) :- !, '$load_clause'((:- Goal), Place, Load).
'$load_clause'((:- Goal), Place, Load) :-
    !,
    (   nonvar(Goal), Goal = include(Name)
    ->  '$find_source'(Name, File),
        ( '$loading'(File, Load) -> permission_error(include, source_sink, Name) ; true ),
        open(File, read, Stream),
        '$include'(File, Stream, Load)
    ;   '$replace'('$directive_place'(_), '$directive_place'(Place)),
        '$run_directive'(Goal, Place)
    ).
'$load_clause'(Clause, Place, load(Path, Load)) :-
    '$add_clause'(Clause, Path, Load, Replaced),
    (   Replaced = Indicator-Other
    ->  '$report'(Place, warning, 'this replaces ~q from ~w', [Indicator, Other])
    ;   true
    ).

'$run_directive'(Goal, Place) :-
    (   catch(Goal, Ball, '$report_ball'(Place, Ball))
    ->  true
    ;   '$report'(Place, warning, 'directive failed: ~q', [Goal])
    ).

initialization(Goal) :-
    (   '$loading'(_, load(_, Load)), '$directive_place'(Place)
    ->  assertz('$after_load'(Load, Place, Goal))
    ;   '$run_directive'(Goal, nowhere)
    ).

initialization(Goal, When) :-
    '$must_be'(oneof([now, after_load, main]), When),
    (   When == main
    ->  asserta('$main_goal'(Goal))
    ;   When == now
    ->  once(Goal)
    ;   initialization(Goal)
    ).
