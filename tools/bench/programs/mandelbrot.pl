% A dependent map and fold: each row of the picture is computed, then mixed into a digest in order.

mandelbrot(Size, Digest) :- rows(0, Size, 0, Digest).

rows(Size, Size, Digest, Digest) :- !.
rows(Row, Size, Digest0, Digest) :-
    mix_row(Row, Size, Digest0, Digest1) & ( Next is Row + 1, rows(Next, Size, Digest1, Digest) ).

% The same with a comma.
sequential(Size, Digest) :-
    Last is Size - 1,
    numlist(0, Last, Rows),
    foldl([Row, Before, After]>>mix_row(Row, Size, Before, After), Rows, 0, Digest).

mix_row(Row, Size, Digest0, Digest) :-
    Y is 2.0 * Row / Size - 1.0,
    columns(0, Size, Y, 0, Steps),
    Digest is (Digest0 * 31 + Steps) mod 1000000007.

columns(Column, Size, Y, Steps0, Steps) :-
    (   Column < Size
    ->  X is 3.0 * Column / Size - 2.0,
        escape(0.0, 0.0, X, Y, 0, Count),
        Steps1 is Steps0 + Count,
        Next is Column + 1,
        columns(Next, Size, Y, Steps1, Steps)
    ;   Steps = Steps0
    ).

escape(Real, Imaginary, X, Y, Step, Count) :-
    (   Step < 200,
        Real * Real + Imaginary * Imaginary < 4.0
    ->  NextReal is Real * Real - Imaginary * Imaginary + X,
        NextImaginary is 2.0 * Real * Imaginary + Y,
        Next is Step + 1,
        escape(NextReal, NextImaginary, X, Y, Next, Count)
    ;   Count = Step
    ).
