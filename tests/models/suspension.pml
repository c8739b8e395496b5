/*
 * Global suspension and postmortem goals, as core/logic/kl1 has them above quiescence.pml.
 *
 * That model shows that a phase ends exactly when no worker holds weight and no message is in
 * transit, so here a counter stands for the weights. Two nodes run goals, which may suspend, throw
 * goals and register postmortem goals while a budget lasts; a message may wake a suspended goal.
 * Spin checks that the root reads the state of the nodes only when nothing can change it,
 * and (as a valid end state) that the run ends, with every postmortem goal started.
 *
 * RETURNING and COLLECTING are the two schemes. Broken variants of the second:
 *   TELL_ONLY_ONCE        a node does not tell the detector again after a check
 *   START_WITHOUT_WEIGHT  `start` carries no weight
 */
#define NODES 2

mtype = { goal, start, keeping, check, answer };
chan inbox[NODES] = [8] of { mtype };

byte weights = 1;                     /* the nodes that hold one, and the messages in transit */
byte budget = 4;
bool holds[NODES], ready[NODES], suspended[NODES], registered[NODES];
bool alarm;
byte answers_due;
bool over;

#ifdef RETURNING
#define KEEPS false
#else
#define KEEPS (suspended[self] && has_worked)
#endif
#define CHECK_IS_DUE (self == 0 && alarm && answers_due == 0)

inline post(to, kind) {
    weights++;
    inbox[to]!kind
}

inline take_weight() {
    if
    :: holds[self] -> weights--
    :: else -> holds[self] = true
    fi
}

proctype node(byte self) {
    bool has_worked, has_told;
    do
    :: atomic {
            ready[self] -> has_worked = true;
            if
            :: ready[self] = false
            :: ready[self] = false; suspended[self] = true
            :: budget > 0 -> budget--; post(1 - self, goal)
            :: budget > 0 -> budget--; registered[self] = true
            fi
        }
    :: atomic {
            inbox[self]?goal -> take_weight(); ready[self] = true;
            if
            :: suspended[self] = false
            :: skip
            fi
        }
    :: atomic {
            inbox[self]?start ->
#ifdef START_WITHOUT_WEIGHT
            weights++;
#endif
            take_weight(); ready[self] = ready[self] || registered[self]; registered[self] = false
        }
    :: atomic { inbox[self]?keeping -> take_weight(); alarm = true }
    :: atomic { inbox[self]?answer -> take_weight(); answers_due-- }
    :: atomic {
            inbox[self]?check -> take_weight(); has_worked = ready[self];
#ifndef TELL_ONLY_ONCE
            has_told = false;
#endif
            post(0, answer)
        }
    :: atomic { holds[self] && !ready[self] && KEEPS && !has_told -> has_told = true; post(0, keeping) }
    :: atomic { CHECK_IS_DUE -> alarm = false; answers_due = NODES; post(0, check); post(1, check) }
    :: atomic {
            holds[self] && !ready[self] && !KEEPS && !CHECK_IS_DUE -> holds[self] = false; weights--
        }
    :: over -> break
    od
}

inline send_start(to) {
#ifdef START_WITHOUT_WEIGHT
    inbox[to]!start
#else
    post(to, start)
#endif
}

/* The root. When it leaves the loop, `suspended` tells global suspension from termination. */
init {
    atomic {
        inbox[0]!goal;
        run node(0);
        run node(1)
    }
    do
    :: atomic {
            weights == 0 ->
            assert(!ready[0] && !ready[1] && len(inbox[0]) == 0 && len(inbox[1]) == 0);
            if
            :: registered[0] || registered[1] -> send_start(0); send_start(1)
            :: else -> over = true; break
            fi
        }
    od
}
