/*
 * The process as it was when it started: its variables, working directory and standard streams.
 * Any thread, at any time, before the shim's constructor too. Strings last for ever.
 */
#pragma once

#include <stdbool.h>
#include <sys/stat.h>

/* NULL if unset. A set-user-ID process has no variables. */
const char *startup_variable(const char *name);

/* A JNIGUARD_ variable; an empty one counts as unset. */
const char *startup_setting(const char *name);

/* JNIGUARD_POLICY, which is NULL only if it is unset or an override has emptied it. */
const char *startup_policy(void);

/*
 * From now on the settings are these: "NAME=value" strings, back to back, then an empty one. They
 * must last. A name that is not among them keeps the value that it had at the start.
 */
void startup_override(const char *settings);

/* The first working directory, or NULL if it could not be read. */
const char *startup_directory(void);

/* `path` against the first working directory, for the caller to free. NULL, with errno. */
char *startup_absolute_path(const char *path);

/*
 * Puts that directory in front of a relative path in the environment, for children to inherit.
 * `prefix` is "NAME=". Only for constructors; it does not call malloc.
 */
void startup_make_absolute(const char *prefix, bool is_pattern);

/* False once the host has closed `fd`, 1 or 2, or put another file there. Else fills `status`. */
bool startup_stream_is_intact(int fd, struct stat *status);
