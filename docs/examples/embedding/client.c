// Sends a job to the standing pool at my.sock.
#include <hornpipe.h>
#include <stdio.h>

int main(void) {
    hp_client *client = hp_client_new("my.sock");
    const char *const arguments[] = {"-g", "writeln(hello)", NULL};
    const int streams[] = {0, 1, 2};
    int exit_status = 2;
    if (client && hp_client_run(client, arguments, streams, &exit_status) != HP_OK) {
        fprintf(stderr, "%s\n", hp_client_error(client));
    }
    hp_client_free(client);
    return exit_status;
}
