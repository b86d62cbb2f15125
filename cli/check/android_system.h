/*
 * Knows which of Android's libraries and symbols an app may use, and from which API level. It asks
 * the stub libraries of an NDK, if there is one, and then the table in android_symbols.txt.
 */
#pragma once

#include "lib/base/android.h"

enum {
    ANDROID_FIRST_LEVEL = 9,
    ANDROID_FIRST_64_BIT_LEVEL = 21,
    ANDROID_NEWEST_LEVEL = 36,
};

/* Selects the NDK in `directory`, or exits if it is none. For NULL, asks the environment. */
void android_system_use_ndk(const char *directory);

/* Returns the directory of the NDK in use, or NULL. */
const char *android_system_ndk(void);

/*
 * Returns the first API level at which a public library has a symbol or a symbol version, or 0 if
 * that is not known. The name "" stands for the library itself.
 */
unsigned android_system_level(const struct android_abi *abi, const char *library, const char *name);
