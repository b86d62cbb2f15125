#include "shim/linker/linker.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <stdatomic.h>
#include <string.h>

#include "shim/hooks/entry.h"
#include "shim/linker/direct.h"
#include "shim/linker/search_path_glibc.h"
#include "shim/load/load.h"

typedef void *open_function(const char *, int);
typedef void *open_in_function(Lmid_t, const char *, int);
typedef void *symbol_function(void *, const char *);
typedef int close_function(void *);
typedef char *error_function(void);

const char linker_libc_name[] = LIBC_SO;
const bool linker_matches_sonames = true;
const bool linker_is_android = false;
void *_Atomic linker_next_dlsym;

static void *_Atomic next_dlopen, *_Atomic next_dlmopen, *_Atomic next_dlclose;
static void *_Atomic next_dlerror;
static void *_Atomic libc_dlopen, *_Atomic libc_dlsym, *_Atomic libc_dlclose;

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
        struct image image = {map->l_name, map->l_addr, map->l_ld};
        visit(context, &image);
        has_libc |= image_names_equal(image_string(&image, DT_SONAME), LIBC_SO);
        has_dlsym |= linker_is_libc(&image) && image_function(&image, "dlsym");
    }
}

static void find_libc_functions(void *unused, const struct image *image)
{
    (void)unused;
    if (!linker_is_libc(image) || !image_function(image, "dlsym"))
        return;
    libc_dlsym = image_function(image, "dlsym");
    libc_dlopen = image_function(image, "dlopen");
    libc_dlclose = image_function(image, "dlclose");
}

/*
 * A wrapper of any function may be calling dlsym to set itself up, so this calls nothing that can
 * be wrapped. Racing threads store the same values.
 */
static void find_functions(void)
{
    if (linker_next_dlsym)
        return;
    linker_each_first_object(find_libc_functions, NULL);
    symbol_function *find = libc_dlsym;
    next_dlopen = find(RTLD_NEXT, "dlopen");
    next_dlmopen = find(RTLD_NEXT, "dlmopen");
    next_dlclose = find(RTLD_NEXT, "dlclose");
    next_dlerror = find(RTLD_NEXT, "dlerror");
    linker_next_dlsym = find(RTLD_NEXT, "dlsym");
}

void linker_chain_to(void *global_scope)
{
    next_dlopen = linker_own_symbol(global_scope, "dlopen");
    next_dlmopen = linker_own_symbol(global_scope, "dlmopen");
    next_dlclose = linker_own_symbol(global_scope, "dlclose");
    next_dlerror = linker_own_symbol(global_scope, "dlerror");
    linker_next_dlsym = linker_own_symbol(global_scope, "dlsym");
}

void *hook_dlmopen(struct hook_call *call)
{
    direct_bind_shim();
    struct open_call open = {
        .name = call->argument[1],
        .flags = (int)(intptr_t)call->argument[2],
        .caller = call->caller,
        .names_space = true,
        .space = (intptr_t)call->argument[0],
        .out_of_sight = (Lmid_t)call->argument[0] != LM_ID_BASE,
        .maps_anew = (Lmid_t)call->argument[0] == LM_ID_NEWLM,
    };
    return load_run(&open, &call->result);
}

void *linker_open_target(const struct open_call *call)
{
    find_functions();
    return call->names_space ? next_dlmopen : next_dlopen;
}

void *linker_open(const struct open_call *call)
{
    void *function = linker_open_target(call);
    if (call->names_space)
        return ((open_in_function *)function)(call->space, call->name, call->flags);
    return ((open_function *)function)(call->name, call->flags);
}

/* Even a search that finds nothing counts: the linker remembers which directories were absent. */
bool linker_needs_real_caller(const struct open_call *call, const void *caller)
{
    return call->caller_out_of_sight || strstr(call->name, "$ORIGIN") ||
           strstr(call->name, "${ORIGIN}") ||
           (!strchr(call->name, '/') && !search_path_is_ours(caller));
}

void *linker_symbol_target(void)
{
    find_functions();
    return linker_next_dlsym;
}

void *linker_symbol(void *handle, const char *name)
{
    return ((symbol_function *)linker_symbol_target())(handle, name);
}

int linker_close(void *handle)
{
    find_functions();
    return ((close_function *)next_dlclose)(handle);
}

char *linker_error(void)
{
    /* Looking it up with dlsym would clear the very error that is wanted. */
    if (!next_dlerror)
        next_dlerror = image_next_definition(linker_each_first_object, "dlerror");
    return ((error_function *)next_dlerror)();
}

void *linker_own_open(const char *name, int flags)
{
    find_functions();
    return ((open_function *)libc_dlopen)(name, flags);
}

void *linker_own_symbol(void *handle, const char *name)
{
    find_functions();
    return ((symbol_function *)libc_dlsym)(handle, name);
}

void linker_own_close(void *handle)
{
    ((close_function *)libc_dlclose)(handle);
}

static bool defines(void *handle, const char *symbol, const char *version)
{
    if (linker_own_symbol(handle, symbol) || (version && dlvsym(handle, symbol, version)))
        return true;
    linker_error();
    return false;
}

bool linker_can_bind(void *handle, const char *symbol, const char *version)
{
    /* RTLD_DEFAULT would search the same scope, but would pin the defining library in memory. */
    static void *_Atomic global_scope;
    if (defines(handle, symbol, version))
        return true;
    if (!global_scope)
        global_scope = linker_own_open(NULL, RTLD_LAZY);
    return !global_scope || defines(global_scope, symbol, version);
}

const void *linker_dynamic_of(void *handle)
{
    /* A handle is its link map. dlinfo would say the same, and clear a pending error. */
    return ((const struct link_map *)handle)->l_ld;
}

void *linker_handle_of(const void *dynamic)
{
    Dl_info information;
    void *map;
    return dladdr1(dynamic, &information, &map, RTLD_DL_LINKMAP) ? map : NULL;
}

void linker_each_object(image_visit *visit, void *context)
{
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        visit(context, &(struct image){map->l_name, map->l_addr, map->l_ld});
}
