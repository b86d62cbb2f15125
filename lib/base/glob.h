/* Patterns in which `*` stands for any run of bytes, and every other byte for itself. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Neither backtracks nor allocates. A slash or a leading dot is a byte like any other. */
bool glob_match(const char *pattern, const char *string);
bool glob_match_bytes(const char *pattern, const char *bytes, size_t length);
