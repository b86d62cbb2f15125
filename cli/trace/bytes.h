/* Turns an input's bytes into UTF-8. It knows gzip and UTF-16 by content, and never seeks. */
#pragma once

#include <stddef.h>

/* May overwrite the bytes. */
typedef void bytes_receive(void *context, char *bytes, size_t length);

/*
 * Hands over the text in chunks. Returns why that was not all of the input, worded to follow its
 * name, for the caller to free; or NULL. Exits if `fd` cannot be read.
 */
char *bytes_read(int fd, const char *name, bytes_receive *receive, void *context);
