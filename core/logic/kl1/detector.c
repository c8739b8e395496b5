// The collecting scheme for detecting global suspension. The returning scheme needs no code: the
// runtime takes back the weight of every worker that has nothing to run.
//
// Here a node that has only suspended goals keeps its weight, and tells the detector so, at most
// once between two checks. An interval later the detector sends `check` to every node, and counts
// the answers before it sends another. A node that is idle when checked gives its weight up, and
// keeps it again only after it has run a goal. tests/models/suspension.pml is the model.
#include "core/logic/kl1/node.h"
#include "core/logic/logic.h"

#define LABEL_KEEPING UINT32_MAX
#define LABEL_CHECK (UINT32_MAX - 1)
#define LABEL_ANSWER (UINT32_MAX - 2)

enum {
    CHECK_INTERVAL = 20 * 1000 * 1000 // nanoseconds
};

static void post(struct machine *machine, uint32_t worker, uint32_t label) {
    struct parcel *parcel = worker_alloc(machine->worker, sizeof *parcel);
    *parcel = (struct parcel){NULL, sizeof *parcel, label};
    spark_post(machine->runner->scheduler,
               spark_address(&machine->shared->cluster->nodes[worker]->task.spark), parcel,
               MESSAGE_REPLY);
}

bool kl1_detector_receive(struct machine *machine, const struct parcel *parcel, bool is_idle) {
    struct cluster *cluster = machine->shared->cluster;
    struct kl1_node *node = kl1_node_of(machine);
    switch (parcel->label) {
    case LABEL_KEEPING:
        if (!cluster->next_check) {
            cluster->next_check = machine->runner->scheduler->now + CHECK_INTERVAL;
        }
        return true;
    case LABEL_CHECK:
        node->has_worked = !is_idle;
        node->has_told = false;
        post(machine, 0, LABEL_ANSWER);
        return true;
    case LABEL_ANSWER:
        cluster->answers_due--;
        return true;
    default:
        return false;
    }
}

static void check_when_due(struct machine *machine) {
    struct cluster *cluster = machine->shared->cluster;
    if (!cluster->next_check || cluster->answers_due) {
        return;
    }
    if (machine->runner->scheduler->now < cluster->next_check) {
        spark_set_alarm(machine->runner->scheduler, cluster->next_check);
        return;
    }
    cluster->next_check = 0;
    cluster->answers_due = machine->worker->count;
    for (uint32_t id = 0; id < machine->worker->count; id++) {
        post(machine, id, LABEL_CHECK);
    }
}

void kl1_detector_attend(struct machine *machine, bool is_idle) {
    struct kl1_node *node = kl1_node_of(machine);
    struct worker *worker = machine->worker;
    if (!machine->shared->job->collects_weights || worker->count == 1) {
        return;
    }
    worker->keeps_weight = is_idle && node->suspended > 0 && node->has_worked;
    if (worker->keeps_weight && !node->has_told) {
        node->has_told = true;
        post(machine, 0, LABEL_KEEPING);
    }
    if (worker->id == 0) {
        check_when_due(machine);
    }
}
