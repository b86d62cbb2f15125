/* Extracts facts from the text that dlerror returned. No locks. */
#pragma once

#include "lib/resolver/closure.h"

/* Returns where `error` has the linker's message `english`, translated or not; or NULL. */
const char *linker_error_find(const char *error, const char *english);

/*
 * Returns the text that follows `marker`, up to any character of `delimiters`, for the caller to
 * free. Returns NULL if `error` does not contain `marker`.
 */
char *linker_error_after(const char *error, const char *marker, const char *delimiters);

/* Returns the undefined symbol that `error` reports, for the caller to free; or NULL. */
char *linker_error_symbol(const char *error);

/* Returns the CLOSURE_NEW file with the longest path that occurs in `error`, or NULL. */
const struct closure_file *linker_error_file(const struct closure *closure, const char *error);
