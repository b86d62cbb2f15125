/*
 * Streams the records out of trace files and logs, in the forms that docs/command.md lists, and
 * explains to the user what could not be read. Memory use does not grow with a file's size.
 */
#pragma once

#include "cli/trace/scanner.h"

/*
 * Resets `scanner`, and reads each file; "-" or an empty list means standard input. Exits if a file
 * cannot be read.
 */
void input_read_files(char *const *paths, void (*receive)(struct record *record));

/* Returns false if there was no record, a record of a later format, or an undecodable file. */
bool input_is_readable(void);

/* Returns every reason why records may be missing, with remedies, or NULL. The caller frees it. */
char *input_describe_losses(void);

/* Prints the number of skipped lines on standard error, and optionally the losses too. */
void input_warn(bool with_losses);

/*
 * Does all that once for a command whose result would be wrong if a record were missing, and
 * returns the exit status. A process may lack `end`, as it may still be running. It may lack its
 * first records unless `needs_start`.
 */
int input_read_whole(char *const *paths, bool needs_start, void (*receive)(struct record *record));
