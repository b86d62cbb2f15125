#include "shim/linker/redirect.h"

#include <sys/auxv.h>
#include <sys/mman.h>

#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

/* dlerror precedes dlopen: an object must be able to read a refusal before it is refused. */
const char redirect_names[][10] = {"setuid",  "seteuid", "setreuid", "setresuid",
                                   "dlerror", "dlclose", "dlsym",    "dlvsym",
                                   "dlmopen", "dlopen",  ""};

/* The stubs in shim/hooks. Only glibc has the second. */
extern char libc_dlopen[], libc_dlmopen[] __attribute__((weak));

/* An exported hook goes on to the next wrapper, which may be the very code that asks. */
void *redirect_replacement(const char *name)
{
    struct image shim = image_own();
    void *original = linker_libc_function(name), *hook = image_function(&shim, name);
    if (!hook || image_next_definition(linker_each_first_object, name) == original)
        return hook ? hook : original;
    return image_names_equal(name, "dlopen")    ? libc_dlopen
           : image_names_equal(name, "dlmopen") ? libc_dlmopen
                                                : original;
}

struct redirection {
    const char *name;
    void *function;
    struct image_range relro; /* the linker made its whole pages read-only after relocation */
    bool done;
};

static void redirect_slot(void *context, const char *name, void **slot, bool is_variable)
{
    struct redirection *work = context;
    if (!image_names_equal(name, work->name) ||
        (is_variable && *slot != linker_libc_function(name)))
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
    /* Text relocations leave no promise about which pages can be written. */
    if (function && !(image_value(image, DT_FLAGS) & DF_TEXTREL) && !image_list_is_stuck)
        image_each_slot(image, redirect_slot, &work);
    return work.done;
}

void redirect_deep_bound(const struct closure *closure)
{
    for (size_t i = 0; redirect_names[i][0]; i++) {
        const char *name = redirect_names[i];
        void *replacement = redirect_replacement(name);
        /* If the load brings a wrapper of its own, the imports are meant for that. */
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
