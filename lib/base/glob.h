/* Matches a policy's globs, in which `*` is the only wildcard and stands for any run of bytes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Neither function backtracks or allocates. `*` also matches a slash or a leading dot. */
bool glob_match(const char *pattern, const char *string);
bool glob_match_bytes(const char *pattern, const char *bytes, size_t length);
