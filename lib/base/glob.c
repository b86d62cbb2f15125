#include "lib/base/glob.h"

#include <string.h>

bool glob_match_bytes(const char *pattern, const char *bytes, size_t length)
{
    const char *end = bytes + length;
    size_t piece = strcspn(pattern, "*");
    if (piece > length || memcmp(pattern, bytes, piece) != 0)
        return false;
    if (pattern[piece] == '\0')
        return piece == length;

    /* The leftmost place for each middle piece leaves the most room for those that follow. */
    for (;;) {
        bytes += piece;
        pattern += piece + 1;
        piece = strcspn(pattern, "*");
        size_t left = (size_t)(end - bytes);
        if (pattern[piece] == '\0')
            return piece <= left && memcmp(pattern, end - piece, piece) == 0;
        if (piece > 0 && !(bytes = memmem(bytes, left, pattern, piece)))
            return false;
    }
}

bool glob_match(const char *pattern, const char *string)
{
    return glob_match_bytes(pattern, string, strlen(string));
}
