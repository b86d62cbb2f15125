/* Implements private_library.h for the command and the tests. The shim has its own version. */
#include "lib/base/private_library.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"

static void *clear_dlerror(void *result)
{
    if (!result)
        dlerror();
    return result;
}

typedef void *open_function(const char *, int);

static bool find_dlopen(void *value, const struct elf_symbol *symbol)
{
    if (equals(symbol->name, "dlopen"))
        *(uint64_t *)value = symbol->value;
    return true;
}

/*
 * Returns the C library's own dlopen. The command often runs with the shim preloaded, under a
 * policy meant for another program. dlsym would then return the shim's hook, so read libc's symbol
 * table.
 */
static open_function *real_dlopen(void)
{
    Dl_info libc;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    void *libc_function = clear_dlerror(dlsym(RTLD_DEFAULT, "jniguard_end_load"))
                              ? clear_dlerror(dlsym(RTLD_NEXT, "dladdr"))
                              : NULL;
    AUTO_ELF struct elf_file *elf =
        libc_function && dladdr(libc_function, &libc) && candidate_open(libc.dli_fname, &file)
            ? elf_read(file.fd, 0, file.size)
            : NULL;
    uint64_t value = 0;
    if (elf)
        elf_walk_symbols(elf, file.fd, ELF_DEFINED, find_dlopen, &value);
    return value ? (open_function *)((uintptr_t)libc.dli_fbase + (uintptr_t)value) : dlopen;
}

void *private_library_open(const char *name, int flags)
{
    return clear_dlerror(real_dlopen()(name, flags));
}

void *private_library_symbol(void *library, const char *name)
{
    return clear_dlerror(dlsym(library, name));
}

void private_library_close(void *library)
{
    dlclose(library);
}
