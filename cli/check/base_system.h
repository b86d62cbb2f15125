/*
 * What a target can be assumed to have: its C library, the JVM, and the libraries that Python's
 * manylinux and musllinux standards take for granted.
 */
#pragma once

#include "cli/jar/platform.h"

/* Tells whether `name` is a part of the target's C library, which no bundled file can replace. */
bool base_system_is_libc(const struct target *target, const char *name);

/* Returns a bit that stands for the library `name`, or 0 unless the target has that library. */
unsigned base_system_library(const struct target *target, const char *name);

/* Tells whether the C library, the JVM or one of `libraries` has a symbol. */
bool base_system_defines(const struct target *target, unsigned libraries, const char *name,
                         const char *version);

/* Returns the GLIBCXX version that any common system with the target's glibc has, or NULL. */
const char *base_system_libstdcxx(const struct target *target);

/* Returns the first release of musl that has a symbol, or NULL. */
const char *base_system_musl_release(const char *name);

/* Tells whether the target's C library may be older than `release`. Without a version it is not. */
bool base_system_is_before(const struct target *target, const char *release);
