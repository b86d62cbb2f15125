#include "cli/common/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/command.h"

static _Noreturn void run_out(void)
{
    fputs("jniguard: out of memory\n", stderr);
    exit(STATUS_WRONG_CALL);
}

void *memory_need(void *allocated)
{
    if (!allocated)
        run_out();
    return allocated;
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
    if (text->failed)
        run_out();
    return text_string(text);
}
