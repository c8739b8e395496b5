#include "io/doorbell.h"

#include <errno.h>
#include <sched.h>
#include <unistd.h>

#include "io/futex.h"

// Rings may be charged to RLIMIT_MEMLOCK, so they are as small as can be. Each sleep is sent one
// completion. With more than one submission, the array of their indices would need filling in,
// which io_uring_queue_mmap leaves undone.
enum {
    SUBMISSIONS = 1,
    COMPLETIONS = 8,
};

void doorbell_open_futex(struct doorbell *bell) {
    atomic_store(&bell->events, 0);
    bell->descriptor = -1;
    bell->attached = false;
}

int doorbell_open_uring(struct doorbell *bell) {
    doorbell_open_futex(bell);
    bell->parameters =
        (struct io_uring_params){.flags = IORING_SETUP_CQSIZE, .cq_entries = COMPLETIONS};
    const int result = io_uring_setup(SUBMISSIONS, &bell->parameters);
    if (result < 0) {
        return -result;
    }
    bell->descriptor = result;
    return 0;
}

int doorbell_attach(struct doorbell *bell) {
    if (bell->descriptor < 0) {
        return 0;
    }
    const int result = io_uring_queue_mmap(bell->descriptor, &bell->parameters, &bell->uring);
    bell->attached = result == 0;
    // Later versions of liburing leave these to io_uring_queue_init.
    bell->uring.ring_fd = bell->uring.enter_ring_fd = bell->descriptor;
    bell->uring.flags = bell->parameters.flags;
    bell->uring.features = bell->parameters.features;
    return -result;
}

// io_uring_queue_exit would close the descriptor too, which others may still ring.
void doorbell_detach(struct doorbell *bell) {
    if (bell->attached) {
        bell->uring.ring_fd = -1;
        io_uring_queue_exit(&bell->uring);
        bell->attached = false;
    }
}

void doorbell_close(struct doorbell *bell) {
    if (bell->descriptor >= 0) {
        close(bell->descriptor);
    }
    doorbell_open_futex(bell);
}

// Returns the first error among them.
static int discard_completions(struct doorbell *bell) {
    int error = 0;
    struct io_uring_cqe *completion = NULL;
    while (io_uring_peek_cqe(&bell->uring, &completion) == 0) {
        error = error || completion->res >= 0 ? error : -completion->res;
        io_uring_cqe_seen(&bell->uring, completion);
    }
    return error;
}

// The operation completes within the submission, and leaves a completion here only if it failed.
static int send_completion(struct doorbell *own, int target) {
    struct io_uring_sqe *entry = io_uring_get_sqe(&own->uring);
    if (entry) { // or else the last attempt's is still there
        io_uring_prep_msg_ring(entry, target, 0, 0, 0);
        io_uring_sqe_set_flags(entry, IOSQE_CQE_SKIP_SUCCESS);
    }
    const int submitted = io_uring_submit(&own->uring);
    if (submitted <= 0) {
        return submitted ? -submitted : EAGAIN;
    }
    return discard_completions(own);
}

int doorbell_probe(struct doorbell *bell) {
    return send_completion(bell, bell->descriptor);
}

static bool is_transient(int error) {
    return error == EINTR || error == EAGAIN || error == ENOMEM || error == EBUSY;
}

void doorbell_wake(struct doorbell *own, struct doorbell *other) {
    if (!(atomic_fetch_and(&other->events, ~DOORBELL_ASLEEP) & DOORBELL_ASLEEP)) {
        return;
    }
    if (other->descriptor < 0) {
        futex_wake(&other->events);
        return;
    }
    // EOVERFLOW needs no second try: the sleeper then has completions enough to wake it.
    while (is_transient(send_completion(own, other->descriptor))) {
        sched_yield();
    }
}

void doorbell_wait(struct doorbell *bell) {
    for (uint32_t events = atomic_load(&bell->events); events & DOORBELL_ASLEEP;
         events = atomic_load(&bell->events)) {
        if (bell->descriptor < 0) {
            futex_wait(&bell->events, events, FUTEX_FOREVER);
        } else {
            struct io_uring_cqe *completion = NULL;
            (void)io_uring_wait_cqe(&bell->uring, &completion);
            (void)discard_completions(bell);
        }
    }
}

bool doorbell_nap(struct doorbell *bell, uint64_t nanoseconds) {
    const uint32_t events = atomic_load(&bell->events);
    if (!(events & DOORBELL_ASLEEP)) {
        return true;
    }
    if (bell->descriptor < 0) {
        const uint64_t milliseconds = nanoseconds / 1000000 + 1;
        futex_wait(&bell->events, events, milliseconds < 1000 ? (uint32_t)milliseconds : 1000);
    } else {
        struct __kernel_timespec timeout = {(long long)(nanoseconds / 1000000000),
                                            (long long)(nanoseconds % 1000000000)};
        struct io_uring_cqe *completion = NULL;
        (void)io_uring_wait_cqe_timeout(&bell->uring, &completion, &timeout);
        (void)discard_completions(bell);
    }
    return !(atomic_load(&bell->events) & DOORBELL_ASLEEP);
}
