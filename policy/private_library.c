/* private_library.h outside the shim. */
#include "lib/base/private_library.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"

static void *without_error(void *result)
{
    if (!result)
        dlerror();
    return result;
}

typedef void *open_function(const char *, int);

static bool note_dlopen(void *value, const struct elf_symbol *symbol)
{
    if (equals(symbol->name, "dlopen"))
        *(uint64_t *)value = symbol->value;
    return true;
}

/*
 * The command often runs where the shim is preloaded, under a policy meant for another program.
 * dlsym would give it the policed function, so it reads the C library's symbol table.
 */
static open_function *linkers_own_dlopen(void)
{
    Dl_info home;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    void *neighbour = without_error(dlsym(RTLD_DEFAULT, "jniguard_end_load"))
                          ? without_error(dlsym(RTLD_NEXT, "dladdr"))
                          : NULL;
    AUTO_ELF struct elf_file *elf =
        neighbour && dladdr(neighbour, &home) && candidate_open(home.dli_fname, &file)
            ? elf_read(file.fd, 0, file.size)
            : NULL;
    uint64_t value = 0;
    if (elf)
        elf_walk_symbols(elf, file.fd, ELF_DEFINED, note_dlopen, &value);
    return value ? (open_function *)((uintptr_t)home.dli_fbase + (uintptr_t)value) : dlopen;
}

void *private_library_open(const char *name, int flags)
{
    return without_error(linkers_own_dlopen()(name, flags));
}

void *private_library_symbol(void *library, const char *name)
{
    return without_error(dlsym(library, name));
}

void private_library_close(void *library)
{
    dlclose(library);
}
