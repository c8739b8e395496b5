#include "core/api/service_scene.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/api/service_wire.h"

_Static_assert((int)WIRE_RUN_DESCRIPTORS <= (int)PACKET_MOST_DESCRIPTORS, "a request fits");

int scene_send(int socket, const int streams[3], int job) {
    const int directory = open(".", O_PATH | O_CLOEXEC);
    if (directory < 0) {
        return -errno;
    }
    struct packet request = {
        .descriptor_count = WIRE_RUN_DESCRIPTORS,
        .descriptors = {streams[0], streams[1],
                        streams[2], [WIRE_DIRECTORY] = directory, [WIRE_JOB] = job},
    };
    request.size = wire_write_request(request.bytes, WIRE_RUN);
    const int result = socket_send(socket, &request);
    close(directory);
    return result;
}

// Fills `list`, which has room for a NULL more, and returns the text that follows.
static const char *list_texts(char **list, const char *text, size_t count) {
    for (size_t n = 0; n < count; n++) {
        list[n] = (char *)text; // the mapping is private, and may be written to
        text += strlen(text) + 1;
    }
    list[count] = NULL;
    return text;
}

static bool adopt_job(struct scene *scene, int parcel, struct failure *failure) {
    const int result = parcel_map(parcel, &scene->mapping, &scene->mapping_size);
    if (result == -EINVAL) {
        return fail(failure, FAILURE_INPUT, "the job is not in sealed shared memory");
    }
    if (result < 0) {
        return fail_system(failure, -result, "cannot read the job");
    }
    struct wire_job job;
    if (!wire_parse_job(scene->mapping, scene->mapping_size, &job, failure)) {
        return false;
    }
    scene->arguments = calloc((size_t)job.argument_count + job.variable_count + 3, sizeof(char *));
    if (scene->arguments == NULL) {
        return fail(failure, FAILURE_MEMORY, "out of memory for the job's arguments");
    }
    scene->argument_count = (int)job.argument_count + 1;
    scene->arguments[0] = "hornpipe";
    const char *variables = list_texts(scene->arguments + 1, job.texts, job.argument_count);
    environ = scene->arguments + scene->argument_count + 1;
    list_texts(environ, variables, job.variable_count);
    umask(job.umask);
    return true;
}

bool scene_enter(struct scene *scene, const struct packet *request, struct failure *failure) {
    if (fchdir(request->descriptors[WIRE_DIRECTORY]) != 0) {
        return fail_system(failure, errno, "cannot enter the job's directory");
    }
    for (int stream = WIRE_INPUT; stream <= WIRE_ERROR; stream++) {
        if (dup2(request->descriptors[stream], stream) < 0) {
            return fail_system(failure, errno, "cannot take the job's standard streams");
        }
    }
    return adopt_job(scene, request->descriptors[WIRE_JOB], failure);
}

void scene_leave(struct scene *scene) {
    FILE *const streams[] = {stdin, stdout, stderr};
    fflush(stdout);
    fflush(stderr);
    for (int stream = WIRE_INPUT; stream <= WIRE_ERROR; stream++) {
        __fpurge(streams[stream]);
        clearerr(streams[stream]);
        dup2(scene->nowhere, stream);
    }
    (void)!chdir("/");
    clearenv();
    free(scene->arguments);
    if (scene->mapping != NULL) {
        munmap(scene->mapping, scene->mapping_size);
    }
    *scene = (struct scene){.nowhere = scene->nowhere};
}
