#include "lib/base/private_library.h"

#include <dlfcn.h>
#include <stddef.h>

static void *without_error(void *result)
{
    if (!result)
        dlerror();
    return result;
}

typedef void *open_function(const char *, int);

/* The command often runs where the shim is preloaded, under a policy meant for another program. */
static open_function *linkers_own_dlopen(void)
{
    Dl_info home;
    void *neighbour = without_error(dlsym(RTLD_NEXT, "dladdr"));
    void *library = neighbour && dladdr(neighbour, &home)
                        ? without_error(dlopen(home.dli_fname, RTLD_LAZY | RTLD_NOLOAD))
                        : NULL;
    void *function = library ? without_error(dlsym(library, "dlopen")) : NULL;
    return function ? (open_function *)function : dlopen;
}

void *private_library_open(const char *name, int flags)
{
    return without_error(linkers_own_dlopen()(name, flags));
}

void *private_library_symbol(void *library, const char *name)
{
    return without_error(dlsym(library, name));
}

void private_library_close(void *library)
{
    dlclose(library);
}
