% datalog_load/2.

:- discontiguous(check/1).
:- datalog_load('graph.dl', [index(path(-, +))]).

check(any_columns_can_be_bound) :-
    aggregate_all(count, path(_, _), 20100),
    findall(Y, path(197, Y), Ys), msort(Ys, [198, 199, 200]),
    findall(X, path(X, 2), Xs), msort(Xs, [0, 1]),
    path(0, 200),
    \+ path(200, 0),
    \+ path(Same, Same),
    \+ path(a, _),
    \+ path(4294967296, _).

check(values_become_terms) :-
    findall(item(A, B, C, D), item(A, B, C, D), Items),
    msort(Items, [item(c, 1, 2.5, 7), item('é b', 4000000000, 0.1, -5)]),
    item('é b', 4000000000, 0.1, -5),
    \+ item(unknown, _, _, _),
    nested([1, [2, []]], Shape, Colour), Shape-Colour == 'Circle'(1.5, o)-'Blue',
    nested(Pair, 'Dot', 'Red'), Pair == [],
    findall(Y, same(3, Y), Ys), msort(Ys, [1, 2, 3]),
    holds,
    \+ never.

check(a_cursor_survives_collection_and_new_indexes) :-
    aggregate_all(count, ( edge(X, Y), garbage_collect, edge(Back, Y), Back == X ), 200).

check(children_read_the_relations) :-
    findall(aggregate_all(count, path(_, N), _), between(1, 20, N), Goals),
    dp_and(Goals),
    forall(member(aggregate_all(_, path(_, N), Count), Goals), Count == N).

check(a_child_loads_a_program) :-
    write_file('words.dl', '.decl length(word: symbol, size: number)\n.decl word(text: symbol)\n\c
                            .input word\n.output length\nlength(w, strlen(w)) :- word(w).\n'),
    write_file('word.facts', 'horn\n'),
    raises(datalog_load('words.dl', []), permission_error(modify, _, length/2)),
    dp_and([datalog_load('words.dl', [prefix(dl_), output_dir('.')]), spin(1000)]),
    dl_length(horn, 4),
    exists_file('length.csv').

check(faults_are_exceptions) :-
    write_file('wrong.dl', 'a(1).\n'),
    catch(datalog_load('wrong.dl', []), error(datalog_error(Text), _), true),
    sub_atom(Text, 0, _, _, 'wrong.dl:1:1: error'),
    raises(datalog_load('absent.dl', []), existence_error(source_sink, _)),
    raises(datalog_load('wrong.dl', [colour(red)]), domain_error(datalog_option, _)).

write_file(File, Text) :- open(File, write, Stream), write(Stream, Text), close(Stream).
