/* Works out settings that glibc's ld.so keeps to itself. Any thread may call these functions. */
#pragma once

#include "lib/formats/ld_cache.h"

/* The hardware capabilities by which ld.so picks subdirectories and entries of ld.so.cache. */
struct ldso_hwcaps {
    const char *platform;        /* $PLATFORM, or NULL */
    const char *legacy[5];       /* subdirectories such as tls, outermost first; then NULL */
    struct ld_cache_query cache; /* its `levels` also name the subdirectories of glibc-hwcaps */
};

struct ldso_hwcaps ldso_hwcaps(void);

enum ldso_feature {
    SEARCHES_HWCAPS, /* subdirectories such as glibc-hwcaps/x86-64-v3 */
    SEARCHES_LEGACY, /* subdirectories such as tls/haswell */
    REFUSES_PIE,     /* dlopen fails on a position-independent executable */
};

/*
 * Guesses from the messages inside ld.so whether it has a feature, to choose the likeliest search
 * variant. Its version would mislead: RHEL 8 reports 2.28, yet searches glibc-hwcaps.
 */
bool ldso_probably(enum ldso_feature feature);

/* Returns the default directories joined by ':', to be freed, or NULL if memory runs out. */
char *ldso_default_directories(void);

enum directory_state {
    DIRECTORY_ABSENT, /* or stat failed for lack of resources; errno tells which */
    DIRECTORY_PRESENT,
    DIRECTORY_WAS_ABSENT, /* the directory exists now, but glibc may skip it */
};

/*
 * Checks a search directory, spelt as ld.so spells it, and remembers if it is absent: glibc never
 * looks again in a directory that it once found absent. Takes no lock and does not allocate.
 */
enum directory_state ldso_check_directory(const char *directory);
