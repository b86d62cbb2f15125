/*
 * Records the state of java.io.tmpdir, where applications unpack their libraries. The command
 * cannot look later, because it may be another user or have other mounts. Call with no lock held.
 */
#pragma once

#include "lib/base/text_buffer.h"

/* Sets the directory, which may be NULL, and keeps the string for ever. */
void tmpdir_set(const char *path);

/* Adds `tmpdir_error` if no file can be created in the directory, or else `tmpdir_free`. */
void tmpdir_add_state(struct text *line);
