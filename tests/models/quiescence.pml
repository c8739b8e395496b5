/*
 * The two levels of core/runtime/quiescence.c: tokens within a group, weights between groups.
 *
 * Worker 0 is a group of its own and the detector. Workers 1 and 2 are the other group. Any active
 * worker may send to any other while a budget lasts, and weights are so small that they run out.
 * Spin checks that the weights sum to zero, that the phase does not end while anything is
 * unfinished, and (as a valid end state) that it does end.
 *
 * Broken variants:
 *   WEIGHT_APART_FROM_TOKENS  a group returns its last token, and gives up its weight a step later
 *   IDLE_BEFORE_SUPPLY        a worker that got weight elsewhere does not wait for its supply
 */
#define BUDGET 4
#define LARGE 1
#define SUPPLY 2
#define GROUP(worker) (worker > 0)

short detector = -2 * SUPPLY;
byte weight[2] = SUPPLY;
byte tokens[2];
byte with_token[3];                   /* messages from within the group */
chan with_weight[3] = [BUDGET] of { byte };
bool requested[3];
byte supplied[3];
byte budget = BUDGET;
bool over;

/* Only for the assertions. */
byte in_transit;                      /* weight */
byte unfinished = 3;                  /* active workers, messages and unanswered requests */

inline check_sum() {
    assert(detector + weight[0] + weight[1] + in_transit == 0)
}

inline activate() {
    if
    :: held == 0 -> tokens[GROUP(self)]++; held = 1; unfinished++
    :: else
    fi
}

inline add_weight() {
    activate();
    weight[GROUP(self)] = weight[GROUP(self)] + amount;
    in_transit = in_transit - amount;
    amount = 0;
    unfinished--;
    check_sum()
}

inline throw_within() {
    atomic {
        if
        :: held == 1 -> tokens[1]++
        :: else -> held--
        fi;
        unfinished++
    }
    atomic { with_token[3 - self]++; backlog = false }
}

inline throw_across() {
    atomic {
        amount = (weight[GROUP(self)] > 2 * LARGE -> LARGE : weight[GROUP(self)] / 2);
        weight[GROUP(self)] = weight[GROUP(self)] - amount;
        in_transit = in_transit + amount;
        unfinished = unfinished + (amount > 0)
    }
    if
    :: atomic { amount > 0 && self > 0 -> with_weight[0]!amount; amount = 0; backlog = false }
    :: atomic { amount > 0 && self == 0 -> with_weight[1]!amount; amount = 0; backlog = false }
    :: atomic { amount > 0 && self == 0 -> with_weight[2]!amount; amount = 0; backlog = false }
    :: atomic { amount == 0 && !awaits -> awaits = true; requested[self] = true; unfinished++ }
    :: amount == 0 && awaits
    fi
}

inline supply(requester) {
    atomic {
        requested[requester] = false;
        detector = detector - SUPPLY;
        in_transit = in_transit + SUPPLY
    }
    supplied[requester] = SUPPLY
}

inline give_up_weight() {
    amount = weight[GROUP(self)];
    weight[GROUP(self)] = 0;
    in_transit = in_transit + amount
}

inline go_idle() {
    atomic {
        tokens[GROUP(self)] = tokens[GROUP(self)] - held;
        held = 0;
        unfinished--;
        last = tokens[GROUP(self)] == 0;
#ifndef WEIGHT_APART_FROM_TOKENS
        if
        :: last -> give_up_weight()
        :: else
        fi
#endif
    }
#ifdef WEIGHT_APART_FROM_TOKENS
    if
    :: atomic { last -> give_up_weight() }
    :: !last
    fi;
#endif
    atomic { /* terminated */
        detector = detector + amount;
        in_transit = in_transit - amount;
        amount = 0;
        last = false;
        check_sum()
    }
}

#ifdef IDLE_BEFORE_SUPPLY
#define MAY_IDLE (held > 0 && !backlog)
#else
#define MAY_IDLE (held > 0 && !backlog && !awaits)
#endif

proctype worker(byte self) {
    byte held = 1, amount;
    bool backlog, awaits, last;
    do
    :: atomic { held > 0 && !backlog && budget > 0 -> budget--; backlog = true }
        if
        :: self > 0 -> throw_within()
        :: throw_across()
        fi
    :: backlog && (!awaits || weight[GROUP(self)] > 1) -> throw_across()
    :: atomic {
            with_token[self] > 0 -> with_token[self]--;
            unfinished = unfinished - (held > 0);
            held++
        }
    :: atomic { with_weight[self]?amount -> add_weight() }
    :: atomic {
            supplied[self] > 0 -> amount = supplied[self]; supplied[self] = 0; awaits = false;
            add_weight()
        }
    :: MAY_IDLE -> go_idle()
    :: self == 0 && requested[0] -> supply(0)
    :: self == 0 && requested[1] -> supply(1)
    :: self == 0 && requested[2] -> supply(2)
    :: atomic { self == 0 && !over && detector == 0 -> assert(unfinished == 0); over = true }
    :: over -> break
    od
}

init {
    atomic {
        tokens[0] = 1;
        tokens[1] = 2;
        run worker(0);
        run worker(1);
        run worker(2)
    }
}
