// A job's scene: its client's standard streams, directory, umask and environment. A process of the
// pool takes them on for as long as it works for the job.
#ifndef HORNPIPE_API_SERVICE_SCENE_H
#define HORNPIPE_API_SERVICE_SCENE_H

#include "io/socket.h"

// Set `nowhere`, and leave the rest zero.
struct scene {
    int nowhere; // /dev/null, for the standard streams between jobs

    int argument_count;
    char **arguments; // as main gets them; the environment follows
    void *mapping;
    size_t mapping_size;
};

// Sends a WIRE_RUN with these streams, the parcel `job` and the present directory. Returns zero, or
// minus an errno value.
int scene_send(int socket, const int streams[3], int job);

// `request` is a WIRE_RUN, and keeps its descriptors. Leave the scene even after a failure.
bool scene_enter(struct scene *scene, const struct packet *request, struct failure *failure);

// Lets go of all that is the client's.
void scene_leave(struct scene *scene);

#endif
