/* Code in this file must not call the C library by name, since any function may be wrapped. */
#include "shim/linker/wrappers.h"

#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "shim/linker/linker.h"
#include "shim/process/lock.h"

static atomic_bool any_is_wrapped;

static bool is_allocator(const char *name)
{
    return image_names_equal(name, "malloc") || image_names_equal(name, "calloc") ||
           image_names_equal(name, "realloc") || image_names_equal(name, "free");
}

static bool is_not_dlopen(UNUSED void *unused, const char *name)
{
    return !image_names_equal(name, "dlopen") && !image_names_equal(name, "dlmopen") &&
           !image_names_equal(name, "android_dlopen_ext");
}

struct wrapper_search {
    const struct image *importer;
    const struct image *object; /* the object being examined */
    bool object_wraps;
    bool must_bypass;
};

static void check_import(void *context, const struct image_relocation *import)
{
    struct wrapper_search *search = context;
    if (image_function(search->object, import->name)) {
        any_is_wrapped = true;
        search->object_wraps |= !is_allocator(import->name);
    }
}

static void check_object(void *context, const struct image *image)
{
    struct wrapper_search *search = context;
    if (search->must_bypass || image->dynamic == image_of_shim().dynamic || linker_is_libc(image))
        return;
    search->object = image;
    search->object_wraps = false;
    image_each_import(search->importer, check_import, search);
    search->must_bypass = search->object_wraps && !image_all_imports(image, is_not_dlopen, NULL);
}

/* Returns the C library's definition, or NULL. Unlike linker_libc_function it resolves an ifunc. */
static void *find_in_libc(void *libc, const char *name)
{
    void *function = linker_drop_error(linker_real_dlsym(libc, name));
    for (size_t i = 1; !function && linker_libc_names[i][0]; i++) {
        void *part =
            linker_drop_error(linker_real_dlopen(linker_libc_names[i], RTLD_LAZY | RTLD_NOLOAD));
        function = part ? linker_drop_error(linker_real_dlsym(part, name)) : NULL;
    }
    return function;
}

struct binding {
    void *libc;
    __typeof__(mprotect) *protect;
    uintptr_t page_size;
};

/*
 * Racing threads store the same address in the slot. So that they need no lock, a RELRO page is
 * left writable afterwards, as the page would be anyway with lazy binding.
 */
static void bind_import(void *context, const struct image_relocation *import)
{
    const struct binding *binding = context;
    void *function = is_allocator(import->name) ? NULL : find_in_libc(binding->libc, import->name);
    void *page = (void *)((uintptr_t)import->slot & -binding->page_size);
    if (function && function != *import->slot &&
        binding->protect(page, binding->page_size, PROT_READ | PROT_WRITE) == 0)
        atomic_store((void *_Atomic *)import->slot, function);
}

/* Binds all imports or none: a wrapper that saw an unlock without its lock would be misled. */
void wrappers_bypass(const struct image *importer)
{
    struct wrapper_search search = {importer, NULL, false, false};
    linker_each_through_libc(check_object, &search);
    void *libc = search.must_bypass
                     ? linker_real_dlopen(linker_libc_names[0], RTLD_LAZY | RTLD_NOLOAD)
                     : NULL;
    if (!libc)
        return;
    __typeof__(getauxval) *auxiliary = linker_real_dlsym(libc, "getauxval");
    struct binding binding = {libc, linker_real_dlsym(libc, "mprotect"), auxiliary(AT_PAGESZ)};
    image_each_import(importer, bind_import, &binding);
}

void wrappers_bypass_for_shim(void)
{
    static atomic_bool done;
    if (done)
        return;
    struct image shim = image_of_shim();
    wrappers_bypass(&shim);
    done = true;
}

/* On Android, libsigchain opens libc.so under a lock, from inside libc's own constructor. */
bool wrappers_may_be_opening(const char *name)
{
    return (any_is_wrapped || linker_is_android) && image_names_equal(name, linker_libc_names[0]);
}

struct caller_check {
    const void *dynamic;
    bool past_shim;
    bool wraps_dlopen;
};

static void check_caller(void *context, const struct image *image)
{
    struct caller_check *check = context;
    check->past_shim |= image->dynamic == image_of_shim().dynamic;
    if (!check->past_shim && image->dynamic == check->dynamic && !linker_is_libc(image))
        check->wraps_dlopen = image_function(image, "dlopen") != NULL;
}

/* Returns whether the object defines dlopen and comes before the shim in the search order. */
static bool wraps_dlopen(const void *dynamic)
{
    struct caller_check check = {dynamic, false, false};
    lock_walk_begin(); /* On Android, this walk takes the linker's lock. */
    linker_each_through_libc(check_caller, &check);
    lock_walk_end();
    return check.wraps_dlopen;
}

struct backtrace {
    void *(*address_of)(void *frame);
    const void *caller;
    const void **address;
};

static int visit_frame(void *frame, void *context)
{
    struct backtrace *backtrace = context;
    const void *dynamic = image_dynamic_at(backtrace->address_of(frame));
    if (dynamic == image_of_shim().dynamic || (dynamic && wraps_dlopen(dynamic)))
        return 0;
    backtrace->caller = dynamic;
    *backtrace->address = backtrace->address_of(frame);
    return 1;
}

const void *wrappers_find_caller(const void *caller, const void **address)
{
    void *scope = caller && wraps_dlopen(caller) ? linker_global_scope() : NULL;
    if (!scope)
        return caller;
    int (*unwind)(int (*)(void *, void *), void *) =
        linker_drop_error(linker_real_dlsym(scope, "_Unwind_Backtrace"));
    struct backtrace backtrace = {linker_drop_error(linker_real_dlsym(scope, "_Unwind_GetIP")),
                                  caller, address};
    if (unwind && backtrace.address_of)
        unwind(visit_frame, &backtrace);
    return backtrace.caller;
}
