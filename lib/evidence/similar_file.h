/*
 * Searches directories and APKs for the file that was most likely meant when a library was not
 * found. Call with no lock held.
 */
#pragma once

#include "lib/evidence/file_search.h"
#include "lib/formats/library_names.h"

struct missing_file {
    enum {
        MISSING_FROM_JAVA_PATH, /* System.loadLibrary searched for the name */
        MISSING_AT_PATH,        /* a path was given, and `searched` is its directory */
        MISSING_FROM_LINKER_PATH,
    } lookup;
    const char *name;                     /* the file name, with no directory */
    const char *searched;                 /* the directories that were tried, joined by ':' */
    const struct closure *closure;        /* the failed load, or NULL */
    const struct closure_file *needed_by; /* NULL unless the missing file is a dependency */
};

struct similar_file {
    char *path; /* for the caller to free; NULL if nothing was found */
    enum likeness likeness;
    enum {
        SIMILAR_USABLE,
        SIMILAR_LOADED, /* in the process already, but under another SONAME or none */
        SIMILAR_DANGLING_LINK,
        SIMILAR_UNREADABLE,
        SIMILAR_WITHOUT_JNI,      /* a system library that exports no JNI function */
        SIMILAR_FOREIGN,          /* built for another platform, or not a shared library */
        SIMILAR_CLOSED_DIRECTORY, /* `path` is a searched directory that this user cannot enter */
    } kind;
    bool searched;           /* the file is in a directory that the VM or the linker tried */
    bool has_wanted_soname;  /* the file's SONAME is the name of the missing file */
    bool is_named_by_soname; /* the file's name is its SONAME, unlike a link for the compiler */
};

struct similar_file similar_file_find(const struct missing_file *missing,
                                      const struct process_info *process);

/* Tells whether the file is so surely the one that was meant that no wider search is needed. */
bool similar_file_is_convincing(const struct similar_file *file);

/* The entries lib/ABI/NAME of an Android app, for the NAME that is closest to a wanted one. */
struct apk_entries {
    enum likeness likeness; /* LIKE_NOT if there are none */
    char name[256];
    struct text own_directory; /* "base.apk!/lib/x86_64", if there is one for this process's ABI */
    bool own_is_compressed;
    struct text other_abis;    /* "x86, arm64-v8a" */
    struct text other_archive; /* the first APK that has an entry for one of `other_abis` */
};

#define AUTO_APK_ENTRIES __attribute__((cleanup(apk_entries_free)))

/* Reads `archives`, and the APKs that the `searched` directories are in. Both are joined by ':'. */
struct apk_entries similar_file_in_apks(const char *name, const char *searched,
                                        const char *archives);
void apk_entries_free(struct apk_entries *entries);
