/* Recognises the paths, libraries and ABIs of Android by name. Nothing here touches a file. */
#pragma once

#include <stdbool.h>

/* Returns whether a real path is on one of Android's read-only partitions, such as /system. */
bool android_is_platform_path(const char *path);

/* Returns whether every app may load the system library of this name, such as liblog.so. */
bool android_is_public_library(const char *name);

/* Returns whether a real path is the platform's libart.so. */
bool android_is_runtime(const char *path);

/* Returns whether a path ends in .oat, .odex or .dex, as the code that ART compiles does. */
bool android_is_compiled_code(const char *path);

/* Returns whether ART loads the library of this name at start-up, for the boot classes. */
bool android_is_boot_library(const char *name);

/* Returns whether the library of this name holds the native methods of java.lang. */
bool android_is_class_library(const char *name);

/* Tells whether a class or member has the kind of name that R8 makes up, such as "a" or "k0". */
bool android_looks_renamed(const char *name);

struct android_abi {
    char name[12];
    unsigned machine;
    unsigned bits;
};

/* Where two ABIs share a machine, the newer comes first so that android_abi_of finds it. */
extern const struct android_abi android_abis[8];

#define EACH_ABI(item)                                                                             \
    for (const struct android_abi *(item) = android_abis;                                          \
         (item) < android_abis + sizeof android_abis / sizeof *android_abis; (item)++)

/* Look up an ABI by its name, or by ELF machine and word size. Both return NULL if none fits. */
const struct android_abi *android_abi_named(const char *name);
const struct android_abi *android_abi_of(unsigned machine, unsigned bits);
