#include "cli/common/memory.h"

#include <stdio.h>

#include "cli/common/command.h"

void *memory_need(void *allocated)
{
    if (allocated)
        return allocated;
    fputs("jniguard: out of memory\n", stderr);
    exit(STATUS_WRONG_CALL);
}

void *memory_new(size_t size)
{
    return memory_need(calloc(1, size ? size : 1));
}

char *memory_copy(const char *string)
{
    return string ? memory_need(strdup(string)) : NULL;
}

const char *memory_text(const struct text *text)
{
    return memory_need(text->failed ? NULL : (char *)text_string(text));
}
