/* musl and bionic have one list of objects, and their C libraries load only through the hooks. */
#include "shim/linker/linker.h"

#include "lib/base/cleanup.h"

void linker_each_object(image_visit *visit, void *context)
{
    image_each(visit, context);
}

void linker_each_foreign_object(UNUSED image_visit *visit, UNUSED void *context)
{
}

bool linker_has_unusual_object(void)
{
    return false;
}
