/* Escapes untrusted strings for JSON, a terminal or a shell. Each function appends to `out`. */
#pragma once

#include "lib/base/text_buffer.h"

/* Adds a quoted JSON string, or `null` for NULL. A byte that is not UTF-8 becomes U+FFFD. */
void escape_json(struct text *out, const char *string);

/*
 * Adds a string so that it stays on one line and cannot control a terminal. Backslashes are
 * doubled. Control characters, bidirectional overrides and invalid UTF-8 become \n, \t, \r or \xNN.
 */
void escape_line(struct text *out, const char *string);

/* Adds a string as one word for a POSIX shell, in single quotes if it needs them. */
void escape_shell(struct text *out, const char *string);

/* Adds a string unchanged, except that each byte that is not valid UTF-8 becomes \xNN. */
void escape_invalid_utf8(struct text *out, const char *string);

/* Returns the value of the JSON escape \uXXXX at `at`, or -1 if there is no such escape. */
int32_t escape_code_unit(const char *at);
