/*
 * Streams the records out of traces and logs, in the forms that docs/command.md lists, and says
 * where they give no full account. Memory use does not grow with an input's size.
 */
#pragma once

#include "cli/trace/tally.h"

/* Reads each file; "-", or an empty list, is standard input. Exits if the system refuses one. */
void input_read_files(struct input *input, char *const *paths);

/* False with no record, with one of a later format, or if any input could not be read. */
bool input_is_readable(const struct input *input);

/* Every reason why the account is not full, with its remedy; or NULL. The caller frees it. */
char *input_complaint(const struct input *input);

/* Warns of what was passed over, and then of the complaint if asked to. */
void input_warn(const struct input *input, bool complain);

void input_free(struct input *input);
