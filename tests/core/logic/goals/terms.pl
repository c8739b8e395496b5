member(T, [_, a, 1, 1.5, 100000000000000000000, f(x), [a]]), findall(P, (member(P, [var, nonvar, atom, number, integer, float, atomic, compound, callable, is_list, ground]), call(P, T)), Ps).
f(X, Y, X) = f(1, 2, Z).
f(X, X) = f(1, 2).
f(X, 1.5, 100000000000000000000) = f(Y, 1.5, 100000000000000000000).
1 = 1.0.
f(X) \= f(1).
f(X, X) \= f(1, 2).
unify_with_occurs_check(X, f(X)).
unify_with_occurs_check(f(X, Y), f(Y, g(X))).
unify_with_occurs_check(f(X, Y), f(Y, g(Z))).
f(X) == f(X), f(X) \== f(Y), 1.0 == 1.0, 1 \== 1.0.
msort([b, 1, f(x), 2.0, a, g(a, b), f(y), 1.0, 'Z', 100000000000000000000, -1, é], L).
compare(O, f(a, b), g(a)), compare(P, 1, 1.0), compare(Q, a, a).
compare(foo, 1, 2).
sort([c, a, b, a], L).
sort(0, @>=, [1, 3, 2, 3], L).
sort(1, @<, [f(2, a), f(1, b), f(2, c)], L).
sort(2, @>, [f(2, a), f(1, b), f(2, c)], L).
sort([a|_], L).
sort(foo, L).
keysort([b-1, a-2, b-0, a-1], L).
keysort([a], L).
keysort([_], L).
predsort([O, A, B]>>compare(O, B, A), [1, 3, 2, 3], L).
functor(f(a, b), N, A).
functor(T, f, 3).
functor(T, a, 0).
functor(T, 1.5, 0).
functor(1.5, N, A).
functor(T, N, 1).
functor(T, f(a), 1).
functor(T, f, a).
arg(1, f(a, b), X).
arg(3, f(a, b), X).
arg(0, f(a, b), X).
arg(N, f(a, b), X).
arg(a, f(a), X).
arg(1, a, X).
f(a, B) =.. L.
T =.. [g, 1, X].
T =.. [1].
T =.. [f|_].
T =.. [].
T =.. [1, 2].
a =.. L.
copy_term(f(X, Y, X, 1.5, "ab"), T).
term_variables(f(X, g(Y, X), [Z]), L).
subsumes_term(f(_), f(a)), \+ subsumes_term(f(a), f(_)), \+ subsumes_term(f(X, X), f(_, _)).
f(X, Y) =@= f(Y, X), f(X, X) \=@= f(X, Y).
T = f(X, Y, X), numbervars(T, 25, E).
atom_length(héllo, N).
atom_length(123, N).
atom_length(_, N).
atom_length(a, b).
atom_codes(X, "añ𝔸").
atom_codes('añ𝔸', L).
atom_chars(X, ['1', '2']), atom(X).
atom_chars(1.5, L).
atom_chars(X, [a|_]).
atom_chars(X, Y).
char_code(X, 955), char_code(é, Y).
char_code(X, Y).
number_codes(X, " 12").
number_codes(X, "-0x1F").
number_codes(X, "1e10").
number_codes(X, "0'a").
number_codes(X, "1 ").
number_codes(X, "a").
number_codes(X, "").
number_chars(12.5, L).
atom_number('12', X), atom_number('-1.5', Y), \+ atom_number(a, _), \+ atom_number('', _).
name(X, "12"), name(Y, "a1"), name(ab, L).
atom_concat(a, 1, X).
atom_concat(X, Y, aéb).
atom_concat(a, X, abc).
atom_concat(X, c, abc).
atom_concat(X, d, abc).
atom_concat(X, Y, Z).
sub_atom(aéb, B, L, A, S).
sub_atom(abéab, B, L, A, ab).
sub_atom(hello, 1, 3, A, S).
sub_atom(hello, B, 2, 0, S).
sub_atom(hello, B, L, 3, S).
sub_atom(hello, 4, 3, A, S).
sub_atom(ab, B, L, A, '').
sub_atom(_, B, L, A, S).
atomic_list_concat([a, 1, 2.5], X).
atomic_list_concat([a, b], ', ', X).
atomic_list_concat(L, ',', 'a,b,,é').
atomic_list_concat([a, _], X).
upcase_atom('a b', X), downcase_atom('AB', Y).
member(C, [a, 'A', '1', ' ', '_', '+', '(']), findall(T, (member(T, [alpha, alnum, digit(_), space, upper, lower, upper(_), lower(_), punct, graph, csym, csymf, xdigit(_)]), char_type(C, T)), Ts).
length([a, b], N).
length(L, 2).
length([a|T], 3).
length([a|T], N), N > 2, !.
length(L, -1).
length(L, a).
length(a, N).
length([a, b|_], 1).
append(X, Y, [1, 2]).
append([[1], [], [2, 3]], L).
member(X, [1, 2]).
memberchk(f(X), [g, f(1), f(2)]).
select(X, [a, b, c], R).
select(b, [a, b, c], x, R).
selectchk(a, [a, b, a], R).
permutation([1, 2, 3], P).
reverse([1, 2, 3], R).
nth0(1, [a, b], X), nth1(1, [a, b], Y).
nth1(I, [a, b, a], a).
nth0(5, [a], X).
nth0(1, [a, b, c], X, R).
nth1(I, L, x, [a, b]).
last([1, 2], X).
nextto(X, Y, [1, 2, 3]).
delete([a, f(_), b, f(1)], f(_), R).
flatten([a, [b, [], [c, X]], d], L).
sum_list([1, 2.5], S), max_list([1, 3, 2], A), min_list([2, 1], B), max_member(C, [a, f(x)]), min_member(D, [a, 1]).
numlist(1, 4, L).
list_to_set([b, a, b, c, a], S).
subtract([a, b, c], [b], A), intersection([a, b], [b, c], B), union([a, b], [b, c], C), subset([a], [b, a]).
ord_union([a, c], [b, c], A), ord_subtract([a, b, c], [b, d], B), ord_intersection([a, b], [b, c], C), ord_add_element([a, c], b, D), ord_memberchk(b, D), ord_subset([a], D).
pairs_keys_values(P, [a, b], [1, 2]), pairs_keys(P, K), pairs_values(P, V), transpose_pairs(P, T).
group_pairs_by_key([a-1, a-2, b-3], G).
clumped([a, a, b, a], C).
maplist(succ, [1, 2], L).
maplist(plus, [1, 2], [3, 4], L).
maplist(between(1, 2), [X, Y]).
foldl([X, A, B]>>(B is A + X), [1, 2, 3], 0, S).
maplist({N}/[X, Y]>>(Y = X - N), [1, 2], L).
include(integer, [a, 1], A), exclude(integer, [a, 1], B), partition(<(1), [1, 2], C, D).
partition([X, O]>>compare(O, X, 2), [1, 2, 3], A, B, C).
convlist([X, Y]>>(integer(X), Y is X * 2), [a, 1], L).
findall(L-V, (findall(K-K, (between(1, 40, I), K is I * 17 mod 41), Ps), list_to_assoc(Ps, A), put_assoc(7, A, x, B), get_assoc(7, B, V), assoc_to_keys(B, L)), Found).
must_be(positive_integer, 0).
must_be(list, [a|_]).
