/*
 * Writing to a descriptor without harm to the host: no signal is raised, and all the waiting that a
 * process does here comes to less than a second. Any thread. False, with errno, on failure.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* `*written` says how far it got. */
typedef bool output_writer(int fd, const char *data, size_t length, size_t *written);

/* For a descriptor that does not block. */
output_writer output_write;

/* For standard output or error, whose flags are the host's. It fails if the host has replaced that.
 */
output_writer output_write_stream;
