#include "cli/common/memory.h"

#include <stdio.h>

#include "cli/common/command.h"

void *memory_require(void *allocated)
{
    if (allocated)
        return allocated;
    fputs("jniguard: out of memory\n", stderr);
    exit(STATUS_ERROR);
}

void *memory_new(size_t size)
{
    return memory_require(calloc(1, size ? size : 1));
}

char *memory_copy(const char *string)
{
    return string ? memory_require(strdup(string)) : NULL;
}

const char *memory_text(const struct text *text)
{
    return memory_require(text->failed ? NULL : (char *)text_string(text));
}
