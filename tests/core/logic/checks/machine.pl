% What the machine promises beyond the answers that SWI-Prolog confirms.

:- discontiguous(check/1).

check(last_calls_and_garbage_take_no_room) :- churn(300000, [], Bytes), Bytes < 100000.

churn(N, _, Bytes) :-
    ( N =:= 0 -> memory_in_use(Bytes) ; M is N - 1, X is N * 1.5, churn(M, [f(X), N], Bytes) ).

check(indexing_leaves_no_choice) :-
    numlist(1, 20000, List),
    walk(List, Bytes),
    Bytes < 10000.

walk([_|Tail], Bytes) :- kind(f(x)), kind(a), kind(7), kind([a]), walk(Tail, Bytes).
walk([], Bytes) :- statistics(localused, Bytes).

kind(f(_)).
kind(a).
kind(7).
kind([_]).
kind(last).

check(collection_keeps_choices_and_the_order_of_variables) :-
    length(Variables, 50),
    msort(Variables, Before),
    findall(X-Big, ( member(X, [1, 2.5, f(Y)]), Big is 7 ** 40, churn(40000, [], _), Y = 1 ), All),
    Power is 7 ** 40,
    All == [1-Power, 2.5-Power, f(1)-Power],
    var(Y),
    churn(40000, [], _),
    msort(Variables, After),
    Before == After.

check(garbage_is_collected_while_returning) :-
    set_prolog_flag(stack_limit, 4000000),
    call_cleanup(factorial(6000, F), set_prolog_flag(stack_limit, 0x40000000)),
    F mod 1000003 > 0.

factorial(0, 1) :- !.
factorial(N, F) :- M is N - 1, factorial(M, G), F is N * G.

check(runaway_goals_raise_resource_errors) :-
    set_prolog_flag(stack_limit, 2000000),
    Goals = [deeper, longer([]), wider, findall(x, repeat, _), length(_, 10000000), _ is 7 ** (2 ** 40),
             ( X = f(X), copy_term(X, _) ), ( X = f(X), ground(X) )],
    call_cleanup(forall(member(Goal, Goals), raises(Goal, resource_error(_))),
                 set_prolog_flag(stack_limit, 0x40000000)).

deeper :- deeper, deeper.
longer(List) :- longer([x|List]), List \== never.
wider :- ( wider ; true ).

check(cyclic_terms_are_refused_by_the_writer) :-
    X = f(X),
    L = [a|L],
    raises(format(atom(_), '~w', [X]), representation_error(acyclic_term)),
    raises(format(atom(_), '~w', [L]), representation_error(acyclic_term)),
    \+ acyclic_term(X),
    \+ is_list(L).

check(deep_terms_need_no_c_stack) :-
    forall(member(Shape, [left, right, list]), survives_depth(Shape, 60000)).

survives_depth(Shape, Depth) :-
    nested(Shape, Depth, Term),
    copy_term(Term, Copy),
    Copy = Term,
    compare(=, Term, Copy),
    ground(Term),
    garbage_collect,
    term_to_atom(Term, Text),
    term_to_atom(Read, Text),
    Read == Term,
    assertz((deep(Term, Other) :- Other = Term)),
    deep(Term, Again),
    retractall(deep(_, _)),
    Again == Term,
    ( Shape == list -> true ; Term =:= Depth ).

nested(_, 0, 0) :- !.
nested(Shape, N, Term) :- M is N - 1, wrap(Shape, Inner, Term), nested(Shape, M, Inner).

wrap(left, Inner, Inner + 1).
wrap(right, Inner, 1 + Inner).
wrap(list, Inner, [Inner]).

check(huge_clauses_compile) :-
    numlist(1, 600, Numbers),
    foldl(add_branch(X, Y), Numbers, fail, Chain),
    assertz((chain(X, Y) :- Chain, true)),
    chain(1, First),
    chain(600, Last),
    First-Last == 1-600,
    length(Variables, 2000),
    foldl(add_step, Variables, 0-true, Sum-Steps),
    assertz((steps(Variables, Sum) :- Steps)),
    steps(_, 2000),
    nested(left, 1000, Expression),
    assertz((value(V) :- V is Expression)),
    value(1000).

add_branch(X, Y, N, Else, (X =:= N -> !, Y = N ; Else)).
add_step(Variable, Previous-Goals, Variable-(Goals, Variable is Previous + 1)).

check(a_definition_overrides_the_library_for_the_user_alone) :-
    last(a, mine),
    pairs_keys([a-1], mine),
    list_to_set([a, a], [a]),
    uses_msort([a, b]),
    assertz(msort(_, mine)),
    uses_msort(mine),
    abolish(msort/2),
    uses_msort([a, b]),
    raises(assertz(atom_length(_, _)), permission_error(modify, static_procedure, atom_length/2)),
    raises(assertz(kind(x)), permission_error(modify, static_procedure, kind/1)).

last(_, mine).
pairs_keys(_, mine).
uses_msort(Sorted) :- msort([b, a], Sorted).

check(a_search_sees_its_own_generation_across_sweeps) :-
    forall(between(1, 300, N), assertz(item(N))),
    findall(N, ( item(N), retractall(item(_)), forall(between(1, 3, _), assertz(item(0))) ), Seen),
    numlist(1, 300, Seen).

check(an_index_follows_changes) :-
    forall(between(1, 2000, N), ( Key is N mod 50, assertz(keyed(Key, N)) )),
    forall(( between(1, 2000, N), N mod 100 =\= 7 ), retract(keyed(_, N))),
    asserta(keyed(7, first)),
    findall(V, keyed(7, V), [first, 7, 107|More]),
    length(More, 18),
    \+ keyed(8, _),
    assertz(keyed(_, any)),
    findall(V, keyed(8, V), [any]).

check(a_rule_outlives_its_retraction) :-
    assertz((doomed(Result) :- retractall(doomed(_)), churn_rules, Result = f(survived))),
    doomed(f(survived)).

churn_rules :- forall(between(1, 300, N), ( assertz((brief :- N > 0)), brief, retract((brief :- _)) )).

check(arithmetic_is_exact_where_it_can_be) :-
    10 / 3 =:= (10 ** 400 + 1) / (3 * 10 ** 399),
    9007199254740993 > 9007199254740992.0,
    9223372036854775808 =:= -9223372036854775808 // -1,
    raises(_ is 2 ^ -1, type_error(float, 2)),
    raises(_ is log(0), evaluation_error(undefined)).

check(errors_name_the_built_in) :-
    catch(atom_length(f(x), _), error(_, context(Where, _)), true),
    Where == atom_length/2.

check(reading_past_the_end_follows_the_eof_action) :-
    open('empty.tmp', write, Out),
    close(Out),
    open('empty.tmp', read, In, [eof_action(error)]),
    get_char(In, end_of_file),
    stream_property(In, end_of_stream(past)),
    raises(get_char(In, _), permission_error(input, past_end_of_stream, _)),
    raises(get_byte(In, _), permission_error(input, text_stream, _)),
    close(In),
    raises(get_char(In, _), existence_error(stream, _)).

check(a_full_disk_is_an_error) :-
    open('/dev/full', write, Stream),
    write(Stream, lost),
    raises(close(Stream), io_error(write, _)).

check(listing_reads_back) :-
    Clause = (shown(X, 'A b', _) :- X > 1, ( a -> b ; c, \+ d ; e ), f),
    assertz(Clause),
    with_output_to(atom(Text), listing(shown/3)),
    atom_concat(':- dynamic shown/3.\n\n', Rest, Text),
    term_to_atom(Read, Rest),
    Read =@= Clause.
