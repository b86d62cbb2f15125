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

/* How a definition differs from the missing symbol, closest first. */
enum symbol_difference {
    DIFFERS_IN_SCOPE, /* the definition matches, but its library was loaded with RTLD_LOCAL */
    DIFFERS_IN_VERSION,
    DIFFERS_IN_ABI,
    DIFFERS_IN_LANGUAGE,
    DIFFERS_IN_VISIBILITY,
    DIFFERS_IN_PARAMETERS,
    DIFFERS_WHOLLY,
};

struct closest_symbol {
    enum symbol_difference difference;
    const char *path; /* the library that has the definition */
    char *name;       /* the definition's name, or its version for DIFFERS_IN_VERSION */
};

/* Finds the definition most like the missing symbol, in the closure and in loaded libraries. */
struct closest_symbol symbol_search_closest(const struct missing_symbol *missing,
                                            const struct process_info *process);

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
