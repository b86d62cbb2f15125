#include "shim/linker/linker.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>

#include "lib/base/cleanup.h"

const char linker_libc_name[] = "libc.so";
const char linker_libc_parts[][16] = {""};
const bool linker_matches_sonames = false;
const bool linker_is_android = false;

/*
 * While it has no fork handler at all, musl forks without its handlers' lock. The shim's, added
 * during such a fork, would then be run after it though not before it. Adding one calls malloc, so
 * this is left out if the host has brought its own.
 */
__attribute__((constructor)) static void make_fork_take_its_lock(void)
{
    if ((void *)malloc == linker_libc_function("malloc"))
        pthread_atfork(NULL, NULL, NULL);
}

/* What musl shows a debugger. The linker and the C library are one object. */
extern const struct r_debug *debugger __asm__("_dl_debug_addr");

bool linker_is_libc(const struct image *image)
{
    return image->base == debugger->r_ldbase;
}

void linker_each_first_object(image_visit *visit, void *context)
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
    found->own.open = found->next.open = image_next_definition(linker_each_first_object, "dlopen");
    found->own.close = found->next.close =
        image_next_definition(linker_each_first_object, "dlclose");
    found->own.symbol = found->next.symbol =
        image_next_definition(linker_each_first_object, "dlsym");
}

/* With nothing after the shim, the functions that were found are the first of all. */
void linker_chain_to(UNUSED void *global_scope)
{
}

void *linker_open(const struct open_call *call)
{
    return linker_own_open(call->name, call->flags);
}

void *linker_handle_of(const void *dynamic)
{
    /* The program's handle heads the list, and a handle is its own link map. */
    struct link_map *map = linker_own_open(NULL, RTLD_LAZY);
    while (map && map->l_ld != dynamic)
        map = map->l_next;
    return map;
}

void linker_each_object(image_visit *visit, void *context)
{
    image_each(visit, context);
}
