#include "shim/linker/linker.h"

#include <dlfcn.h>
#include <unistd.h>

void *_Atomic linker_next_dlsym;
const void *linker_last_startup_object;
static struct linker_functions functions;

struct linker_functions *linker_functions(void)
{
    if (!linker_next_dlsym) {
        linker_find_functions(&functions);
        linker_next_dlsym = functions.next.symbol;
    }
    return &functions;
}

/*
 * Makes bionic run libc's constructor, by opening libc, if `environ` shows that it has not run yet.
 * Until then, getauxval can crash.
 */
void linker_start_libc(void)
{
    if (linker_is_android && !environ)
        linker_real_dlopen(linker_libc_names[0], RTLD_NOW);
}

void *linker_open_target(const struct open_call *call)
{
    const struct linker_function_set *next =
        call->skips_wrappers ? &linker_functions()->real : &linker_functions()->next;
    return call->is_extended ? next->open_extended : (void *)next->open;
}

void *linker_symbol_target(void)
{
    return linker_functions()->next.symbol;
}

void *linker_symbol(void *handle, const char *name)
{
    return atomic_load(&linker_functions()->next.symbol)(handle, name);
}

int linker_close(void *handle)
{
    return atomic_load(&linker_functions()->next.close)(handle);
}

char *linker_error(void)
{
    /* Finding dlerror with dlsym would clear the very error that the host is asking for. */
    if (!functions.next.error && !linker_is_android)
        functions.next.error = image_next_definition(linker_each_through_libc, "dlerror");
    return atomic_load(&(functions.next.error ? &functions : linker_functions())->next.error)();
}

void *linker_real_dlopen(const char *name, int flags)
{
    return atomic_load(&linker_functions()->real.open)(name, flags);
}

void *linker_real_dlsym(void *handle, const char *name)
{
    return atomic_load(&linker_functions()->real.symbol)(handle, name);
}

void linker_real_dlclose(void *handle)
{
    atomic_load (&linker_functions()->real.close)(handle);
}

void *linker_drop_error(void *result)
{
    if (!result)
        linker_error();
    return result;
}

void *linker_global_scope(void)
{
    static void *_Atomic scope;
    if (!scope)
        scope = linker_real_dlopen(NULL, RTLD_LAZY);
    return scope;
}

void *linker_lazy_target(void *handle, const char *symbol)
{
    void *scope = linker_global_scope();
    void *target = scope ? linker_drop_error(linker_real_dlsym(scope, symbol)) : NULL;
    return target ? target : linker_drop_error(linker_real_dlsym(handle, symbol));
}

struct function_search {
    const char *name;
    void *found;
};

static void look_in_libc(void *context, const struct image *image)
{
    struct function_search *search = context;
    if (!search->found && linker_is_libc(image))
        search->found = image_function(image, search->name);
}

void *linker_libc_function(const char *name)
{
    struct function_search search = {name};
    linker_each_through_libc(look_in_libc, &search);
    return search.found;
}
