/*
 * The sleep/wake handshake of io/doorbell.c, and the wait for room in a full ring that
 * core/runtime/lanes.c builds on it.
 *
 * Two producers send through rings of one slot to a consumer, and all three sleep when they cannot
 * go on. A lost wake-up leaves one of them asleep for good, which Spin reports as an invalid end
 * state. Memory is sequentially consistent here, as every access to these words is in the code.
 *
 * Broken variants:
 *   LOOK_BEFORE_ANNOUNCING  the last look and the announcement are two steps
 *   NO_SECOND_TRY           a producer does not look at the ring again after asking for room
 */
#define MESSAGES (2 - self) /* the first producer fills its ring */
#define CONSUMER 2
#define ROOM 4
#define ASLEEP 8

bool uses_uring;
byte events[3];
byte completions[3];     /* in the io_uring, where a wake-up waits for the sleeper */
bool in_futex[3];        /* a futex's wake-up is lost unless the sleeper is there */
bool occupied[2];
bool producer_waits[2];

inline ring(owner, bits) {
    atomic { seen = events[owner]; events[owner] = events[owner] | bits }
    if
    :: atomic { seen == ASLEEP -> seen = 0; events[owner] = events[owner] & ~ASLEEP }
        if
        :: atomic { uses_uring -> completions[owner]++ }
        :: atomic { !uses_uring -> in_futex[owner] = false }
        fi
    :: atomic { seen != ASLEEP -> seen = 0 }
    fi
}

inline wait_while_asleep(self) {
    do
    :: !(events[self] & ASLEEP) -> break
    :: atomic { events[self] & ASLEEP -> seen = events[self] }
        if
        :: uses_uring -> completions[self] > 0; completions[self] = 0
        :: !uses_uring -> in_futex[self] = events[self] == seen; !in_futex[self]
        fi;
        seen = 0
    od
}

inline sleep(self) {
    if
#ifdef LOOK_BEFORE_ANNOUNCING
    :: events[self] == 0 -> events[self] = ASLEEP;
#else
    :: atomic { events[self] == 0 -> events[self] = ASLEEP };
#endif
        wait_while_asleep(self)
    :: events[self] != 0
    fi
}

proctype producer(byte self) {
    byte sent, seen;
    do
    :: sent == MESSAGES -> break
    :: sent < MESSAGES && !occupied[self] ->
        occupied[self] = true;
        ring(CONSUMER, 1 << self);
        sent++
    :: sent < MESSAGES && occupied[self] ->
        producer_waits[self] = true;
        if
#ifndef NO_SECOND_TRY
        :: !occupied[self]
#endif
        :: else -> sleep(self); events[self] = 0
        fi
    od
}

inline drain(lane) {
    if
    :: (taken & (1 << lane)) && occupied[lane] ->
        occupied[lane] = false;
        received++;
        if
        :: atomic { producer_waits[lane] -> producer_waits[lane] = false }
            ring(lane, ROOM)
        :: !producer_waits[lane]
        fi
    :: else
    fi
}

proctype consumer() {
    byte received, taken, seen;
    do
    :: received == 3 -> break
    :: else ->
        sleep(CONSUMER);
        atomic { taken = events[CONSUMER]; events[CONSUMER] = 0 }
        drain(0);
        drain(1)
    od
}

init {
    atomic {
        if
        :: uses_uring = true
        :: uses_uring = false
        fi;
        run producer(0);
        run producer(1);
        run consumer()
    }
}
