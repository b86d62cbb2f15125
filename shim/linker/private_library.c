#include "base/private_library.h"

#include "shim/linker/linker.h"

static void *without_error(void *result)
{
    if (!result)
        linker_error();
    return result;
}

void *private_library_open(const char *name, int flags)
{
    return without_error(linker_own_open(name, flags));
}

void *private_library_symbol(void *library, const char *name)
{
    return without_error(linker_own_symbol(library, name));
}

void private_library_close(void *library)
{
    linker_own_close(library);
}
