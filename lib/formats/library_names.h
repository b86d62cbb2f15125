/* Classifies and compares the names of libraries and of symbol versions. No locks. */
#pragma once

#include "lib/base/string_util.h"

/* How two library file names differ, from the smallest difference to the largest. */
enum likeness {
    LIKE_EXACTLY,
    LIKE_IN_SPELLING, /* letter case, blanks, '-' for '_' */
    LIKE_IN_PREFIX,   /* foo.so and libfoo.so */
    LIKE_IN_VERSION,  /* libfoo.so.1 and libfoo.so.2, or libfoo.so */
    LIKE_IN_TAG,      /* libfoo-1.2.so, libfoo_java455.so, libfoo-linux-x86_64.so */
    LIKE_IN_SUFFIX,   /* libfoo, foo.dll, libfoo.dylib, libfoo.a, libfoo.so.gz */
    LIKE_NOT,
};

enum likeness library_similarity(const char *wanted, const char *found);

/*
 * Tells whether `name` has a library's suffix on any system. A search inside the host must open no
 * other file, because closing a file drops the process's POSIX locks on it.
 */
bool library_has_suffix(const char *name);

/* Tells whether `name` ends in ".so", or in ".so" and a version number. */
bool library_is_named_so(const char *name);

/* Tells whether one word of a library's name is an operating system, a C library or a processor. */
bool library_is_platform_word(struct piece word);

/* Tell whether a DT_NEEDED name is the C library or the dynamic linker of glibc, or of musl. */
bool library_names_glibc(const char *name);
bool library_names_musl(const char *name);

/* Tells whether `one` is the later version. Digits are numbers: GLIBC_2.10 follows GLIBC_2.9. */
bool library_version_is_later(const char *one, const char *other);
