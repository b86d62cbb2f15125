/* How the name of a library's file differs from another that may mean the same. No locks. */
#pragma once

#include <stdbool.h>

/* From the closest down. */
enum likeness {
    LIKE_EXACTLY,
    LIKE_IN_SPELLING, /* letter case, blanks, '-' for '_' */
    LIKE_IN_PREFIX,   /* foo.so and libfoo.so */
    LIKE_IN_VERSION,  /* libfoo.so.1 and libfoo.so.2, or libfoo.so */
    LIKE_IN_TAG,      /* libfoo-1.2.so, libfoo_java455.so, libfoo-linux-x86_64.so */
    LIKE_IN_SUFFIX,   /* libfoo, foo.dll, libfoo.dylib, libfoo.a, libfoo.so.gz */
    LIKE_NOT,
};

enum likeness library_likeness(const char *wanted, const char *found);

/*
 * Whether it ends as a library's name does, on any system. A search may open no other file: closing
 * one drops the locks that the process holds on it.
 */
bool library_has_suffix(const char *name);
