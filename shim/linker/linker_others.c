#include "shim/linker/linker.h"

#include "lib/base/cleanup.h"

/* musl counts a load only once it has succeeded, and bionic not at all before Android 11. */
bool linker_each_later_object(UNUSED size_t known, uint64_t *mark, UNUSED image_visit *visit,
                              UNUSED void *context)
{
    *mark = 0;
    return false;
}

/* These linkers list every namespace as one, and their C libraries load only through the hooks. */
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
