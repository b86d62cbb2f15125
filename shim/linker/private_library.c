/* Loads libraries for the shim itself, such as cJSON, without passing through the hooks. */
#include "lib/base/private_library.h"

#include "shim/linker/direct.h"
#include "shim/linker/linker.h"
#include "shim/process/lock.h"

void *private_library_open(const char *name, int flags)
{
    lock_walk_begin(); /* a fork must wait while the linker's list changes */
    void *library = linker_own_open(name, flags);
    lock_walk_end();
    /* A handle is a link_map on glibc and musl, and the shim opens no library on bionic. */
    const struct link_map *map = library;
    if (map)
        wrappers_bypass(&(struct image){map->l_name, map->l_addr, map->l_ld});
    return linker_quietly(library);
}

void *private_library_symbol(void *library, const char *name)
{
    return linker_quietly(linker_own_symbol(library, name));
}

void private_library_close(void *library)
{
    lock_walk_begin();
    linker_own_close(library);
    lock_walk_end();
}
