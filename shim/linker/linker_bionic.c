/*
 * bionic's linker takes a call's namespace from its return address. From Android 8 the __loader_
 * functions accept that address as an argument; on 7 only a jump from the stub preserves it.
 */
#include "shim/linker/linker.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "shim/hooks/entry.h"
#include "shim/linker/bionic.h"
#include "shim/linker/builtin_table.h"
#include "shim/linker/direct.h"
#include "shim/linker/error.h"
#include "shim/load/load.h"

#define MAY_BE_ABSENT(name) __asm__(name) __attribute__((weak, visibility("default")))

void *loader_open(const char *, int, const void *) MAY_BE_ABSENT("__loader_dlopen");
void *loader_open_extended(const char *, int, const void *, const void *)
    MAY_BE_ABSENT("__loader_android_dlopen_ext");
void *loader_symbol(void *, const char *, const void *) MAY_BE_ABSENT("__loader_dlsym");
int loader_iterate(int (*)(struct dl_phdr_info *, size_t, void *), void *)
    MAY_BE_ABSENT("__loader_dl_iterate_phdr");
void *versioned_symbol(void *, const char *, const char *) MAY_BE_ABSENT("dlvsym");

typedef void *open_function(const char *, int);
typedef void *open_extended_function(const char *, int, const void *);
typedef void *symbol_function(void *, const char *);
typedef int close_function(void *);
typedef char *error_function(void);

/* libdl's own function, and the next after the shim: the same, unless an interposer is chained. */
struct function {
    void *_Atomic own;
    void *_Atomic next;
};

const char linker_libc_name[] = "libc.so";
const bool linker_matches_sonames = true;
const bool linker_is_android = true;
void *_Atomic linker_next_dlsym;

static struct function real_open, real_open_extended, real_symbol, real_close, real_error;
static void *_Atomic libdl;

/* libdl comes first in Android 7's search order. Where the shim does, it must be passed over. */
static void *by_version(const char *name, const void *ours)
{
    void *function = versioned_symbol(RTLD_DEFAULT, name, "LIBC");
    return function == ours ? versioned_symbol(RTLD_NEXT, name, "LIBC") : function;
}

/* The shim's own dlopen and dlsym hide libdl's, so each release needs another way to them. */
static symbol_function *open_libdl(void)
{
    if (loader_open) {
        libdl = loader_open("libdl.so", RTLD_NOW, open_libdl);
        return loader_symbol(libdl, "dlsym", open_libdl);
    }
    void *open = NULL;
    void *symbol = NULL;
    if (versioned_symbol) {
        open = by_version("dlopen", dlopen);
        symbol = by_version("dlsym", dlsym);
    } else {
        builtin_table_find((const void *)getauxval(AT_BASE), dladdr, &open, &symbol);
    }
    if (open && symbol)
        libdl = ((open_function *)open)("libdl.so", RTLD_NOW);
    return libdl ? symbol : NULL;
}

/* Stands in for every function under a linker that is none of those. Each call then fails. */
static void *unavailable(void)
{
    return NULL;
}

/* Before Android 8 nothing follows the shim as a rule, and the failed look-up leaves an error. */
static void find_function(struct function *function, symbol_function *find, const char *name)
{
    function->own = find ? find(libdl, name) : (void *)unavailable;
    void *next = find ? find(RTLD_NEXT, name) : function->own;
    if (!next)
        ((error_function *)real_error.own)();
    function->next = next ? next : function->own;
}

/* It runs in the first hook of all, so no error can be pending. Racing threads store the same. */
static void find_functions(void)
{
    if (linker_next_dlsym)
        return;
    symbol_function *find = open_libdl();
    find_function(&real_error, find, "dlerror");
    find_function(&real_open, find, "dlopen");
    find_function(&real_open_extended, find, "android_dlopen_ext");
    find_function(&real_symbol, find, "dlsym");
    find_function(&real_close, find, "dlclose");
    linker_next_dlsym = real_symbol.next;
}

void *bionic_function(const char *name)
{
    find_functions();
    return linker_own_symbol(libdl, name);
}

