/*
 * Searches loaded libraries and files on disk for a symbol or symbol version that the linker could
 * not bind. Call with no lock held. The caller frees any string that is not const.
 */
#pragma once

#include "lib/evidence/file_search.h"

struct missing_symbol {
    const struct closure *closure;
    const struct closure_file *importer; /* NULL if unknown */
    const char *name;                    /* NULL if a whole version is missing */
    const char *version;                 /* NULL for an unversioned symbol */
    const char *library; /* if set, only files with a name like this one are searched */
};

/*
 * Returns the path of a library on disk that has the missing symbol, or NULL. If `dependency` is
 * not NULL, only another copy of a dependency counts, and `*dependency` is set to the copy in use.
 */
char *symbol_search_disk(const struct missing_symbol *missing, const struct process_info *process,
                         const struct closure_file **dependency);

/* Returns whether the file exports `symbol`, or defines `version` if `symbol` is NULL. */
bool symbol_search_file(const char *path, const char *symbol, const char *version);

/* Visits the exported symbols of a file, or else its hidden and static ones. */
void symbol_search_walk(const char *path, bool exported, elf_symbol_visitor *visit, void *context);

/* Returns the file of the closure that satisfies the DT_NEEDED entry `name`, or NULL. */
const struct closure_file *symbol_search_provider(const struct closure *closure, const char *name);

/* Returns whether `name` is that of any C library or of its dynamic linker. */
bool symbol_search_is_libc(const char *name);
