#include "shim/linker/linker.h"

#include "lib/base/cleanup.h"

/* musl and bionic have one list of objects, and their C libraries load only through the hooks. */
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
