/*
 * Keeps a trace file writable when root changes its user. The user gets write access to the file,
 * and the process a descriptor of it, for where a directory is closed or has no ACLs. These take no
 * lock and do not allocate.
 */
#pragma once

#include <fcntl.h>
#include <stdbool.h>
#include <sys/types.h>

enum {
    TRACE_OPEN_FLAGS = O_WRONLY | O_APPEND | O_NONBLOCK | O_CREAT | O_CLOEXEC | O_NOCTTY,
    TRACE_MODE = 0640,
};

/* Call while still root. It overwrites `path`, which is absolute. */
void handover_to(uid_t user, char *path);

/*
 * For when `path` has failed to open, with errno, which it keeps: that descriptor, which stays
 * open, or -1. `is_pattern`: the path differs from process to process.
 */
int handover_descriptor(const char *path, bool is_pattern);
