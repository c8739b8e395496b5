% Lists, pairs and ordered sets.

length(List, Length) :-
    '$skip_list'(Known, List, End),
    (   End == []
    ->  '$may_be'(integer, Length),
        Length = Known
    ;   nonvar(End)
    ->  type_error(list, List)
    ;   var(Length)
    ->  ( End == Length -> throw(error(resource_error(memory), _)) ; true ),
        '$longer'(End, Known, Length)
    ;   '$must_be'(integer, Length),
        ( Length < 0 -> domain_error(not_less_than_zero, Length) ; Length >= Known ),
        Missing is Length - Known,
        '$fresh_list'(Missing, End)
    ).

'$longer'([], Length, Length).
'$longer'([_|Tail], Known, Length) :- Next is Known + 1, '$longer'(Tail, Next, Length).

'$fresh_list'(Count, List) :-
    ( Count =:= 0 -> List = [] ; List = [_|Tail], Left is Count - 1, '$fresh_list'(Left, Tail) ).

append([], List, List).
append([Head|Tail], List, [Head|Rest]) :- append(Tail, List, Rest).

append(Lists, List) :- '$must_be'(list, Lists), '$append_all'(Lists, List).

'$append_all'([], []).
'$append_all'([First|Lists], List) :- append(First, Rest, List), '$append_all'(Lists, Rest).

prefix(Prefix, List) :- append(Prefix, _, List).

member(X, [Head|Tail]) :- '$member'(Tail, X, Head).

'$member'(_, X, X).
'$member'([Head|Tail], X, _) :- '$member'(Tail, X, Head).

memberchk(X, [Head|Tail]) :- ( X = Head -> true ; memberchk(X, Tail) ).

select(X, [X|Tail], Tail).
select(X, [Head|Tail], [Head|Rest]) :- select(X, Tail, Rest).

select(X, [X|Tail], Y, [Y|Tail]).
select(X, [Head|Tail], Y, [Head|Rest]) :- select(X, Tail, Y, Rest).

selectchk(X, List, Rest) :- select(X, List, Found), !, Rest = Found.

nextto(X, Y, [X, Y|_]).
nextto(X, Y, [_|Tail]) :- nextto(X, Y, Tail).

delete([], _, []).
delete([Head|Tail], X, Rest) :-
    ( Head \= X -> Rest = [Head|More] ; Rest = More ),
    delete(Tail, X, More).

nth0(Index, List, X) :- '$nth'(Index, 0, List, X).
nth1(Index, List, X) :- '$nth'(Index, 1, List, X).
nth0(Index, List, X, Rest) :- '$nth'(Index, 0, List, X, Rest).
nth1(Index, List, X, Rest) :- '$nth'(Index, 1, List, X, Rest).

'$nth'(Index, Base, List, X) :-
    (   var(Index)
    ->  List = [Head|Tail],
        '$nth_search'(Tail, Head, X, Base, Index)
    ;   '$must_be'(nonneg, Index),
        Skip is Index - Base,
        Skip >= 0,
        '$nth_at'(Skip, List, X)
    ).

'$nth_at'(Skip, [Head|Tail], X) :-
    ( Skip =:= 0 -> X = Head ; Left is Skip - 1, '$nth_at'(Left, Tail, X) ).

'$nth_search'(_, X, X, Index, Index).
'$nth_search'([Head|Tail], _, X, At, Index) :-
    Next is At + 1,
    '$nth_search'(Tail, Head, X, Next, Index).

'$nth'(Index, Base, List, X, Rest) :-
    (   var(Index)
    ->  ( is_list(Rest) -> same_length([_|Rest], List) ; true ),
        append(Before, [X|After], List),
        length(Before, Skip),
        Index is Skip + Base
    ;   '$must_be'(nonneg, Index),
        Skip is Index - Base,
        Skip >= 0,
        '$fresh_list'(Skip, Before),
        append(Before, [X|After], List)
    ),
    append(Before, After, Rest).

last([Head|Tail], Last) :- '$last'(Tail, Head, Last).

'$last'([], Last, Last).
'$last'([Head|Tail], _, Last) :- '$last'(Tail, Head, Last).

same_length([], []).
same_length([_|First], [_|Second]) :- same_length(First, Second).

reverse(List, Reversed) :- '$reverse'(List, Reversed, [], Reversed).

% The second argument bounds the length when only the result is known.
'$reverse'([], [], Reversed, Reversed).
'$reverse'([Head|Tail], [_|Bound], Done, Reversed) :- '$reverse'(Tail, Bound, [Head|Done], Reversed).

permutation(List, Permuted) :-
    ( is_list(Permuted) -> same_length(Permuted, List) ; same_length(List, Permuted) ),
    '$permute'(List, Permuted).

'$permute'([], []).
'$permute'([Head|Tail], [X|Permuted]) :- select(X, [Head|Tail], Rest), '$permute'(Rest, Permuted).

flatten(Nested, Flat) :- '$flatten'(Nested, Found, []), !, Flat = Found.

'$flatten'(X, [X|Tail], Tail) :- var(X), !.
'$flatten'([], Tail, Tail) :- !.
'$flatten'([Head|Rest], List, Tail) :- !, '$flatten'(Head, List, More), '$flatten'(Rest, More, Tail).
'$flatten'(X, [X|Tail], Tail).

sum_list(List, Sum) :- '$sum'(List, 0, Sum).
sumlist(List, Sum) :- '$sum'(List, 0, Sum).

'$sum'([], Sum, Sum).
'$sum'([X|Tail], Sum0, Sum) :- Sum1 is Sum0 + X, '$sum'(Tail, Sum1, Sum).

max_list([Head|Tail], Max) :- foldl('$max', Tail, Head, Max).
min_list([Head|Tail], Min) :- foldl('$min', Tail, Head, Min).

