/*
 * Android 5 and 6 have no libdl.so to read and no dlvsym to ask: the linker answers for libdl from
 * a symbol table in its own data. This finds the real functions there. It only reads memory.
 */
#pragma once

#include <link.h>
#include <stdbool.h>

/* `linker` is its mapped ELF header, and `known_dladdr` the dladdr that it gave us. */
bool builtin_table_find(const ElfW(Ehdr) * linker, const void *known_dladdr, void **real_dlopen,
                        void **real_dlsym);
