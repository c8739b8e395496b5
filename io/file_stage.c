// A staged file is an O_TMPFILE in its target's folder, which the kernel removes however the
// process ends. Committing links it to the target's name or, if that is taken, to a passing name
// that is then renamed over it.
//
// A nameless file lives only while its descriptor does. Past a share of the descriptor limit, and
// on file systems without O_TMPFILE, contents go to one nameless spool instead, and committing
// copies them out one file at a time.
#include "io/file_stage.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

enum {
    MOST_LINKS = 40,      // as in the kernel
    DESCRIPTOR_SHARE = 4, // staged files hold at most a quarter of the limit
    COPY_SIZE = 64 * 1024,
    PASSING_PATH_SIZE = PATH_MAX + 64,
};

struct staged_file {
    const char *path; // with links followed
    const char *folder;
    struct file file; // closed if the contents are in the spool
    uint64_t start;
    uint64_t end;
};

struct target {
    char path[PATH_MAX];
    char folder[PATH_MAX];
    bool is_direct;
};

// ---- Finding the target.

static int set_path(struct target *target, const char *folder, const char *name) {
    char path[PATH_MAX];
    if (snprintf(path, sizeof(path), "%s%s", folder, name) >= (int)sizeof(path)) {
        return ENAMETOOLONG;
    }
    const char *slash = strrchr(path, '/');
    memcpy(target->path, path, strlen(path) + 1);
    snprintf(target->folder, sizeof(target->folder), "%.*s", slash ? (int)(slash - path) + 1 : 2,
             slash ? path : "./");
    return 0;
}

// A link under /proc, where /dev/stdout leads, stands for an open descriptor and not for a name.
static bool is_in_proc(const struct target *target) {
    struct statfs system;
    return statfs(target->folder, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
}

static int follow_link(struct target *target) {
    char text[PATH_MAX];
    const ssize_t length = readlink(target->path, text, sizeof(text) - 1);
    if (length < 0) {
        return errno;
    }
    text[length] = '\0';
    return set_path(target, text[0] == '/' ? "" : target->folder, text);
}

static int find_target(struct target *target, const char *path) {
    target->is_direct = false;
    int error = set_path(target, "", path);
    for (int links = 0; !error && links < MOST_LINKS; links++) {
        struct stat status;
        if (lstat(target->path, &status) != 0) {
            return errno == ENOENT ? 0 : errno;
        }
        if (!S_ISLNK(status.st_mode) || is_in_proc(target)) {
            target->is_direct = !S_ISREG(status.st_mode);
            return S_ISDIR(status.st_mode) ? EISDIR : 0;
        }
        error = follow_link(target);
    }
    return error ? error : ELOOP;
}

// Opening such a path anew would empty the file behind the stream, and write over its start.
static int standard_stream_at(const char *path) {
    struct stat status;
    struct stat stream;
    for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        if (stat(path, &status) == 0 && fstat(descriptor, &stream) == 0 &&
            status.st_dev == stream.st_dev && status.st_ino == stream.st_ino) {
            return descriptor;
        }
    }
    return -1;
}

int file_stage_check(const char *path) {
    struct target target;
    const int error = find_target(&target, path);
    if (error || (target.is_direct && standard_stream_at(target.path) >= 0)) {
        return error;
    }
    if (eaccess(target.path, W_OK) != 0 && errno != ENOENT) {
        return errno;
    }
    return target.is_direct || eaccess(target.folder, W_OK | X_OK) == 0 ? 0 : errno;
}

// ---- Staging.

// Signals wait while a file has a passing name, so that Ctrl-C cannot leave it behind.
static sigset_t hold_signals(void) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    return before;
}

static int open_nameless(struct file *file, const char *folder) {
    const int descriptor = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    return descriptor < 0 ? errno : file_adopt(file, descriptor);
}

static int open_spool(struct file_stage *stage, const char *folder) {
    if (stage->spool.is_owned || open_nameless(&stage->spool, folder) == 0) {
        return 0;
    }
    char *path = arena_printf(stage->arena, "%s.hornpipe-XXXXXX", folder);
    const sigset_t signals = hold_signals();
    const int descriptor = mkostemp(path, O_CLOEXEC);
    const int error = descriptor < 0 || unlink(path) != 0 ? errno : 0;
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
    return descriptor < 0 ? error : file_adopt(&stage->spool, descriptor);
}

static bool may_hold_another(const struct file_stage *stage) {
    struct rlimit limit;
    return getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
           stage->held_count < limit.rlim_cur / DESCRIPTOR_SHARE;
}

static int begin_direct(struct file_stage *stage, const char *path) {
    const int stream = standard_stream_at(path);
    if (stream < 0) {
        return file_open_to_write(stage->port, &stage->direct, path);
    }
    stage->direct = file_borrow(stream);
    return 0;
}

int file_stage_begin(struct file_stage *stage, const char *path, struct file **file) {
    struct target target;
    const int error = find_target(&target, path);
    if (error || target.is_direct) {
        *file = &stage->direct;
        return error ? error : begin_direct(stage, target.path);
    }
    const struct staged_file fresh = {
        .path = arena_text(stage->arena, target.path, strlen(target.path)),
        .folder = arena_text(stage->arena, target.folder, strlen(target.folder)),
    };
    VECTOR_PUSH(stage->arena, &stage->files, fresh);
    struct staged_file *staged = &stage->files.items[stage->files.count - 1];
    if (may_hold_another(stage) && open_nameless(&staged->file, target.folder) == 0) {
        stage->held_count++;
        *file = &staged->file;
        return 0;
    }
    staged->start = stage->spool.position;
    *file = &stage->spool;
    return open_spool(stage, target.folder);
}

