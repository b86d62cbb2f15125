/*
 * Android 5 and 6 have no real libdl.so and no dlvsym: the linker serves libdl's functions from a
 * symbol table in its own data. This file finds that table, by reading memory alone.
 */
#pragma once

#include <link.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    DLOPEN,
    DLCLOSE,
    DLSYM,
    DLERROR,
    DLADDR,
    SYMBOL_COUNT,
};

/* The table starts with the five functions above, whose names are stored in the same order. */
static inline bool is_libdl_table(const ElfW(Sym) * symbols, const void *known_dladdr)
{
    static const unsigned char name_offsets[SYMBOL_COUNT] = {0, 7, 15, 21, 29};
    for (int i = 0; i < SYMBOL_COUNT; i++)
        if (symbols[i].st_name != name_offsets[i] || !symbols[i].st_value)
            return false;
    return symbols[DLADDR].st_value == (uintptr_t)known_dladdr;
}

/* `linker` is the mapped linker, and `known_dladdr` is the dladdr that it bound for the shim. */
static inline bool android5_find_libdl(const ElfW(Ehdr) * linker, const void *known_dladdr,
                                       void **real_dlopen, void **real_dlsym)
{
    uintptr_t base = (uintptr_t)linker;
    const ElfW(Phdr) *segments = (const void *)(base + linker->e_phoff);
    for (const ElfW(Phdr) *segment = segments; segment < segments + linker->e_phnum; segment++) {
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_W))
            continue;
        uintptr_t start = base + segment->p_vaddr;
        for (uintptr_t at = start & -sizeof(void *);
             at + SYMBOL_COUNT * sizeof(ElfW(Sym)) <= start + segment->p_memsz;
             at += sizeof(void *)) {
            const ElfW(Sym) *symbols = (const void *)at;
            if (is_libdl_table(symbols, known_dladdr)) {
                *real_dlopen = (void *)symbols[DLOPEN].st_value;
                *real_dlsym = (void *)symbols[DLSYM].st_value;
                return true;
            }
        }
    }
    return false;
}
