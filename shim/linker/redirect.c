#include "shim/linker/redirect.h"

#include <sys/auxv.h>
#include <sys/mman.h>

#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

/* dlerror is redirected before dlopen, so that an object can read any refusal that it gets. */
const char redirect_names[][10] = {"setuid",  "seteuid", "setreuid", "setresuid",
                                   "dlerror", "dlclose", "dlsym",    "dlvsym",
                                   "dlmopen", "dlopen",  ""};

/* These stubs in shim/hooks skip any interposer after the shim. Only glibc has libc_dlmopen. */
extern char libc_dlopen[], libc_dlmopen[] __attribute__((weak));

/* An exported hook calls the next interposer, which may be the very code that is asking. */
void *redirect_replacement(const char *name)
{
    struct image shim = image_of_shim();
    void *original = linker_libc_function(name), *hook = image_function(&shim, name);
    if (!hook || image_next_definition(linker_each_through_libc, name) == original)
        return hook ? hook : original;
    return image_names_equal(name, "dlopen")    ? libc_dlopen
           : image_names_equal(name, "dlmopen") ? libc_dlmopen
                                                : original;
}

struct redirection {
    const char *name;
    void *function;
    struct image_range relro; /* the linker has made the whole pages in this range read-only */
    bool done;
};

/* A pointer variable is redirected only if it still points at the C library's function. */
static void redirect_slot(void *context, const struct image_relocation *import)
{
    struct redirection *work = context;
    void **slot = import->slot;
    if (!image_names_equal(import->name, work->name) ||
        (import->in_data && *slot != linker_libc_function(import->name)))
        return;
    uintptr_t size = getauxval(AT_PAGESZ), page = (uintptr_t)slot & -size;
    bool is_protected = page >= (work->relro.start & -size) && page < (work->relro.end & -size);
    HOLD_LOCK;
    if (is_protected && mprotect((void *)page, size, PROT_READ | PROT_WRITE) != 0)
        return;
    atomic_store((void *_Atomic *)slot, work->function);
    work->done = true;
    if (is_protected)
        mprotect((void *)page, size, PROT_READ);
}

bool redirect_import(const struct image *image, const char *name, void *function)
{
    struct redirection work = {name, function, image_segments_at(image->dynamic, PT_GNU_RELRO, 0)};
    /* An object with text relocations is left alone, since its slots may lie in read-only code. */
    if (function && !(image_value(image, DT_FLAGS) & DF_TEXTREL) && !image_list_is_stuck)
        image_each_import(image, redirect_slot, &work);
    return work.done;
}

void redirect_deep_bound(const struct closure *closure)
{
    for (size_t i = 0; redirect_names[i][0]; i++) {
        const char *name = redirect_names[i];
        void *replacement = redirect_replacement(name);
        /* If the load includes its own wrapper of the function, the imports are meant for that. */
        EACH_FILE (file, closure) {
            struct image image = mapped_image_of(&file->id);
            if (!linker_is_libc(&image) && image_function(&image, name))
                replacement = NULL;
        }
        EACH_FILE (file, closure) {
            struct image image = mapped_image_of(&file->id);
            if (file->state == CLOSURE_NEW)
                redirect_import(&image, name, replacement);
        }
    }
}
