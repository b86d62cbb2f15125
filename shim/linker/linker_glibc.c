#include "shim/linker/linker.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <stddef.h>

#include "lib/base/cleanup.h"

const char linker_libc_name[] = LIBC_SO;
const bool linker_matches_sonames = true;
const bool linker_is_android = false;

/* Before 2.34, functions for the linker and for threads are in libraries of their own. */
const char linker_libc_parts[][16] = {LIBDL_SO, LIBPTHREAD_SO, ""};

bool linker_is_libc(const struct image *image)
{
    const char *soname = image_string(image, DT_SONAME);
    return image_names_equal(soname, LIBC_SO) || image_names_equal(soname, LIBDL_SO) ||
           image_names_equal(soname, LIBPTHREAD_SO) || image_names_equal(soname, LD_SO);
}

/* These objects are never unloaded. Before 2.34 dlsym is in libdl, which may come after libc. */
void linker_each_first_object(image_visit *visit, void *context)
{
    bool has_libc = false;
    bool has_dlsym = false;
    for (const struct link_map *map = _r_debug.r_map; map && !(has_libc && has_dlsym);
         map = map->l_next) {
        struct image image = image_of_map(map);
        visit(context, &image);
        has_libc |= image_names_equal(image_string(&image, DT_SONAME), LIBC_SO);
        has_dlsym |= linker_is_libc(&image) && image_function(&image, "dlsym");
    }
}

static void take_next(struct linker_functions *found, void *scope)
{
    __typeof__(dlsym) *find = found->own.symbol;
    found->next.open = find(scope, "dlopen");
    found->next.versioned_symbol = find(scope, "dlvsym");
    found->next.open_extended = find(scope, "dlmopen");
    found->next.close = find(scope, "dlclose");
    found->next.error = find(scope, "dlerror");
    found->next.symbol = find(scope, "dlsym");
}

/* A wrapper of any function may be calling dlsym to set itself up, so this calls none. */
void linker_find_functions(struct linker_functions *found)
{
    found->own.symbol = linker_libc_function("dlsym");
    found->own.open = linker_libc_function("dlopen");
    found->own.close = linker_libc_function("dlclose");
    found->own.open_extended = linker_libc_function("dlmopen");
    take_next(found, RTLD_NEXT);
}

void linker_chain_to(void *global_scope)
{
    take_next(linker_functions(), global_scope);
    linker_next_dlsym = linker_symbol_target();
}

void *linker_open(const struct open_call *call)
{
    void *open = linker_open_target(call);
    return call->is_extended ? ((__typeof__(dlmopen) *)open)(call->space, call->name, call->flags)
                             : ((__typeof__(dlopen) *)open)(call->name, call->flags);
}

void *linker_handle_of(const void *dynamic)
{
    Dl_info information;
    void *map;
    return dladdr1(dynamic, &information, &map, RTLD_DL_LINKMAP) ? map : NULL;
}

void linker_each_object(image_visit *visit, void *context)
{
    image_each_from(_r_debug.r_map, visit, context);
}

static int read_additions(struct dl_phdr_info *object, UNUSED size_t size, void *additions)
{
    *(uint64_t *)additions = object->dlpi_adds;
    return 1;
}

/* None has gone if the list has grown by every addition. dlmopen spoils the count of removals. */
bool linker_each_later_object(size_t known, uint64_t *mark, image_visit *visit, void *context)
{
    uint64_t before = *mark, count = 0;
    dl_iterate_phdr(read_additions, mark);
    const struct link_map *later = NULL;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        if (count++ == known)
            later = map;
    if (!before || count != known + (*mark - before))
        return false;
    image_each_from(later, visit, context);
    return true;
}
