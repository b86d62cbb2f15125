/* One linker's rules. The build picks the search_LIBC.c that implements them. */
#pragma once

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
    bool knows_paths;     /* it answers to its path */
    bool knows_aliases;   /* it answers to every name that has led to it */
    bool checks_versions; /* a needed symbol version that is absent fails the load */
    bool anchors_origin;  /* the $ORIGIN of a file opened by a relative path is made absolute */
    bool uses_real_paths; /* for $ORIGIN and in messages, however the file was asked for */
};

extern const struct search_rules search_rules;

/* What the linker does on opening this file. */
enum lookup_verdict search_verdict(struct doubts *doubts, const struct elf_file *elf);

/* Searches for the name in the linker's order, beginning with what is loaded. */
void search_find(struct lookup *lookup);

/* The default directories, joined by ':', for the life of the process. NULL with errno. */
const char *search_default_directories(void);
