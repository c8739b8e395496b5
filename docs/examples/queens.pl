% queens(N, Rows): N queens on an N by N board, one in each column, and none attacks another.
queens(N, Rows) :- numlist(1, N, Free), place(Free, [], Rows).

place([], Rows, Rows).
place(Free, Placed, Rows) :-
    select(Row, Free, Rest),
    \+ ( nth1(Distance, Placed, Other), abs(Row - Other) =:= Distance ),
    place(Rest, [Row|Placed], Rows).
