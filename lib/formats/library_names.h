/* What the names of libraries and their versions tell, and how two of them differ. No locks. */
#pragma once

#include "lib/base/words.h"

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

/* Whether it ends in ".so", with or without a version behind. */
bool library_is_named_so(const char *name);

/* Whether a word of a library's name is a system, a C library or a processor. */
bool library_is_platform_word(struct piece word);

/* Whether a dependency of this name is that C library or its linker. */
bool library_names_glibc(const char *name);
bool library_names_musl(const char *name);

/* Whether `one` is the later, taking runs of digits as numbers: GLIBC_2.10 follows GLIBC_2.9. */
bool library_version_is_later(const char *one, const char *other);
