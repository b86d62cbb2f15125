/* Strict UTF-8: no overlong form, no surrogate, nothing past U+10FFFF. */
#pragma once

#include "lib/base/text.h"

/* The length of the character at `string`, which ends in NUL, or 0 if its bytes are invalid. */
size_t utf8_decode(const char *string, uint32_t *code);

/* Moves past one character and returns it. An invalid byte reads as U+FFFD. */
uint32_t utf8_next(const char **string);

void utf8_add(struct text *out, uint32_t code);
bool utf8_is_valid(const char *string);
