% Counts the ways to place N queens, with one goal of dp_and/1 for each way to place the first two.

queens(N, Total) :-
    numlist(1, N, Rows),
    findall(count(Rest, [B, A], _),
            ( select(A, Rows, Others), select(B, Others, Rest), is_safe([A], B, 1) ), Goals),
    dp_and(Goals),
    aggregate_all(sum(Count), member(count(_, _, Count), Goals), Total).

count(Free, Placed, Count) :- aggregate_all(count, place(Free, Placed), Count).

place([], _).
place([First|Free], Placed) :-
    select(Row, [First|Free], Rest),
    is_safe(Placed, Row, 1),
    place(Rest, [Row|Placed]).

is_safe([], _, _).
is_safe([Other|Placed], Row, Distance) :-
    Other + Distance =\= Row,
    Other - Distance =\= Row,
    Next is Distance + 1,
    is_safe(Placed, Row, Next).
