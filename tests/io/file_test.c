#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#include "io/file_stage.h"
#include "tests/core/runtime/support.h"

enum {
    LARGE = 1 << 20
};

struct fixture {
    char folder[256];
    struct arena arena;
    struct file_port port;
    struct file_stage stage;
};

// The test is linked with --wrap, to play file systems that lack something.
static enum {
    LACKS_NOTHING,
    LACKS_NAMELESS_FILES,
    LACKS_LINKS,
    LACKS_RENAMING,
} lack;

int wrapped_open(const char *path, int flags, mode_t mode) __asm__("__wrap_open");
int wrapped_rename(const char *from, const char *to) __asm__("__wrap_rename");
int wrapped_linkat(int from_folder, const char *from, int to_folder, const char *to,
                   int flags) __asm__("__wrap_linkat");

static int refuse(int error) {
    errno = error;
    return -1;
}

int wrapped_open(const char *path, int flags, mode_t mode) {
    const bool is_refused = lack == LACKS_NAMELESS_FILES && (flags & O_TMPFILE) == O_TMPFILE;
    return is_refused ? refuse(EOPNOTSUPP) : openat(AT_FDCWD, path, flags, mode);
}

int wrapped_rename(const char *from, const char *to) {
    return lack == LACKS_RENAMING ? refuse(EBUSY) : renameat(AT_FDCWD, from, AT_FDCWD, to);
}

int wrapped_linkat(int from_folder, const char *from, int to_folder, const char *to, int flags) {
    return lack == LACKS_LINKS ? refuse(EPERM)
                               : (int)syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
}

static int set_up(void **state) {
    struct fixture *fixture = calloc(1, sizeof(*fixture));
    const char *parent = getenv("TEST_TMPDIR");
    snprintf(fixture->folder, sizeof(fixture->folder), "%s/XXXXXX", parent ? parent : "/tmp");
    fixture->arena = arena_private(NULL);
    fixture->port.uses_uring = true;
    fixture->stage = (struct file_stage){.arena = &fixture->arena, .port = &fixture->port};
    *state = fixture;
    return mkdtemp(fixture->folder) ? chdir(fixture->folder) : -1;
}

static int tear_down(void **state) {
    struct fixture *fixture = *state;
    file_stage_close(&fixture->stage);
    file_port_close(&fixture->port);
    arena_release(&fixture->arena);
    free(fixture);
    return 0;
}

static size_t count_entries(void) {
    DIR *folder = opendir(".");
    size_t count = 0;
    while (folder && readdir(folder)) {
        count++;
    }
    assert_true(folder && closedir(folder) == 0);
    return count - 2;
}

static void assert_contents(struct fixture *fixture, const char *path, const char *text) {
    struct file file;
    char bytes[64] = "";
    size_t count;
    assert_int_equal(file_open_to_read(&file, path), 0);
    assert_int_equal(file_read(&fixture->port, &file, bytes, sizeof(bytes) - 1, &count), 0);
    assert_string_equal(bytes, text);
    file_close(&file);
}

static void stage_text(struct fixture *fixture, const char *path, const char *text) {
    struct file *file;
    assert_int_equal(file_stage_check(path), 0);
    assert_int_equal(file_stage_begin(&fixture->stage, path, &file), 0);
    assert_int_equal(file_write(&fixture->port, file, text, strlen(text)), 0);
    assert_int_equal(file_stage_end(&fixture->stage, file), 0);
}

static void commit(struct fixture *fixture) {
    const char *path;
    assert_int_equal(file_stage_commit(&fixture->stage, &path), 0);
}

static rlim_t set_limit(int resource, rlim_t value) {
    struct rlimit limit;
    getrlimit(resource, &limit);
    assert_int_equal(setrlimit(resource, &(struct rlimit){value, limit.rlim_max}), 0);
    return limit.rlim_cur;
}

static char *large_pattern(struct fixture *fixture) {
    char *bytes = arena_alloc(&fixture->arena, LARGE, 1);
    uint64_t seed = 1;
    for (size_t at = 0; at < LARGE; at++) {
        bytes[at] = (char)next_random(&seed);
    }
    return bytes;
}

static void assert_reads(struct fixture *fixture, struct file *file, const char *bytes,
                         size_t size) {
    char *found = arena_alloc(&fixture->arena, size + 1, 1);
    size_t count;
    assert_int_equal(file_read(&fixture->port, file, found, size + 1, &count), 0);
    assert_int_equal(count, size);
    assert_memory_equal(found, bytes, size);
    assert_int_equal(file_close(file), 0);
}

static void transfers_with_and_without_a_ring(void **state) {
    struct fixture *fixture = *state;
    const char *bytes = large_pattern(fixture);
    for (int uses_uring = 0; uses_uring <= uring_is_allowed(); uses_uring++) {
        fixture->port.uses_uring = uses_uring;
        struct file file;
        assert_int_equal(file_open_to_write(&fixture->port, &file, "data"), 0);
        assert_int_equal(file_write(&fixture->port, &file, bytes, 100), 0);
        assert_int_equal(file_write(&fixture->port, &file, bytes + 100, LARGE - 100), 0);
        assert_int_equal(file_close(&file), 0);
        assert_int_equal(file_open_to_read(&file, "data"), 0);
        assert_int_equal(file.size, LARGE);
        file.position = 7;
        assert_reads(fixture, &file, bytes + 7, LARGE - 7);
        assert_int_equal(fixture->port.ring != NULL, uses_uring);
    }
}

