/*
 * Streams the records out of trace files and logs, in the forms that docs/command.md lists, and
 * explains to the user what could not be read. Memory use does not grow with a file's size.
 */
#pragma once

#include "cli/trace/scanner.h"

/* The caller sets the scanner's `receive` and `context`, zeroes the rest, and frees `errors`. */
struct input {
    struct scanner scanner;
    struct text errors; /* one sentence for each file that could not be decoded or had no record */
};

/* Reads each file; "-" or an empty list means standard input. Exits if a file cannot be read. */
void input_read_files(struct input *input, char *const *paths);

/* Returns false if there was no record, a record of a later format, or an undecodable file. */
bool input_is_readable(const struct input *input);

/* Returns every reason why records may be missing, with remedies, or NULL. The caller frees it. */
char *input_describe_losses(const struct input *input);

/* Prints the number of skipped lines on standard error, and optionally the losses too. */
void input_warn(const struct input *input, bool with_losses);