int file_stage_end(struct file_stage *stage, struct file *file) {
    if (file == &stage->direct) {
        return file_close(file);
    }
    stage->files.items[stage->files.count - 1].end = file->position;
    return 0;
}

// ---- Committing.

static int copy_contents(struct file_stage *stage, struct staged_file *staged, struct file *to) {
    char bytes[COPY_SIZE];
    struct file *from = staged->file.is_owned ? &staged->file : &stage->spool;
    int error = 0;
    for (from->position = staged->start; !error && from->position < staged->end;) {
        const size_t size = min_size(sizeof(bytes), staged->end - from->position);
        size_t count;
        error = file_read(stage->port, from, bytes, size, &count);
        if (!error) {
            error = count == size ? file_write(stage->port, to, bytes, size) : EIO;
        }
    }
    return error;
}

static void inherit_access(const struct file *file, const char *path) {
    struct stat old;
    if (stat(path, &old) != 0) {
        return;
    }
    // Only root may give a file away, but a member of its group may keep the group.
    const bool keeps_group = fchown(file->descriptor, old.st_uid, old.st_gid) == 0 ||
                             fchown(file->descriptor, (uid_t)-1, old.st_gid) == 0;
    fchmod(file->descriptor, old.st_mode & (keeps_group ? ACCESSPERMS : S_IRWXU | S_IRWXO));
}

static int rename_or_remove(const char *passing, const char *path) {
    const int error = rename(passing, path) == 0 ? 0 : errno;
    if (error) {
        unlink(passing);
    }
    return error;
}

static int link_nameless(const struct file *file, const char *passing, const char *path) {
    char source[32];
    snprintf(source, sizeof(source), "/proc/self/fd/%d", file->descriptor);
    if (linkat(AT_FDCWD, source, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0) {
        return 0;
    }
    inherit_access(file, path);
    const sigset_t signals = hold_signals();
    const int error = linkat(AT_FDCWD, source, AT_FDCWD, passing, AT_SYMLINK_FOLLOW) == 0
                          ? rename_or_remove(passing, path)
                          : errno;
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
    return error;
}

static int commit_nameless(struct file_stage *stage, struct staged_file *staged,
                           const char *passing) {
    if (staged->file.is_owned) {
        return link_nameless(&staged->file, passing, staged->path);
    }
    struct file copy = {0};
    int error = open_nameless(&copy, staged->folder);
    error = error ? error : copy_contents(stage, staged, &copy);
    error = error ? error : link_nameless(&copy, passing, staged->path);
    file_close(&copy);
    return error;
}

static int copy_to_path(struct file_stage *stage, struct staged_file *staged, const char *path,
                        int flags) {
    const int descriptor = open(path, flags | O_WRONLY | O_CLOEXEC, 0666);
    struct file copy = {0};
    int error = descriptor < 0 ? errno : file_adopt(&copy, descriptor);
    if (!error) {
        inherit_access(&copy, staged->path);
        error = copy_contents(stage, staged, &copy);
    }
    const int close_error = file_close(&copy);
    return error ? error : close_error;
}

// For a file system without O_TMPFILE, and a machine without /proc.
static int commit_named(struct file_stage *stage, struct staged_file *staged, const char *passing) {
    const sigset_t signals = hold_signals();
    int error = copy_to_path(stage, staged, passing, O_CREAT | O_EXCL);
    if (!error) {
        error = rename_or_remove(passing, staged->path);
    } else if (error != EEXIST) {
        unlink(passing);
    }
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
    return error;
}

static int commit_file(struct file_stage *stage, struct staged_file *staged) {
    // No other process has a nameless file with this inode, so none picks the same name.
    const struct file *holder = staged->file.is_owned ? &staged->file : &stage->spool;
    char passing[PASSING_PATH_SIZE];
    snprintf(passing, sizeof(passing), "%s.hornpipe-%d-%llu", staged->folder, (int)getpid(),
             (unsigned long long)holder->inode);
    int error = commit_nameless(stage, staged, passing);
    if (error && error != EBUSY) {
        error = commit_named(stage, staged, passing);
    }
    // A file that is mounted by itself, as in a container, can only be overwritten.
    return error == EBUSY ? copy_to_path(stage, staged, staged->path, O_TRUNC) : error;
}

int file_stage_commit(struct file_stage *stage, const char **path) {
    int error = 0;
    for (size_t n = 0; !error && n < stage->files.count; n++) {
        struct staged_file *staged = &stage->files.items[n];
        *path = staged->path;
        error = commit_file(stage, staged);
        file_close(&staged->file);
    }
    file_stage_close(stage);
    return error;
}

void file_stage_close(struct file_stage *stage) {
    for (size_t n = 0; n < stage->files.count; n++) {
        file_close(&stage->files.items[n].file);
    }
    stage->files.count = 0;
    stage->held_count = 0;
    file_close(&stage->spool);
    file_close(&stage->direct);
}
