#include "shim/process/startup.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"
#include "lib/base/path.h"
#include "lib/base/words.h"

extern char **environ;

/* Every preloaded process pays for this copy, so it takes no lock and does not call malloc. */
struct process_snapshot {
    struct file_id streams[STDERR_FILENO + 1];
    const char *variables; /* NAME=value strings, back to back */
    size_t variables_size;
    const char *directory; /* NULL if it could not be read */
    char room[4 * PATH_MAX];
};

static const struct process_snapshot *_Atomic published;
static const char *_Atomic overrides;

static void *map_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

static bool is_wanted(const char *variable, bool settings_only)
{
    return !settings_only || starts_with(variable, "JNIGUARD_") ||
           starts_with(variable, "LD_LIBRARY_PATH=");
}

/* A program's pre-initialisers run before the C library has set `environ`. */
static size_t read_variables(char *room, size_t capacity)
{
    AUTO_CLOSE int fd = open("/proc/self/environ", O_RDONLY | O_CLOEXEC);
    size_t size = 0;
    char spare[256];
    for (ssize_t count = 1; fd >= 0 && count > 0; size += count > 0 ? (size_t)count : 0)
        count = size < capacity ? read(fd, room + size, capacity - size)
                                : read(fd, spare, sizeof spare);
    return size;
}

/* Copies what fits, and returns the size of all. */
static size_t copy_variables(char *room, size_t capacity, bool settings_only)
{
    if (!environ)
        return read_variables(room, capacity);
    size_t size = 0;
    for (char **variable = environ; *variable; variable++) {
        if (!is_wanted(*variable, settings_only))
            continue;
        size_t length = strlen(*variable) + 1;
        if (size + length <= capacity)
            memcpy(room + size, *variable, length);
        size += length;
    }
    return size;
}

static void take_variables(struct process_snapshot *snapshot, char *room, size_t capacity)
{
    size_t size = copy_variables(room, capacity, false);
    if (size > capacity) {
        char *larger = map_memory(size + 1);
        /* Without memory our own settings still count; a policy that needs more fails closed. */
        if (larger) {
            room = larger;
            capacity = size;
        }
        size = copy_variables(room, capacity, !larger);
    }
    snapshot->variables = room;
    snapshot->variables_size = size < capacity ? size : capacity;
}

static void take_snapshot(struct process_snapshot *snapshot)
{
    struct stat status;
    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++)
        if (fstat(fd, &status) == 0)
            snapshot->streams[fd] = file_id_of(&status);
    snapshot->directory = getcwd(snapshot->room, PATH_MAX);
    size_t used = snapshot->directory ? strlen(snapshot->directory) + 1 : 0;
    if (!getauxval(AT_SECURE))
        take_variables(snapshot, snapshot->room + used, sizeof snapshot->room - used - 1);
    atomic_compare_exchange_strong(&published, &(const struct process_snapshot *){NULL}, snapshot);
}

/* Nobody waits for the first copy: a wrapper that it calls may have led back into a hook. */
static const struct process_snapshot *get_snapshot(void)
{
    static struct process_snapshot first;
    static atomic_bool first_is_taken;
    while (!published) {
        int saved = errno;
        struct process_snapshot *mine =
            atomic_exchange(&first_is_taken, true) ? map_memory(sizeof *mine) : &first;
        if (mine)
            take_snapshot(mine);
        else
            sched_yield();
        errno = saved;
    }
    return published;
}

void startup_make_absolute(const char *prefix, bool is_pattern)
{
    const char *directory = startup_directory();
    char **variable = environ;
    while (variable && *variable && !starts_with(*variable, prefix))
        variable++;
    const char *path = variable && *variable ? *variable + strlen(prefix) : "";
    if (!path[0] || path[0] == '/' || !directory)
        return;
    int saved = errno;
    size_t size = strlen(*variable) + 2 * strlen(directory) + sizeof "/";
    struct text absolute = {map_memory(size), 0, size, .fixed = true};
    errno = saved;
    text_add(&absolute, prefix);
    path_add_directory(&absolute, directory, is_pattern);
    text_add(&absolute, path);
    /* In place, since main may have been given this very array. */
    if (!absolute.failed)
        *variable = absolute.data;
}

/*
 * A child may start in another directory. If the policy is not here, this is a script that will
 * change to the right one first.
 */
__attribute__((constructor)) static void make_policy_absolute(void)
{
    int saved = errno;
    const char *path = startup_setting("JNIGUARD_POLICY");
    if (path && path[0] != '/' && access(path, F_OK) == 0)
        startup_make_absolute("JNIGUARD_POLICY=", false);
    errno = saved;
}

static const char *value_in(const char *variables, size_t size, const char *name)
{
    size_t length = strlen(name);
    for (size_t at = 0; at < size; at += strlen(variables + at) + 1)
        if (strncmp(variables + at, name, length) == 0 && variables[at + length] == '=')
            return variables + at + length + 1;
    return NULL;
}

const char *startup_variable(const char *name)
{
    const struct process_snapshot *snapshot = get_snapshot();
    return value_in(snapshot->variables, snapshot->variables_size, name);
}

void startup_override(const char *settings)
{
    overrides = settings;
}

static const char *override_of(const char *name)
{
    const char *settings = overrides;
    size_t size = 0;
    while (settings && settings[size])
        size += strlen(settings + size) + 1;
    return value_in(settings, size, name);
}

const char *startup_setting(const char *name)
{
    const char *override = override_of(name);
    const char *value = override ? override : startup_variable(name);
    return value && value[0] ? value : NULL;
}

const char *startup_policy(void)
{
    static const char name[] = "JNIGUARD_POLICY";
    return override_of(name) ? startup_setting(name) : startup_variable(name);
}

const char *startup_directory(void)
{
    return get_snapshot()->directory;
}

char *startup_absolute_path(const char *path)
{
    const char *directory = startup_directory();
    if (path[0] != '/' && !directory) {
        errno = ENOENT;
        return NULL;
    }
    return path_join(directory, path);
}

bool startup_stream_is_intact(int fd, struct stat *status)
{
    if (fstat(fd, status) != 0)
        return false;
    struct file_id now = file_id_of(status);
    return file_id_equal(&now, &get_snapshot()->streams[fd]);
}
