/* The search rules of the platform's linker. The build picks one search_LIBC.c to define them. */
#pragma once

#include "lib/resolver/lookup.h"

enum search_libc {
    SEARCH_GLIBC,
    SEARCH_MUSL,
    SEARCH_BIONIC,
};

struct search_rules {
    enum search_libc libc;
    bool follows_filters; /* the linker loads DT_FILTER and DT_AUXILIARY libraries */
    bool knows_sonames;   /* a loaded object is reused for its DT_SONAME */
    bool knows_aliases;   /* a loaded object is reused for its path, and any name that found it */
    bool checks_versions; /* a load fails if a needed symbol version is absent */
    bool absolute_origin; /* $ORIGIN is absolute even for a file opened by a relative path */
    bool uses_real_paths; /* $ORIGIN and error messages have symbolic links resolved */
};

extern const struct search_rules search_rules;

/* Returns what the linker will do when its search reaches this file. */
enum lookup_verdict search_verdict(struct lookup *lookup, const struct elf_file *elf);

/* Searches for `lookup->name` in the linker's order, beginning with the loaded objects. */
void search_find(struct lookup *lookup);

/* Returns the default directories joined by ':', or NULL with errno. Do not free them. */
const char *search_default_directories(void);
