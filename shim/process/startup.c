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
#include "lib/base/string_util.h"

extern char **environ;

/* Every process that preloads the shim captures its initial state, without a lock or malloc. */
struct initial_state {
    struct file_id streams[STDERR_FILENO + 1];
    const char *variables; /* consecutive NAME=value strings */
    size_t variables_size;
    const char *directory; /* the working directory, or NULL if getcwd failed */
    char buffer[4 * PATH_MAX];
};

static const struct initial_state *_Atomic published;
static const char *_Atomic overrides;

static void *map_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

/* Stands in for copy_variables in .preinit_array functions, which run before `environ` is set. */
static size_t read_proc_environ(char *buffer, size_t capacity)
{
    AUTO_CLOSE int fd = open("/proc/self/environ", O_RDONLY | O_CLOEXEC);
    size_t size = 0;
    char overflow[256];
    for (ssize_t count = 1; fd >= 0 && count > 0; size += count > 0 ? (size_t)count : 0)
        count = size < capacity ? read(fd, buffer + size, capacity - size)
                                : read(fd, overflow, sizeof overflow);
    return size;
}

/* Copies as many variables as fit, and returns the size that all of them would need. */
static size_t copy_variables(char *buffer, size_t capacity, bool settings_only)
{
    if (!environ)
        return read_proc_environ(buffer, capacity);
    size_t size = 0;
    for (char **variable = environ; *variable; variable++) {
        if (settings_only && !starts_with(*variable, "JNIGUARD_") &&
            !starts_with(*variable, "LD_LIBRARY_PATH="))
            continue;
        size_t length = strlen(*variable) + 1;
        if (size + length <= capacity)
            memcpy(buffer + size, *variable, length);
        size += length;
    }
    return size;
}

static void capture_variables(struct initial_state *state, char *buffer, size_t capacity)
{
    size_t size = copy_variables(buffer, capacity, false);
    if (size > capacity) {
        char *larger = map_memory(size + 1);
        /*
         * If memory runs out, keep only the shim's own settings. A policy that expands any other
         * variable then fails closed.
         */
        if (larger) {
            buffer = larger;
            capacity = size;
        }
        size = copy_variables(buffer, capacity, !larger);
    }
    state->variables = buffer;
    state->variables_size = size < capacity ? size : capacity;
}

static void capture_state(struct initial_state *state)
{
    struct stat status;
    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++)
        if (fstat(fd, &status) == 0)
            state->streams[fd] = file_id_of(&status);
    state->directory = getcwd(state->buffer, PATH_MAX);
    size_t used = state->directory ? strlen(state->directory) + 1 : 0;
    if (!getauxval(AT_SECURE))
        capture_variables(state, state->buffer + used, sizeof state->buffer - used - 1);
    atomic_compare_exchange_strong(&published, &(const struct initial_state *){NULL}, state);
}

/*
 * Returns the initial state, capturing it on first use. A second caller makes its own copy instead
 * of waiting, because it may be the first caller re-entering through a libc wrapper.
 */
static const struct initial_state *get_state(void)
{
    static struct initial_state first;
    static atomic_bool first_is_taken;
    while (!published) {
        int saved = errno;
        struct initial_state *mine =
            atomic_exchange(&first_is_taken, true) ? map_memory(sizeof *mine) : &first;
        if (mine)
            capture_state(mine);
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
    /* Change the array in place rather than with setenv, because main receives it as `envp`. */
    if (!absolute.failed)
        *variable = absolute.data;
}

/*
 * Makes JNIGUARD_POLICY absolute for child processes. A path that does not exist stays relative,
 * because a launch script may change to the right directory before it starts the JVM.
 */
__attribute__((constructor)) static void make_policy_absolute(void)
{
    int saved = errno;
    const char *path = startup_setting("JNIGUARD_POLICY");
    if (path && path[0] != '/' && access(path, F_OK) == 0)
        startup_make_absolute("JNIGUARD_POLICY=", false);
    errno = saved;
}

static const char *find_value(const char *variables, size_t size, const char *name)
{
    size_t length = strlen(name);
    for (size_t at = 0; at < size; at += strlen(variables + at) + 1)
        if (strncmp(variables + at, name, length) == 0 && variables[at + length] == '=')
            return variables + at + length + 1;
    return NULL;
}

const char *startup_variable(const char *name)
{
    const struct initial_state *state = get_state();
    return find_value(state->variables, state->variables_size, name);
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
    return find_value(settings, size, name);
}

const char *startup_setting(const char *name)
{
    const char *override = override_of(name);
    const char *value = override ? override : startup_variable(name);
    return value && value[0] ? value : NULL;
}

bool startup_setting_is(const char *name, const char *words)
{
    const char *value = startup_setting(name);
    return value && piece_is_in_list_any_case(piece_of(value), words);
}

const char *startup_policy(void)
{
    static const char name[] = "JNIGUARD_POLICY";
    return override_of(name) ? startup_setting(name) : startup_variable(name);
}

const char *startup_directory(void)
{
    return get_state()->directory;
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
    return file_id_equal(&now, &get_state()->streams[fd]);
}