'$max'(X, Y, Max) :- Max is max(X, Y).
'$min'(X, Y, Min) :- Min is min(X, Y).

max_member(Max, List) :- sort(0, @>=, List, [Max|_]).
min_member(Min, List) :- msort(List, [Min|_]).

numlist(Low, High, List) :-
    '$must_be'(integer, Low),
    '$must_be'(integer, High),
    Low =< High,
    '$numlist'(Low, High, List).

'$numlist'(Low, High, [Low|Tail]) :-
    ( Low =:= High -> Tail = [] ; Next is Low + 1, '$numlist'(Next, High, Tail) ).

clumped([], []).
clumped([Head|Tail], [Head-Count|Clumps]) :-
    '$clump'(Tail, Head, 1, Count, Rest),
    clumped(Rest, Clumps).

'$clump'([Head|Tail], X, Count0, Count, Rest) :-
    Head == X,
    !,
    Count1 is Count0 + 1,
    '$clump'(Tail, X, Count1, Count, Rest).
'$clump'(Rest, _, Count, Count, Rest).

predsort(Compare, List, Sorted) :-
    length(List, Length),
    (   Length < 2
    ->  Sorted = List
    ;   Half is Length // 2,
        '$fresh_list'(Half, Left),
        append(Left, Right, List),
        predsort(Compare, Left, First),
        predsort(Compare, Right, Second),
        '$merge'(First, Second, Compare, Merged)
    ->  Sorted = Merged
    ).

'$merge'([], List, _, List) :- !.
'$merge'(List, [], _, List) :- !.
'$merge'([X|Xs], [Y|Ys], Compare, Merged) :-
    call(Compare, Order, X, Y),
    !,
    (   Order == (<)
    ->  Merged = [X|Rest], '$merge'(Xs, [Y|Ys], Compare, Rest)
    ;   Order == (>)
    ->  Merged = [Y|Rest], '$merge'([X|Xs], Ys, Compare, Rest)
    ;   Order == (=),
        '$merge'([X|Xs], Ys, Compare, Merged)
    ).

% ---- Sets.

list_to_set(List, Set) :-
    '$must_be'(list, List),
    foldl('$numbered', List, Numbered, 0, _),
    sort(1, @<, Numbered, Unique),
    sort(2, @<, Unique, Ordered),
    pairs_keys(Ordered, Set).

'$numbered'(X, X-Number, Number, Next) :- Next is Number + 1.

is_set(List) :- is_list(List), sort(List, Sorted), same_length(List, Sorted).
subset(Subset, Set) :- maplist('$is_in'(Set), Subset).
subtract(Set, Removed, Rest) :- exclude('$is_in'(Removed), Set, Rest).
intersection(First, Second, Both) :- include('$is_in'(Second), First, Both).
union(First, Second, Union) :- subtract(First, Second, Only), append(Only, Second, Union).

'$is_in'(Set, X) :- memberchk(X, Set).

list_to_ord_set(List, Set) :- sort(List, Set).
ord_union(Sets, Union) :- append(Sets, All), sort(All, Union).
ord_union(First, Second, Union) :- '$merge'(First, Second, compare, Union).
ord_add_element(Set, X, Larger) :- ord_union(Set, [X], Larger).
ord_insert(Set, X, Larger) :- ord_union(Set, [X], Larger).
ord_del_element(Set, X, Smaller) :- ord_subtract(Set, [X], Smaller).
ord_subtract(Set, Removed, Rest) :- '$ord_split'(Set, Removed, _, Rest).
ord_intersection(First, Second, Both) :- '$ord_split'(First, Second, Both, _).
ord_subset(Subset, Set) :- '$ord_split'(Subset, Set, _, []).
ord_disjoint(First, Second) :- '$ord_split'(First, Second, [], _).
ord_memberchk(X, [Head|Tail]) :- ( X == Head -> true ; X @> Head, ord_memberchk(X, Tail) ).

'$ord_split'([], _, [], []).
'$ord_split'([X|Xs], Other, Both, Only) :-
    (   Other = [Y|Ys], Y @< X
    ->  '$ord_split'([X|Xs], Ys, Both, Only)
    ;   Other = [Y|Ys], Y == X
    ->  Both = [X|Rest], '$ord_split'(Xs, Ys, Rest, Only)
    ;   Only = [X|Rest], '$ord_split'(Xs, Other, Both, Rest)
    ).

% ---- Pairs.

pairs_keys_values(Pairs, Keys, Values) :-
    ( nonvar(Pairs) -> '$unzip'(Pairs, Keys, Values) ; maplist('$pair', Keys, Values, Pairs) ).

'$unzip'([], [], []).
'$unzip'([Key-Value|Pairs], [Key|Keys], [Value|Values]) :- '$unzip'(Pairs, Keys, Values).

'$pair'(Key, Value, Key-Value).

pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _).
pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values).
map_list_to_pairs(Function, List, Pairs) :-
    maplist(Function, List, Keys),
    pairs_keys_values(Pairs, Keys, List).
transpose_pairs(Pairs, Transposed) :-
    pairs_keys_values(Pairs, Keys, Values),
    pairs_keys_values(Flipped, Values, Keys),
    keysort(Flipped, Transposed).

group_pairs_by_key([], []).
group_pairs_by_key([Key-Value|Pairs], [Key-[Value|Values]|Groups]) :-
    '$same_key'(Pairs, Key, Values, Rest),
    group_pairs_by_key(Rest, Groups).

'$same_key'([Next-Value|Pairs], Key, Values, Rest) :-
    Next == Key,
    !,
    Values = [Value|More],
    '$same_key'(Pairs, Key, More, Rest).
'$same_key'(Rest, _, [], Rest).
