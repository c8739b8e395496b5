:- op(200, xf, ++), op(700, xfx, ===), op(200, xfy, and), op(100, fy, neg).
X = [1 - 2 - 3, 1 - (2 - 3), 2 ^ 3 ^ 4, (2 ^ 3) ^ 4, 1 + 2 * 3, (1 + 2) * 3, a = b, a === b].
X = [- 1, -(1), -(-(1)), -(-1), - a, -(-a), -(a + b), -(a) + b, 1 - -1, 1 - (-(1)), 2 ** -1, - (1) ^ 2, -1 ^ 2, + 1, \ 1].
X = [\+ a, \+ (a, b), \+ (a = b), \+ [a], \+ \+ a, neg neg a, neg(1), neg(-1), - {a}, a ++].
X = [a is b, 1 mod 2, f(x) is [a], a and b and c, (a, b) is c, a rem (b + c), 1 = (:-)].
X = [(a :- b, c ; d -> e), (a, b), f((a, b)), f((a :- b)), f(;), f(:-, a), [-], [- | -], (-) + 1, -(-), \+ (-)].
X = [{a, b}, '{}'(a, b), {}, '{}'(a), [a | b], [[]], (a | b), f(','), f('|'), (:- a)].
X = ['hello world', 'Abc', aB1, '', 'a.b', '.', +, '+a', !, ;, '\n\t\\', 'don''t', é, 'É', '1a', '/*', '%'].
X = [0'a, 0'\n, 0''', 0' , 0x1f, 0o17, 0b101, 36'z, 1.5e3, 1.0E-2, 1e3, 1_000_000, 123456789012345678901234567890].
X = ['\x41\', '\101\', '\u00e9', 'a\
b', "a""b", `ab`, '\e\0\\a'].
X = /* a comment */ f(% another
  a).
X = ['$VAR'(1), '$VAR'(27), '$VAR'(x)].
member(A, ['f(', 'f(a b)', 'a b', '[a|b|c]', '[a,]', 'f(,)', 'a = b = c', '{a', ')', '''a', '"a', 'f (a)', '''\\q''']), catch(term_to_atom(T, A), error(syntax_error(_), _), fail).
atom_to_term('f(X, Y, X, _, _Z)', T, B).
term_to_atom(f('A', "a", 1 + 2), A).
with_output_to(atom(A), write_canonical([a + 'B', X, Y, X])).
with_output_to(atom(A), write_term(1 + 'A', [ignore_ops(true), quoted(true)])).
with_output_to(atom(A), write_term(f(X, Y, [1, 2]), [variable_names(['X' = X, 'Y' = Y]), spacing(next_argument)])).
with_output_to(codes(A), (write('a b'), print('a b'), tab(2), nl, put_char(é), writeln([x, 'Y']))).
current_op(P, T, mod).
op(1201, xfx, a).
op(200, abc, a).
op(200, xfx, ',').
op(_, xfx, a).
format(atom(A), "~w and ~q~n~a~~~i~s~c", ['a b', 'a b', c, skipped, "de", 0'f]).
format(atom(A), "~d ~D ~2d ~2d ~D ~2D", [12, 1234567, 1234, -5, -123, 123456789]).
format(atom(A), "~2f ~0f ~f ~e ~3e ~g ~2f", [3.14159, 2.51, 1.5, 1.5, 100.0, 1.5, 100000000000000000000]).
format(atom(A), "~8r ~16r ~16R ~3c ~*c", [64, 255, 255, 0'a, 2, 0'b]).
format(atom(A), "~w~10|~w~n~t~w~10|~w~n~t~w~t~11|~w", [a, b, c, d, e, f]).
format(atom(A), "~w~t~5+~w~t~5+~w~n~`-t~20|~`*t~w~6+", [a, b, c, d]).
format(atom(A), "~w~3|~w~3+~w", [toolong, b, c]).
format(atom(A), '~w', hello).
format(atom(A), "a~Nb~2n~N", []).
\+ catch(format(atom(A), "~w ~w", [a]), error(_, _), fail).
\+ catch(format(atom(A), "~w", [a, b]), error(_, _), fail).
\+ catch(format(atom(A), "~d", [a]), error(_, _), fail).
findall(T-U-V, (open('terms.tmp', write, O), writeq(O, f('A', é)), write(O, '.\ng(X, X).\n'), close(O), open('terms.tmp', read, I), read(I, T), read(I, U), read(I, V), close(I)), L).
findall([A, B, C, D], (open('text.tmp', write, O), put_char(O, a), close(O), open('text.tmp', append, P), put_code(P, 0'b), close(P), open('text.tmp', read, I), peek_char(I, A), get_char(I, _), get_code(I, B), (at_end_of_stream(I) -> C = end ; C = more), get_char(I, D), close(I)), L).
findall([A, B, C], (open('bytes.tmp', write, O, [type(binary)]), put_byte(O, 200), close(O), open('bytes.tmp', read, I, [type(binary)]), peek_byte(I, A), get_byte(I, B), get_byte(I, C), close(I)), L).
findall(T-N, (open('terms.tmp', read, I, [alias(source)]), read(source, _), read_term(source, T, [variable_names(N)]), close(source)), L).
findall(A-B, (open('terms.tmp', read, I), read_line_to_codes(I, _), read_line_to_codes(I, A), read_line_to_codes(I, B), close(I)), L).
open('missing/file', read, S).
open(_, read, S).
open(f, sideways, S).
write(nowhere, a).
get_char(user_output, C).
