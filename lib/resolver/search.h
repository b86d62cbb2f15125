/* One linker's rules. The build picks the search_LIBC.c that implements them. */
#pragma once

#include "lib/formats/elf.h"
#include "lib/resolver/lookup.h"

enum search_libc {
    SEARCH_GLIBC,
    SEARCH_MUSL,
    SEARCH_BIONIC,
};

struct search_rules {
    enum search_libc libc;
    bool follows_filters; /* DT_FILTER and DT_AUXILIARY */
    bool knows_sonames;   /* a loaded file answers to its DT_SONAME */
    bool knows_paths;     /* it answers to its path; if not, a name with a slash is always opened */
    bool knows_aliases;   /* it answers to every name that has led to it */
    bool checks_versions; /* a needed symbol version that is absent fails the load */
    bool anchors_origin;  /* the $ORIGIN of a file opened by a relative path is made absolute */
    bool uses_real_paths; /* for $ORIGIN and in messages, however the file was asked for */
};

extern const struct search_rules search_rules;

enum search_verdict {
    SEARCH_MAPS,
    SEARCH_PASSES, /* as if it were not there */
    SEARCH_FAILS,
    SEARCH_CRASHES,
};

/* What the linker does on opening this file. */
enum search_verdict search_verdict(struct lookup *lookup, const struct elf_file *elf);

/*
 * If the linker rewrites the name of a dependency before it looks at what is loaded, adds the new
 * name to `rewritten` and returns true.
 */
bool search_rewrite_name(struct lookup *lookup, struct text *rewritten);

/* Searches for a name that nothing loaded answers to. */
void search_find(struct lookup *lookup);

/* The default directories, joined by ':', for the life of the process. NULL with errno. */
const char *search_default_directories(void);
