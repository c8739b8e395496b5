#include "core/logic/stream/terminal.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#include "core/logic/term/atom.h"

typedef char *read_line_function(const char *prompt);
typedef int add_history_function(const char *line);

// libedit is loaded on first use: with the libraries that it needs, linking it would add to the
// start of every run.
bool terminal_edit_line(struct machine *machine, struct stream *stream, bool *has_line) {
    const char *prompt = atom_text(machine, stream->prompt);
    struct stream *output = stream_find(machine, STANDARD_OUTPUT);
    stream->prompt = atom_from(machine, "|    ");
    void *library = output->is_terminal ? dlopen("libedit.so.2", RTLD_NOW) : NULL;
    read_line_function *read_line =
        library ? (read_line_function *)dlsym(library, "readline") : NULL;
    add_history_function *remember =
        library ? (add_history_function *)dlsym(library, "add_history") : NULL;
    if (!read_line || !remember) {
        stream_write(machine, output, prompt, strlen(prompt));
        stream_flush(machine, output);
        output->column = 0;
        return false;
    }
    locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(unicode);
    char *line = read_line(prompt);
    if (line && *line) {
        remember(line);
    }
    uselocale(before);
    if (unicode) {
        freelocale(unicode);
    }
    *has_line = line != NULL;
    if (line) {
        const size_t size = strlen(line);
        line[size] = '\n';
        memcpy(stream_make_room(machine, stream, size + 1), line, size + 1);
        stream->end += size + 1;
        free(line);
    }
    return true;
}

int terminal_read_key(const struct stream *stream) {
    struct termios cooked;
    if (tcgetattr(stream->descriptor, &cooked) != 0) {
        return END_OF_STREAM;
    }
    struct termios raw = cooked;
    raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO | ISIG);
    raw.c_cc[VMIN] = 1;
    raw.c_cc[VTIME] = 0;
    (void)tcsetattr(stream->descriptor, TCSANOW, &raw);
    unsigned char key = 0;
    const ssize_t count = read(stream->descriptor, &key, 1);
    (void)tcsetattr(stream->descriptor, TCSANOW, &cooked);
    return count == 1 ? key : END_OF_STREAM;
}
