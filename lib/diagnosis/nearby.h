/* The nearest thing to a file that was not found. */
#pragma once

#include "lib/diagnosis/crawl.h"
#include "lib/formats/library_names.h"

struct missing_file {
    enum {
        MISSING_FROM_JAVA_PATH, /* System.loadLibrary */
        MISSING_AT_PATH,        /* `searched` is its directory */
        MISSING_FROM_LINKER_PATH,
    } way;
    const char *name;                  /* with no directory */
    const char *searched;              /* joined by ':' */
    const struct closure *closure;     /* or NULL */
    const struct closure_file *needer; /* or NULL */
    enum crawl_effort effort;
};

enum near_state {
    NEAR_USABLE,
    NEAR_DANGLING,
    NEAR_UNREADABLE,
    NEAR_FOREIGN, /* another system's or processor's, or no shared library */
};

struct near_miss {
    char *path; /* NULL if there is none; "a.jar!/libx.so" if it is packed */
    enum likeness likeness;
    enum near_state state;
    bool searched; /* its directory was */
    bool packed;
    bool loaded;
    bool answers;      /* its SONAME is the name that was wanted */
    bool has_own_name; /* its SONAME is the file's name, so it is no link for compilers */
    bool lacks_jni;    /* a library of the system, where Java asked for one by name */
    bool cut_short;
};

/* nearby.c searches. The caller frees `path`. */
struct near_miss nearby_find(const struct missing_file *missing, const struct surroundings *around);

/* near_miss.c searches that way, and adds "; ", what was found and the remedy. */
void near_miss_add(struct text *message, const struct missing_file *missing,
                   const struct surroundings *around);