void *hook_android_dlopen_ext(struct hook_call *call)
{
    direct_bind_shim();
    const struct bionic_extension *extension = call->argument[2];
    uint64_t flags = extension ? extension->flags : 0;
    struct open_call open = {
        .name = call->argument[0],
        .flags = (int)(intptr_t)call->argument[1],
        .caller = call->caller,
        .is_extended = true,
        .extension = extension,
        .names_space = flags & BIONIC_USE_NAMESPACE,
        .space = flags & BIONIC_USE_NAMESPACE ? bionic_space_of(extension->library_namespace) : 0,
        .maps_anew = flags & BIONIC_FORCE_LOAD,
        .by_descriptor = flags & BIONIC_USE_FD,
        .fd = flags & BIONIC_USE_FD ? extension->library_fd : -1,
        .offset = flags & BIONIC_USE_FD_OFFSET ? (uint64_t)extension->library_offset : 0,
    };
    return load_run(&open, &call->result);
}

/* Opening it runs its constructor, as the load itself would. Until then getauxval can crash. */
void linker_start_libc(void)
{
    if (!environ)
        linker_own_open(linker_libc_name, RTLD_NOW);
}

static const struct function *function_for(const struct open_call *call)
{
    find_functions();
    return call->is_extended ? &real_open_extended : &real_open;
}

void *linker_open_target(const struct open_call *call)
{
    return function_for(call)->next;
}

bool linker_needs_real_caller(const struct open_call *call, const void *caller)
{
    (void)caller;
    /* Only on Android 7. Even a call that names its namespace has the caller in its error text. */
    return !loader_open && versioned_symbol &&
           (!strchr(call->name, '/') || bionic_has_namespaces());
}

static void *open_as_caller(const struct open_call *call)
{
    const struct function *function = function_for(call);
    /* A chained interposer makes itself the caller, with or without the shim. */
    if (loader_open && function->next == function->own)
        return loader_open_extended(call->name, call->flags, call->extension, call->caller);
    if (call->is_extended)
        return ((open_extended_function *)function->next)(call->name, call->flags, call->extension);
    return ((open_function *)function->next)(call->name, call->flags);
}

void *linker_open(const struct open_call *call)
{
    return bionic_open_and_place(call, open_as_caller);
}

void *bionic_look_again(intptr_t space, const char *name)
{
    struct bionic_extension extension = {.flags = space ? BIONIC_USE_NAMESPACE : 0,
                                         .library_namespace = bionic_namespace_of(space)};
    AUTO_TEXT struct text pending = {0};
    error_peek(&pending);
    void *handle = ((open_extended_function *)real_open_extended.own)(name, RTLD_NOW | RTLD_NOLOAD,
                                                                      &extension);
    if (handle)
        linker_own_close(handle);
    else
        bionic_restore_error(&pending);
    return handle;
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
    return ((close_function *)real_close.next)(handle);
}

char *linker_error(void)
{
    find_functions();
    return ((error_function *)real_error.next)();
}

char *bionic_own_error(void)
{
    find_functions();
    return ((error_function *)real_error.own)();
}

void *linker_own_open(const char *name, int flags)
{
    find_functions();
    return ((open_function *)real_open.own)(name, flags);
}

void *linker_own_symbol(void *handle, const char *name)
{
    find_functions();
    return ((symbol_function *)real_symbol.own)(handle, name);
}

void linker_own_close(void *handle)
{
    ((close_function *)real_close.own)(handle);
}

/* bionic binds every import while it loads, whatever the flags say. */
bool linker_can_bind(void *handle, const char *symbol, const char *version)
{
    (void)handle;
    (void)symbol;
    (void)version;
    return true;
}

struct visitor {
    image_visit *visit;
    void *context;
};

/* The linker and the vDSO come first in bionic's list, where the index expects the program. */
static void visit_file(void *context, const struct image *image)
{
    const struct visitor *visitor = context;
    bool is_vdso = image->name[0] == '[';
    if (!is_vdso && image->base != getauxval(AT_BASE))
        visitor->visit(visitor->context, image);
}

void linker_each_object(image_visit *visit, void *context)
{
    image_each(visit_file, &(struct visitor){visit, context});
}

static int visit_any(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct visitor *visitor = context;
    struct image image = image_of(object);
    visitor->visit(visitor->context, &image);
    return 0;
}

/* All of them: an object that is marked global, as libsigchain is, precedes libc from anywhere. */
void linker_each_first_object(image_visit *visit, void *context)
{
    (loader_iterate ? loader_iterate : dl_iterate_phdr)(visit_any,
                                                        &(struct visitor){visit, context});
}

bool linker_is_libc(const struct image *image)
{
    const char *soname = image_string(image, DT_SONAME);
    return image_names_equal(soname, "libc.so") || image_names_equal(soname, "libdl.so");
}
