% Association lists, as AVL trees: `t`, or t(Key, Value, Height, Left, Right).

empty_assoc(t).

get_assoc(Key, t(Here, Found, _, Left, Right), Value) :-
    compare(Order, Key, Here),
    (   Order == (=)
    ->  Value = Found
    ;   Order == (<)
    ->  get_assoc(Key, Left, Value)
    ;   get_assoc(Key, Right, Value)
    ).

put_assoc(Key, Assoc, Value, New) :- '$must_be'(nonvar, Assoc), '$put'(Assoc, Key, Value, New).

'$put'(t, Key, Value, t(Key, Value, 1, t, t)).
'$put'(t(Here, Old, Height, Left, Right), Key, Value, New) :-
    compare(Order, Key, Here),
    (   Order == (=)
    ->  New = t(Key, Value, Height, Left, Right)
    ;   Order == (<)
    ->  '$put'(Left, Key, Value, Changed), '$balance'(Here, Old, Changed, Right, New)
    ;   '$put'(Right, Key, Value, Changed), '$balance'(Here, Old, Left, Changed, New)
    ).

'$height'(t, 0).
'$height'(t(_, _, Height, _, _), Height).

'$node'(Key, Value, Left, Right, t(Key, Value, Height, Left, Right)) :-
    '$height'(Left, A),
    '$height'(Right, B),
    Height is max(A, B) + 1.

'$lean'(t(_, _, _, Left, Right), Lean) :- '$height'(Left, A), '$height'(Right, B), Lean is B - A.

'$balance'(Key, Value, Left, Right, Tree) :-
    '$node'(Key, Value, Left, Right, Node),
    '$lean'(Node, Lean),
    (   Lean < -1
    ->  ( '$lean'(Left, 1) -> '$rotate_left'(Left, Inner) ; Inner = Left ),
        '$rotate_right'(t(Key, Value, _, Inner, Right), Tree)
    ;   Lean > 1
    ->  ( '$lean'(Right, -1) -> '$rotate_right'(Right, Inner) ; Inner = Right ),
        '$rotate_left'(t(Key, Value, _, Left, Inner), Tree)
    ;   Tree = Node
    ).

'$rotate_left'(t(K1, V1, _, A, t(K2, V2, _, B, C)), Tree) :-
    '$node'(K1, V1, A, B, Lower),
    '$node'(K2, V2, Lower, C, Tree).

'$rotate_right'(t(K2, V2, _, t(K1, V1, _, A, B), C), Tree) :-
    '$node'(K2, V2, B, C, Lower),
    '$node'(K1, V1, A, Lower, Tree).

list_to_assoc(Pairs, Assoc) :- '$must_be'(list, Pairs), foldl('$put_pair', Pairs, t, Assoc).

'$put_pair'(Key-Value, Assoc, New) :-
    (   get_assoc(Key, Assoc, _)
    ->  domain_error(unique_key_pairs, Key)
    ;   '$put'(Assoc, Key, Value, New)
    ).

assoc_to_list(Assoc, Pairs) :- '$assoc_pairs'(Assoc, Pairs, []).
assoc_to_keys(Assoc, Keys) :- assoc_to_list(Assoc, Pairs), pairs_keys(Pairs, Keys).
assoc_to_values(Assoc, Values) :- assoc_to_list(Assoc, Pairs), pairs_values(Pairs, Values).
gen_assoc(Key, Assoc, Value) :- assoc_to_list(Assoc, Pairs), member(Key-Value, Pairs).

'$assoc_pairs'(t, Pairs, Pairs).
'$assoc_pairs'(t(Key, Value, _, Left, Right), Pairs, Tail) :-
    '$assoc_pairs'(Left, Pairs, [Key-Value|Rest]),
    '$assoc_pairs'(Right, Rest, Tail).
