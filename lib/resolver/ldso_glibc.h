/* Works out settings that glibc's ld.so keeps to itself. Any thread may call these functions. */
#pragma once

#include "lib/formats/ld_cache.h"

enum {
    LDSO_MAX_LEGACY = 4
};

/* The hardware capabilities by which ld.so picks subdirectories and entries of ld.so.cache. */
struct ldso_hwcaps {
    const char *platform;                /* $PLATFORM, or NULL */
    const char *legacy[LDSO_MAX_LEGACY]; /* subdirectories such as tls, outermost first */
    unsigned legacy_count;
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

/* Returns the default directories joined by ':', for the caller to free, or NULL if memory runs
 * out. */
char *ldso_default_directories(void);

/*
 * Returns the value of $LIB, such as "lib64", for the caller to free, or NULL if memory runs out.
 */
char *ldso_lib(const char *default_directories);

enum directory_state {
    DIRECTORY_PRESENT,
    DIRECTORY_ABSENT,
    DIRECTORY_WAS_ABSENT, /* the directory exists now, but glibc may skip it */
    DIRECTORY_UNKNOWN,    /* stat failed for lack of resources, and errno says which */
};

/*
 * Checks a search directory, spelt as ld.so spells it, and remembers if it is absent: glibc never
 * looks again in a directory that it once found absent. Takes no lock and does not allocate.
 */
enum directory_state ldso_check_directory(const char *directory);
