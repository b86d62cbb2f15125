/* What is true of every Android system, by name alone. Nothing here touches a file. */
#ifndef BASE_ANDROID_H
#define BASE_ANDROID_H

#include <stdbool.h>

/* Whether a real path lies on one of the platform's read-only partitions. */
bool android_is_platform_path(const char *path);

/* Whether the NDK offers a library of this name, which every app may then load. */
bool android_is_public_library(const char *name);

/* Whether a real path is ART itself; whether it is named as ART names its compiled code. */
bool android_is_runtime(const char *path);
bool android_is_compiled_code(const char *path);

#endif
