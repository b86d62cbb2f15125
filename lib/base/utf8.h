/* Encodes and decodes UTF-8. Overlong forms, surrogates and codes past U+10FFFF are invalid. */
#pragma once

#include "lib/base/text_buffer.h"

/* Decodes the first character of a C string. Returns its length, or 0 if its bytes are invalid. */
size_t utf8_decode(const char *string, uint32_t *code);

/* Returns the character at `*string` and moves past it. An invalid byte reads as U+FFFD. */
static inline uint32_t utf8_next(const char **string)
{
    uint32_t code = (unsigned char)**string;
    size_t length = code < 0x80 ? 1 : utf8_decode(*string, &code);
    *string += length ? length : 1;
    return length ? code : 0xfffd;
}

void utf8_add(struct text *out, uint32_t code);
bool utf8_is_valid(const char *string);

/* Matches the marks that NFD splits off: accents, kana voicing marks, Hangul vowels and finals. */
static inline bool utf8_is_combining(uint32_t code)
{
    return (code >= 0x300 && code <= 0x36f) || code == 0x3099 || code == 0x309a ||
           (code >= 0x1161 && code <= 0x11c2);
}
