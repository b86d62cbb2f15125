#include "lib/base/glob.h"

#include <string.h>

bool glob_match_bytes(const char *pattern, const char *bytes, size_t length)
{
    const char *end = bytes + length;
    size_t literal = strcspn(pattern, "*");
    if (literal > length || memcmp(pattern, bytes, literal) != 0)
        return false;
    if (pattern[literal] == '\0')
        return literal == length;

    /* Match the text between two stars as far left as possible, to leave most room for the rest. */
    for (;;) {
        bytes += literal;
        pattern += literal + 1;
        literal = strcspn(pattern, "*");
        size_t left = (size_t)(end - bytes);
        if (pattern[literal] == '\0')
            return literal <= left && memcmp(pattern, end - literal, literal) == 0;
        if (literal > 0 && !(bytes = memmem(bytes, left, pattern, literal)))
            return false;
    }
}

bool glob_match(const char *pattern, const char *string)
{
    return glob_match_bytes(pattern, string, strlen(string));
}
