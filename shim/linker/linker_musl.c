/* Finds musl's real dl* functions, and reads its list of loaded objects. */
#include "shim/linker/linker.h"

#include <dlfcn.h>
#include <pthread.h>

#include "lib/base/cleanup.h"

const char linker_libc_names[][16] = {"libc.so", ""};
const bool linker_is_android = false;

/*
 * Until some fork handler is registered, musl forks without locking its list of handlers. If the
 * shim added its handlers during such a fork, the after-fork ones would run without the before-fork
 * one. An empty handler prevents that. It needs malloc, so it is left out if the host has its own.
 */
__attribute__((constructor)) static void make_fork_take_its_lock(void)
{
    if ((void *)malloc == linker_libc_function("malloc"))
        pthread_atfork(NULL, NULL, NULL);
}

/* musl's list of objects for debuggers. In musl the linker and the C library are one object. */
extern const struct r_debug *debugger __asm__("_dl_debug_addr");

bool linker_is_libc(const struct image *image)
{
    return image->base == debugger->r_ldbase;
}

void linker_each_through_libc(image_visit *visit, void *context)
{
    for (const struct link_map *map = debugger->r_map; map; map = map->l_next) {
        struct image image = image_of_map(map);
        visit(context, &image);
        if (linker_is_libc(&image))
            break;
    }
}

/* The shim's dlsym hides the real one, so the functions are read from the symbol tables. */
void linker_find_functions(struct linker_functions *found)
{
    image_walk *walk = linker_each_through_libc;
    found->real.open = found->next.open = image_next_definition(walk, "dlopen");
    found->real.close = found->next.close = image_next_definition(walk, "dlclose");
    found->real.symbol = found->next.symbol = image_next_definition(walk, "dlsym");
}

/* An attached shim is last in the list, so it has found the host's functions already. */
void linker_chain_to(UNUSED void *global_scope)
{
}

void *linker_handle_of(const void *dynamic)
{
    /* The program's handle heads the list, and a handle is its own link map. */
    struct link_map *map = linker_real_dlopen(NULL, RTLD_LAZY);
    while (map && map->l_ld != dynamic)
        map = map->l_next;
    return map;
}
