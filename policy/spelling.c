#include "policy/spelling.h"

#include <string.h>

#include "lib/base/utf8.h"

/* Variables and link targets may hold any bytes; an invalid one reads as U+FFFD. */
static uint32_t next_code(const char **string)
{
    uint32_t code = (unsigned char)**string;
    size_t length = code < 0x80 ? 1 : utf8_decode(*string, &code);
    *string += length ? length : 1;
    return length ? code : 0xfffd;
}

static bool is_stray(uint32_t code)
{
    return code <= ' ' || code == '"' || code == '\'' || code == 0xa0 ||
           (code >= 0x2000 && code <= 0x200f) || (code >= 0x2018 && code <= 0x201f) ||
           (code >= 0x2028 && code <= 0x202f) || code == 0x3000 || code == 0xfeff;
}

bool spelling_check_ends(struct source *source, size_t at, const char *string)
{
    for (const char *rest = string; *rest;) {
        bool first = rest == string;
        if (is_stray(next_code(&rest)) && (first || !*rest))
            return source_fault(
                source, at,
                "\"%.80s\" %s with a blank or a quote; remove it, or put * in its place", string,
                first ? "starts" : "ends");
    }
    return true;
}

bool spelling_check_wildcards(struct source *source, size_t at, const char *string)
{
    for (; *string; string++) {
        if (string[0] == '$' && string[1] == '{')
            string++;
        else if (strchr("?[{\\", *string) || (unsigned char)*string < ' ')
            return source_fault(source, at,
                                "%c has no special meaning, so this rule might deny nothing; use "
                                "*, the only wildcard",
                                *string);
    }
    return true;
}

/* Combining accents, the voicing marks of kana, and the vowels and finals of Hangul. */
static bool is_combining(uint32_t code)
{
    return (code >= 0x300 && code <= 0x36f) || code == 0x3099 || code == 0x309a ||
           (code >= 0x1161 && code <= 0x11c2);
}

bool spelling_check_composed(struct source *source, size_t at, const char *string)
{
    for (const char *rest = string; *rest;) {
        uint32_t code = next_code(&rest);
        if (is_combining(code))
            return source_fault(
                source, at,
                "\"%.80s\" has the combining character U+%04X, and names are compared byte by "
                "byte; retype the letter as one character (NFC), or put * in its place",
                string, code);
    }
    return true;
}
