/*
 * Writes that do not harm the host: they raise no signal, and together wait at most 0.7 s for slow
 * readers in the life of the process. A write can still block on a hung file system, or on a
 * standard error that cannot be reopened and that another writer fills at the same instant.
 */
#pragma once

#include <stddef.h>

/* Returns the number of bytes written. If that is less than `length`, errno says why. */
typedef size_t safe_writer(int fd, const char *data, size_t length);

/* Writes to a non-blocking descriptor. */
safe_writer safe_write;

/* Writes to standard output or error. Fails if the host has closed or replaced the stream. */
safe_writer safe_write_stream;
