#include "lib/base/struct_copy.h"

#include <stdlib.h>
#include <string.h>

void *struct_copy(const void *model, size_t size, const char *const *const members[])
{
    size_t total = size;
    for (size_t i = 0; members[i]; i++)
        total += *members[i] ? strlen(*members[i]) + 1 : 0;
    char *copy = malloc(total);
    if (!copy)
        return NULL;
    memcpy(copy, model, size);
    char *strings = copy + size;
    for (size_t i = 0; members[i]; i++) {
        if (!*members[i])
            continue;
        size_t length = strlen(*members[i]) + 1;
        ptrdiff_t offset = (const char *)members[i] - (const char *)model;
        *(const char **)(copy + offset) = memcpy(strings, *members[i], length);
        strings += length;
    }
    return copy;
}
