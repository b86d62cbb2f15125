/* Writing untrusted bytes so that they stay data, for a JSON reader or on a terminal. */
#pragma once

#include "lib/base/text.h"

/* A quoted JSON string in valid UTF-8, or `null` for NULL. An invalid byte becomes U+FFFD. */
void escape_json(struct text *out, const char *string);

/*
 * One line, safe for a terminal: a backslash is doubled; control characters, characters that
 * reorder or break a line, and invalid bytes become \n, \t, \r or \xNN.
 */
void escape_line(struct text *out, const char *string);

/* One word for a POSIX shell: in single quotes, unless it needs none. */
void escape_shell(struct text *out, const char *string);

/* Valid UTF-8: an invalid byte becomes \xNN, and nothing else changes. */
void escape_invalid(struct text *out, const char *string);

/* The code unit of the \uXXXX at `at`, or -1. */
int32_t escape_code_unit(const char *at);
