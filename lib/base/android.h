/* What is true of every Android system, by name alone. Nothing here touches a file. */
#pragma once

#include <stdbool.h>

/* Whether a real path lies on one of the platform's read-only partitions. */
bool android_is_platform_path(const char *path);

/* Whether the NDK offers a library of this name, which every app may then load. */
bool android_is_public_library(const char *name);

/* Whether a real path is ART itself; whether it is named as ART names its compiled code. */
bool android_is_runtime(const char *path);
bool android_is_compiled_code(const char *path);

/* Whether ART loads a library of this name itself, for the boot classes, as it starts. */
bool android_is_boot_library(const char *name);

/* Whether it is the one among those that has the natives of java.lang. */
bool android_is_class_library(const char *name);

struct android_abi {
    char name[12];
    unsigned machine;
    unsigned bits;
};

/* The ABI of this name, and the current one for this processor. NULL if there is none. */
const struct android_abi *android_abi_named(const char *name);
const struct android_abi *android_abi_of(unsigned machine, unsigned bits);
