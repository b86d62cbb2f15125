#include "base/private_library.h"

#include <dlfcn.h>

static void *without_error(void *result)
{
    if (!result)
        dlerror();
    return result;
}

void *private_library_open(const char *name, int flags)
{
    return without_error(dlopen(name, flags));
}

void *private_library_symbol(void *library, const char *name)
{
    return without_error(dlsym(library, name));
}

void private_library_close(void *library)
{
    dlclose(library);
}
