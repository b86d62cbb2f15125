/* Finds glibc's real dl* functions, and reads its lists of loaded objects. */
#include "shim/linker/linker.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <pthread.h>

#include "lib/base/path.h"

/* Before glibc 2.34, the dl* and pthread functions are in libraries of their own. */
const char linker_libc_names[][16] = {LIBC_SO, LIBDL_SO, LIBPTHREAD_SO, ""};
const bool linker_is_android = false;

bool linker_is_libc(const struct image *image)
{
    const char *soname = image_string(image, DT_SONAME);
    return image_names_equal(soname, LIBC_SO) || image_names_equal(soname, LIBDL_SO) ||
           image_names_equal(soname, LIBPTHREAD_SO) || image_names_equal(soname, LD_SO);
}

/* Needs no lock, since start-up objects stay mapped. Before 2.34, libdl may come after libc. */
void linker_each_through_libc(image_visit *visit, void *context)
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

static void find_next_functions(struct linker_functions *found, void *scope)
{
    __typeof__(dlsym) *find = found->real.symbol;
    found->next.open = find(scope, "dlopen");
    found->next.versioned_symbol = find(scope, "dlvsym");
    found->next.open_extended = find(scope, "dlmopen");
    found->next.close = find(scope, "dlclose");
    found->next.error = find(scope, "dlerror");
    found->next.symbol = find(scope, "dlsym");
}

/* Calls no function by name, since any function's wrapper may be calling dlsym to set itself up. */
void linker_find_functions(struct linker_functions *found)
{
    found->real.symbol = linker_libc_function("dlsym");
    found->real.open = linker_libc_function("dlopen");
    found->real.close = linker_libc_function("dlclose");
    found->real.open_extended = linker_libc_function("dlmopen");
    find_next_functions(found, RTLD_NEXT);
}

void linker_chain_to(void *global_scope)
{
    find_next_functions(linker_functions(), global_scope);
    linker_next_dlsym = linker_symbol_target();
}

void *linker_handle_of(const void *dynamic)
{
    Dl_info information;
    void *map;
    return dladdr1(dynamic, &information, &map, RTLD_DL_LINKMAP) ? map : NULL;
}

static void each_from(const struct link_map *map, image_visit *visit, void *context)
{
    for (; map; map = map->l_next) {
        struct image image = image_of_map(map);
        visit(context, &image);
    }
}

void linker_each_object(image_visit *visit, void *context)
{
    each_from(_r_debug.r_map, visit, context);
}

enum {
    MAX_NAMESPACES = 16
};

/*
 * glibc publishes its dlmopen namespaces only from 2.35, and its lock never, so the shim reads the
 * private _rtld_global. That starts with an array of namespaces, each of which starts with its
 * first link_map. These fields follow the array.
 */
struct after_namespaces {
    size_t used;
    pthread_mutex_t load_lock;
    pthread_mutex_t list_lock;
};

/*
 * Returns the array of namespaces and the size of one, which varies by release. Returns NULL if no
 * size gives a plausible layout; objects in dlmopen namespaces then go unnoticed.
 */
static const char *find_namespaces(size_t *size)
{
    const struct link_map *map = _r_debug.r_map;
    while (map && map->l_addr != _r_debug.r_ldbase)
        map = map->l_next;
    struct image linker = map ? image_of_map(map) : (struct image){0};
    const ElfW(Sym) *symbol = image_symbol(&linker, "_rtld_global", NULL);
    const char *start = symbol ? (const char *)(linker.base + symbol->st_value) : NULL;
    if (!start || *(void *const *)start != _r_debug.r_map)
        return NULL;
    size_t largest = (symbol->st_size - sizeof(struct after_namespaces)) / MAX_NAMESPACES;
    for (*size = sizeof(void *); *size <= largest; *size += sizeof(void *)) {
        const struct after_namespaces *after = (const void *)(start + MAX_NAMESPACES * *size);
        if (after->used >= 1 && after->used <= MAX_NAMESPACES &&
            after->load_lock.__data.__kind == PTHREAD_MUTEX_RECURSIVE &&
            after->list_lock.__data.__kind == PTHREAD_MUTEX_RECURSIVE)
            return start;
    }
    return NULL;
}

void linker_each_foreign_object(image_visit *visit, void *context)
{
    static const char *start; /* glibc's lock on its list guards `start` and `size` */
    static size_t size;
    if (!start)
        start = find_namespaces(&size);
    for (size_t i = 1; start && i < MAX_NAMESPACES; i++)
        each_from(*(void *const *)(start + i * size), visit, context);
}

/* In the child of a fork, glibc resets load_lock but leaves list_lock as it was. */
static void check_lock_in_child(void)
{
    size_t size;
    const char *start = find_namespaces(&size);
    const struct after_namespaces *after =
        start ? (const void *)(start + MAX_NAMESPACES * size) : NULL;
    image_list_is_stuck = after && after->list_lock.__data.__lock != 0;
}

__attribute__((constructor)) static void record_startup(void)
{
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        linker_last_startup_object = map->l_ld;
    pthread_atfork(NULL, NULL, check_lock_in_child);
}

/* The list can be read without its lock at exit, because glibc then unloads nothing. */
bool linker_has_unusual_object(void)
{
    bool is_later = false;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next) {
        if (is_later && !path_is_in_system_lib(map->l_name))
            return true;
        is_later |= map->l_ld == linker_last_startup_object;
    }
    return false;
}
