X is 1 + 2 * 3 - 4.
member(A, [7, -7]), member(B, [2, -2]), Q is A // B, M is A mod B, R is A rem B, D is A div B, S is A / B.
member(A, [0, 1, -1, 1152921504606846975, -1152921504606846976, 1152921504606846976, 9223372036854775807, -9223372036854775809]), member(B, [1, -1, 3, 1152921504606846975, 18446744073709551616]), S is A + B, D is A - B, P is A * B, Q is A // B, M is A mod B, F is A / B.
member(A, [1152921504606846975, -1152921504606846976]), B is A + 1, C is A - 1, D is -A, E is abs(A), F is B - 1, F == A.
member(A, [5, -5, 100000000000000000000]), member(B, [0, 3, 64, 200]), L is A << B, R is A >> B.
member(A, [12, -12, 100000000000000000000]), member(B, [10, -1]), X is A /\ B, Y is A \/ B, Z is xor(A, B), N is \ A, G is gcd(A, B).
X is 2 ** 100.
X is 2 ** -1.
X is -1 ^ -3.
X is 0 ^ 0.
X is 0 ^ -1.
X is 2.0 ** 3.
X is 2 ** 0.5.
X is (-8) ** 0.5.
X is 7 ^ 77 mod 1000003.
X is 10 ** 400 / 10 ** 399.
X is float(10 ** 400).
X is float(2 ** 70 + 2 ** 17 + 1).
X is 1 / 0.
X is 1 / 0.0.
X is 0.0 / 0.
X is 1 // 0.
X is 1 mod 0.
X is 1.0 mod 2.
X is 1 >> 1.0.
X is 1.0e308 * 10.
A = 1.0e308, X is A + A.
X is sqrt(-1).
X is log(-1).
X is acos(2).
X is foo.
X is foo(1).
X is _ + 1.
X is "a".
E = 1 + 2, X is E * E.
1 is 1.0.
3 is 1 + 2.
member(A, [2.5, -2.5, 3.5, -0.4, 1.0e20, 7]), T is truncate(A), R is round(A), C is ceiling(A), F is floor(A), I is integer(A), S is sign(A).
member(A, [2.5, -2.5]), I is float_integer_part(A), F is float_fractional_part(A), B is abs(A).
X is sin(1) + cos(1) + tan(1) + asin(0.5) + acos(0.5) + atan(1) + exp(1) + log(2) + sqrt(2).
X is atan2(1, 2), Y is atan(1, 2), V is copysign(2.0, -0.0).
X is pi, Y is e, Z is epsilon.
X is max(1, 2.0), Y is min(1, 2.0), Z is max(3, 2), W is msb(1000).
X is 0.1 + 0.2, Y is 1.0e100, Z is 1.0e-7, W is 1.0e15, V is 123456789012345.0, U is -0.0.
member(A, [1, 1.0, 2, 100000000000000000000]), member(B, [1, 1.5, 1.0e20]), findall(Op, (member(Op, [<, >, =<, >=, =:=, =\=]), call(Op, A, B)), Ops).
member(A, [1, 2.0, 3]), ( A < 2 -> X = a ; A > 2 -> X = b ; X = c ), ( A =< 2, A >= 2, A =:= 2 -> Y = a ; A =\= 1 -> Y = b ; Y = c ).
1 < a.
_ < 1.
succ(X, 4).
succ(3, X).
succ(X, 0).
succ(a, X).
succ(-1, X).
plus(1, X, 3).
plus(X, 1, 3).
