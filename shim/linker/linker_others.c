#include "shim/linker/linker.h"

#include "lib/base/cleanup.h"

/* musl counts a load only once it has succeeded, and bionic not at all before Android 11. */
bool linker_each_later_object(UNUSED size_t known, uint64_t *mark, UNUSED image_visit *visit,
                              UNUSED void *context)
{
    *mark = 0;
    return false;
}
