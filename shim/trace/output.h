/*
 * Writing to a descriptor without harm to the host: no signal is raised, and all the waiting that a
 * process does here comes to less than a second. Any thread. False, with errno, on failure.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* For a descriptor that does not block. `*written` says how far it got. */
bool output_write(int fd, const char *data, size_t length, size_t *written);

/* For standard error, whose flags are the host's. It fails if that is no longer the first one. */
bool output_write_stderr(const char *data, size_t length, size_t *written);
