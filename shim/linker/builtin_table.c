#include "shim/linker/builtin_table.h"

#include <stdint.h>

enum {
    DLOPEN,
    DLCLOSE,
    DLSYM,
    DLERROR,
    DLADDR,
    COUNT,
};

/* The table starts with these five, and their names follow each other in this order. */
static bool is_the_table(const ElfW(Sym) * symbols, const void *known_dladdr)
{
    static const unsigned char name_offsets[COUNT] = {0, 7, 15, 21, 29};
    for (int i = 0; i < COUNT; i++)
        if (symbols[i].st_name != name_offsets[i] || !symbols[i].st_value)
            return false;
    return symbols[DLADDR].st_value == (uintptr_t)known_dladdr;
}

bool builtin_table_find(const ElfW(Ehdr) * linker, const void *known_dladdr, void **real_dlopen,
                        void **real_dlsym)
{
    uintptr_t base = (uintptr_t)linker;
    const ElfW(Phdr) *segments = (const void *)(base + linker->e_phoff);
    for (const ElfW(Phdr) *segment = segments; segment < segments + linker->e_phnum; segment++) {
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_W))
            continue;
        uintptr_t start = base + segment->p_vaddr;
        for (uintptr_t at = start & -sizeof(void *);
             at + COUNT * sizeof(ElfW(Sym)) <= start + segment->p_memsz; at += sizeof(void *)) {
            const ElfW(Sym) *symbols = (const void *)at;
            if (is_the_table(symbols, known_dladdr)) {
                *real_dlopen = (void *)symbols[DLOPEN].st_value;
                *real_dlsym = (void *)symbols[DLSYM].st_value;
                return true;
            }
        }
    }
    return false;
}
