/* Strict UTF-8: no overlong form, no surrogate, nothing past U+10FFFF. */
#pragma once

#include "lib/base/text.h"

/* The length of the character at `string`, which ends in NUL, or 0 if its bytes are invalid. */
size_t utf8_decode(const char *string, uint32_t *code);

/* Moves past one character and returns it. An invalid byte reads as U+FFFD. */
static inline uint32_t utf8_next(const char **string)
{
    uint32_t code = (unsigned char)**string;
    size_t length = code < 0x80 ? 1 : utf8_decode(*string, &code);
    *string += length ? length : 1;
    return length ? code : 0xfffd;
}

/* Writes up to four bytes, and returns their number. */
size_t utf8_encode(char *bytes, uint32_t code);
void utf8_add(struct text *out, uint32_t code);
bool utf8_is_valid(const char *string);

/* Combining accents, the voicing marks of kana, and the vowels and finals of Hangul. */
static inline bool utf8_is_combining(uint32_t code)
{
    return (code >= 0x300 && code <= 0x36f) || code == 0x3099 || code == 0x309a ||
           (code >= 0x1161 && code <= 0x11c2);
}
