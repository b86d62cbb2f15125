/*
 * Reads a file or pipe as lines of UTF-8. It recognises gzip and UTF-16 by content, and joins an
 * indented JSON object into one line. Memory use is bounded, so a huge line arrives in parts.
 */
#pragma once

#include <stdio.h>

/* Receives a line whose last byte is '\n', and may overwrite the line. */
typedef void line_receiver(void *context, char *line, size_t length);

/*
 * Passes on every line that is not blank. Returns NULL if the whole file was decoded, or else a
 * reason such as "is gzip that is cut off", which the caller frees. Exits on a read error.
 */
char *line_reader_read(FILE *file, const char *name, line_receiver *receive, void *context);
