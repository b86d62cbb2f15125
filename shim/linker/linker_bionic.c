/*
 * bionic takes a call's namespace from its return address. From Android 8, the __loader_ functions
 * accept that address as an argument. On Android 7, only a jump from the stub preserves it.
 */
#include "shim/linker/linker_bionic.h"

#include <dlfcn.h>
#include <sys/auxv.h>

#include "shim/linker/android5_libdl.h"

void *loader_open(const char *, int, const void *) MAY_BE_ABSENT("__loader_dlopen");
void *loader_open_extended(const char *, int, const void *, const void *)
    MAY_BE_ABSENT("__loader_android_dlopen_ext");
void *loader_symbol(void *, const char *, const void *) MAY_BE_ABSENT("__loader_dlsym");
int loader_iterate(int (*)(struct dl_phdr_info *, size_t, void *), void *)
    MAY_BE_ABSENT("__loader_dl_iterate_phdr");
void *versioned_symbol(void *, const char *, const char *) MAY_BE_ABSENT("dlvsym");

typedef void *open_function(const char *, int);
typedef void *symbol_function(void *, const char *);

const char linker_libc_names[][16] = {"libc.so", ""};
const bool linker_is_android = true;

static void *_Atomic libdl;

/* Android 7's dlvsym normally finds libdl first. If it finds the shim's hook, that is skipped. */
static void *find_with_dlvsym(const char *name, const void *ours)
{
    void *function = versioned_symbol(RTLD_DEFAULT, name, "LIBC");
    return function == ours ? versioned_symbol(RTLD_NEXT, name, "LIBC") : function;
}

/*
 * Opens libdl and returns its dlsym, or NULL. The shim's hooks hide both functions, so Android 8
 * and later, Android 7, and Android 5 and 6 each need their own way to reach them.
 */
static symbol_function *open_libdl(void)
{
    if (loader_open) {
        libdl = loader_open("libdl.so", RTLD_NOW, open_libdl);
        return loader_symbol(libdl, "dlsym", open_libdl);
    }
    void *open = NULL;
    void *symbol = NULL;
    if (versioned_symbol) {
        open = find_with_dlvsym("dlopen", dlopen);
        symbol = find_with_dlvsym("dlsym", dlsym);
    } else {
        android5_find_libdl((const void *)getauxval(AT_BASE), dladdr, &open, &symbol);
    }
    if (open && symbol)
        libdl = ((open_function *)open)("libdl.so", RTLD_NOW);
    return libdl ? symbol : NULL;
}

/* Replaces every dl* function under an unknown linker, so that each call fails cleanly. */
static void *unavailable(void)
{
    return NULL;
}

/* Before Android 8, RTLD_NEXT usually finds nothing, and the error that it leaves is cleared. */
#define FIND(member, name)                                                                         \
    do {                                                                                           \
        found->real.member = find ? find(libdl, name) : (void *)unavailable;                       \
        void *next = find ? find(RTLD_NEXT, name) : (void *)unavailable;                           \
        if (!next)                                                                                 \
            atomic_load (&found->real.error)();                                                    \
        found->next.member = next ? next : (void *)found->real.member;                             \
    } while (0)

/* The process's first hook calls this function, so the host has no pending dlerror to lose. */
void linker_find_functions(struct linker_functions *found)
{
    symbol_function *find = open_libdl();
    FIND(error, "dlerror");
    FIND(open, "dlopen");
    FIND(open_extended, "android_dlopen_ext");
    FIND(symbol, "dlsym");
    FIND(close, "dlclose");
}

void *bionic_function(const char *name)
{
    linker_functions();
    return linker_real_dlsym(libdl, name);
}

bool bionic_needs_jump(void)
{
    return !loader_open && versioned_symbol;
}

void *bionic_open(const struct open_call *call)
{
    struct linker_functions *real = linker_functions();
    /* An interposer after the shim hides the true caller anyway, so it is called plainly. */
    if (loader_open && linker_open_target(call) ==
                           (call->is_extended ? real->real.open_extended : (void *)real->real.open))
        return loader_open_extended(call->name, call->flags, call->extension, call->caller);
    if (call->is_extended)
        return ((bionic_open_extended *)real->next.open_extended)(call->name, call->flags,
                                                                  call->extension);
    return ((open_function *)linker_open_target(call))(call->name, call->flags);
}

/* Visits every object, since a DF_1_GLOBAL one such as libsigchain overrides libc from anywhere. */
void linker_each_through_libc(image_visit *visit, void *context)
{
    image_each_by(loader_iterate ? loader_iterate : dl_iterate_phdr, visit, context);
}

bool linker_is_libc(const struct image *image)
{
    const char *soname = image_string(image, DT_SONAME);
    return image_names_equal(soname, "libc.so") || image_names_equal(soname, "libdl.so");
}
