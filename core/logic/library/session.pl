% A session with a host program. Its requests are `file`, `text`, `query`, `next` and `end`. A reply
% is [done], [answer, Name, Value, ...] or [error, Messages].

:- dynamic(['$messages'/1, '$has_errors'/0]).

'$define_host_predicates' :-
    '$host_predicates'(Newest),
    sort(Newest, Indicators),
    forall(member(Name/Arity, Indicators),
           ( functor(Head, Name, Arity),
             '$run_directive'('$define_host_predicate'(Head), nowhere) )).

'$define_host_predicate'(Head) :- '$add_clause'((Head :- '$call_host'(Head)), host, -1, _).
'$call_host'(Goal) :- '$host_call'(Goal).

'$session'(Language) :-
    ( Language == kl1 -> true ; '$define_host_predicates' ),
    '$next_request'(Request),
    '$serve'(Request, Language).

% The text is a stream for `text`, and otherwise codes.
'$next_request'(request(Verb, Name, Text)) :-
    '$request'(Verb, Name, Stream),
    ( Verb == text -> Text = Stream ; '$memory_text'(Stream, codes, Text), close(Stream) ),
    '$open_memory'(Messages),
    asserta('$messages'(Messages)).

'$serve'(request(end, _, _), _) :- !, '$finish'(0).
'$serve'(Request, Language) :-
    (   catch('$answer_request'(Request, Language, Next), Ball, ( '$report_ball'(nowhere, Ball), fail ))
    ->  true
    ;   '$send_reply'([done]),
        '$next_request'(Next)
    ),
    '$serve'(Next, Language).

% Fails if the reply is still to be sent. Only a query goes on to take further requests.
'$answer_request'(request(query, _, Text), Language, Next) :-
    !,
    '$parse'(Text, Goal, Names),
    ( Language == kl1 -> call('$kl1_query', Goal, Names) ; call(Goal) ),
    foldl('$answer_texts', Names, Texts, []),
    '$send_reply'([answer|Texts]),
    '$next_request'(Next),
    Next \= request(next, _, _).
'$answer_request'(request(Verb, Name, Text), Language, _) :-
    Verb \== next,
    (   Language == kl1
    ->  call('$kl1_load', Verb, Name, Text)
    ;   Verb == file
    ->  '$consult'(Name)
    ;   '$load'(Name, Name, Text)
    ),
    fail.

'$answer_texts'(Name = Value, [Name, Text|Texts], Texts) :- '$format_text'(codes, '~q', [Value], Text).

'$send_reply'(Reply) :-
    once(retract('$messages'(Stream))),
    '$memory_text'(Stream, codes, Messages),
    close(Stream),
    ( '$has_errors' -> retractall('$has_errors'), '$reply'([error, Messages]) ; '$reply'(Reply) ).
