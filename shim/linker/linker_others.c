#include "shim/linker/linker.h"

#include "lib/base/cleanup.h"

/* musl and bionic keep all objects in one list, and never load one behind the hooks. */
void linker_each_foreign_object(UNUSED image_visit *visit, UNUSED void *context)
{
}

const void *linker_last_startup_object(void)
{
    return NULL;
}

bool linker_has_unusual_object(void)
{
    return false;
}
