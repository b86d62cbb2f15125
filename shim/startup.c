#include "shim/startup.h"

#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "base/path.h"

extern char **environ;

enum progress {
    NOT_TAKEN,
    BEING_TAKEN,
    TAKEN,
};

/* Every preloaded process pays for this copy, so it takes no lock and does not call malloc. */
static struct {
    _Atomic enum progress progress;
    struct file_id standard_error;
    const char *variables; /* NAME=value strings, back to back */
    size_t variables_size;
    const char *directory; /* NULL if it could not be read */
    const char *_Atomic overrides;
    char room[4 * PATH_MAX];
} snapshot;

static bool is_wanted(const char *variable, bool settings_only)
{
    return !settings_only || strncmp(variable, "JNIGUARD_", 9) == 0 ||
           strncmp(variable, "LD_LIBRARY_PATH=", 16) == 0;
}

static size_t copy_variables(char *room, size_t capacity, bool settings_only)
{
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

static void take_variables(char *room, size_t capacity)
{
    size_t size = copy_variables(room, capacity, false);
    if (size > capacity) {
        char *larger = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        /* Without memory our own settings still count; a policy that needs more fails closed. */
        if (larger != MAP_FAILED) {
            room = larger;
            capacity = size;
        }
        size = copy_variables(room, capacity, larger == MAP_FAILED);
    }
    snapshot.variables = room;
    snapshot.variables_size = size < capacity ? size : capacity;
}

__attribute__((constructor)) static void take_snapshot(void)
{
    enum progress expected = NOT_TAKEN;
    if (!atomic_compare_exchange_strong(&snapshot.progress, &expected, BEING_TAKEN)) {
        while (snapshot.progress != TAKEN)
            sched_yield();
        return;
    }
    int saved = errno;
    struct stat status;
    if (fstat(STDERR_FILENO, &status) == 0)
        snapshot.standard_error = file_id_of(&status);
    snapshot.directory = getcwd(snapshot.room, PATH_MAX);
    size_t used = snapshot.directory ? strlen(snapshot.directory) + 1 : 0;
    if (environ && !getauxval(AT_SECURE))
        take_variables(snapshot.room + used, sizeof snapshot.room - used - 1);
    errno = saved;
    snapshot.progress = TAKEN;
}

static void need_snapshot(void)
{
    if (snapshot.progress != TAKEN)
        take_snapshot();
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
    need_snapshot();
    return value_in(snapshot.variables, snapshot.variables_size, name);
}

void startup_override(const char *settings)
{
    snapshot.overrides = settings;
}

static const char *setting_of(const char *name)
{
    const char *overrides = snapshot.overrides;
    size_t size = 0;
    while (overrides && overrides[size])
        size += strlen(overrides + size) + 1;
    const char *value = value_in(overrides, size, name);
    return value ? value : startup_variable(name);
}

const char *startup_setting(const char *name)
{
    const char *value = setting_of(name);
    return value && value[0] ? value : NULL;
}

bool startup_setting_is_empty(const char *name)
{
    const char *value = setting_of(name);
    return value && !value[0];
}

char *startup_absolute_path(const char *path)
{
    need_snapshot();
    if (path[0] != '/' && !snapshot.directory) {
        errno = ENOENT;
        return NULL;
    }
    return path_join(snapshot.directory, path);
}

bool startup_stderr_is_intact(struct stat *status)
{
    need_snapshot();
    if (fstat(STDERR_FILENO, status) != 0)
        return false;
    struct file_id now = file_id_of(status);
    return file_id_equal(&now, &snapshot.standard_error);
}