static void *write_to_fifo(void *bytes) {
    struct file_port port = {.uses_uring = true};
    struct file file;
    const bool failed =
        file_open_to_write(&port, &file, "fifo") || file_write(&port, &file, bytes, LARGE);
    file_close(&file);
    return failed ? NULL : bytes;
}

static void on_alarm(int number) {
    (void)number;
}

static void a_fifo_survives_short_and_interrupted_transfers(void **state) {
    struct fixture *fixture = *state;
    char *bytes = large_pattern(fixture);
    assert_int_equal(mkfifo("fifo", 0600), 0);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    pthread_t writer;
    struct file file;
    void *result;
    assert_int_equal(file_open_to_read(&file, "fifo"), 0);
    assert_int_equal(pthread_create(&writer, NULL, write_to_fifo, bytes), 0);
    assert_reads(fixture, &file, bytes, LARGE);
    pthread_join(writer, &result);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);
    assert_non_null(result);
}

static void a_refused_write_is_an_error_and_no_signal(void **state) {
    struct fixture *fixture = *state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    close(ends[0]);
    struct file file;
    assert_int_equal(file_adopt(&file, ends[1]), 0);
    assert_int_equal(file_write(&fixture->port, &file, "x", 1), EPIPE);
    file_close(&file);

    assert_int_equal(file_open_to_write(&fixture->port, &file, "data"), 0);
    const rlim_t before = set_limit(RLIMIT_FSIZE, 1000);
    const int error = file_write(&fixture->port, &file, large_pattern(fixture), LARGE);
    set_limit(RLIMIT_FSIZE, before);
    assert_int_equal(error, EFBIG);
    file_close(&file);
}

static void nothing_shows_before_the_commit(void **state) {
    struct fixture *fixture = *state;
    stage_text(fixture, "a", "old");
    assert_int_equal(count_entries(), 0);
    commit(fixture);
    assert_int_equal(chmod("a", 0604), 0);

    stage_text(fixture, "a", "dropped");
    stage_text(fixture, "b", "dropped");
    file_stage_close(&fixture->stage);
    assert_contents(fixture, "a", "old");

    stage_text(fixture, "a", "new");
    commit(fixture);
    assert_contents(fixture, "a", "new");
    assert_int_equal(count_entries(), 1);
    struct stat status;
    assert_int_equal(stat("a", &status), 0);
    assert_int_equal(status.st_mode & ACCESSPERMS, 0604);
}

static void poorer_file_systems_still_work(void **state) {
    struct fixture *fixture = *state;
    for (lack = LACKS_NAMELESS_FILES; lack <= LACKS_RENAMING; lack++) {
        const char *text = arena_printf(&fixture->arena, "%.*s", 4 - (int)lack, "abc");
        stage_text(fixture, "a", text);
        stage_text(fixture, "b", "other");
        assert_int_equal(count_entries(), lack == LACKS_NAMELESS_FILES ? 0 : 2);
        commit(fixture);
        assert_contents(fixture, "a", text);
        assert_contents(fixture, "b", "other");
        assert_int_equal(count_entries(), 2);
    }
    lack = LACKS_NOTHING;
}

static void files_outnumber_descriptors(void **state) {
    struct fixture *fixture = *state;
    const rlim_t before = set_limit(RLIMIT_NOFILE, 32);
    for (int round = 0; round < 2; round++) {
        for (int n = 0; n < 200; n++) {
            stage_text(fixture, arena_printf(&fixture->arena, "%d", n),
                       arena_printf(&fixture->arena, "%.*d", n % 5, round * n));
        }
        assert_int_equal(count_entries(), round * 200);
        commit(fixture);
    }
    set_limit(RLIMIT_NOFILE, before);
    assert_int_equal(count_entries(), 200);
    for (int n = 0; n < 200; n++) {
        assert_contents(fixture, arena_printf(&fixture->arena, "%d", n),
                        arena_printf(&fixture->arena, "%.*d", n % 5, n));
    }
}

static void links_stay_links(void **state) {
    struct fixture *fixture = *state;
    assert_int_equal(mkdir("inner", 0700), 0);
    assert_int_equal(symlink("inner/second", "first"), 0);
    assert_int_equal(symlink("target", "inner/second"), 0);
    stage_text(fixture, "first", "made");
    commit(fixture);
    stage_text(fixture, "first", "replaced");
    commit(fixture);
    assert_contents(fixture, "inner/target", "replaced");

    assert_int_equal(symlink("loop", "loop"), 0);
    assert_int_equal(file_stage_check("loop"), ELOOP);
    assert_int_equal(file_stage_check("inner"), EISDIR);
    assert_int_equal(file_stage_check("missing/file"), ENOENT);
}

#define WITH_FIXTURE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_FIXTURE(transfers_with_and_without_a_ring),
        WITH_FIXTURE(a_fifo_survives_short_and_interrupted_transfers),
        WITH_FIXTURE(a_refused_write_is_an_error_and_no_signal),
        WITH_FIXTURE(nothing_shows_before_the_commit),
        WITH_FIXTURE(poorer_file_systems_still_work),
        WITH_FIXTURE(files_outnumber_descriptors),
        WITH_FIXTURE(links_stay_links),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
