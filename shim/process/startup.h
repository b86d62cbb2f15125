/*
 * The environment, working directory and standard streams that the process started with. Any thread
 * may call these functions, even before the shim's constructor. Returned const strings last until
 * the process ends.
 */
#pragma once

#include <stdbool.h>
#include <sys/stat.h>

/* Returns an environment variable, or NULL if it is unset or the process is set-user-ID. */
const char *startup_variable(const char *name);

/* Returns a JNIGUARD_ variable or its override. Returns NULL if the value is unset or empty. */
const char *startup_setting(const char *name);

/* Returns whether a setting is one of the space-separated `words`, in any case. */
bool startup_setting_is(const char *name, const char *words);

/* Returns JNIGUARD_POLICY like startup_setting, but keeps an empty variable, which is an error. */
const char *startup_policy(void);

/*
 * Overrides JNIGUARD_ variables, for the attach agent. `settings` holds consecutive "NAME=value"
 * strings followed by an empty string, and must stay valid.
 */
void startup_override(const char *settings);

/* Returns the initial working directory, or NULL if it could not be read. */
const char *startup_directory(void);

/* Resolves `path` against the initial directory. Returns a string to free, or NULL with errno. */
char *startup_absolute_path(const char *path);

/*
 * Makes a relative path in the environment absolute, so that a child in another directory finds the
 * same file. `prefix` is "NAME=". With `is_pattern`, any % in the directory is escaped. Call only
 * from a constructor. The function does not use malloc.
 */
void startup_make_absolute(const char *prefix, bool is_pattern);

/* Returns whether `fd` (1 or 2) is still the file that it was at start, and fills in `status`. */
bool startup_stream_is_intact(int fd, struct stat *status);
