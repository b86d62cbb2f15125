/* Sorts Android packages into apps, and reads what their manifests say. */
#pragma once

#include "cli/android/manifest.h"
#include "cli/jar/android_contents.h"

/* Remedies. The last takes a list of classes, or "*" for all that have a native method. */
#define KEEP_NATIVES                                                                               \
    KEEP "-keepclasseswithmembers,includedescriptorclasses class %s { native <methods>; }"

/* The values of --min-sdk and --target-sdk, or 0. */
struct android_levels {
    unsigned min_sdk, target_sdk;
};

/* A bundle, a base APK with its splits, or all the AARs together. */
struct android_app {
    char **paths; /* NULL-terminated; the base comes first */
    size_t path_count;
    struct android_manifest manifest; /* merged, and with both levels set */
    bool is_partial;                  /* the rest of the app may supply libraries and classes */
    bool has_4kb_splits;              /* a bundle asks for APKs that are aligned to 4 KB only */
    struct android_contents contents;
};

typedef void android_app_visitor(void *context, struct android_app *app);

/* Visits each app of the NUL-separated `paths`. `problems` learns of each unusable manifest. */
void android_app_each(const char *paths, struct android_levels levels, struct finding_sink problems,
                      android_app_visitor *visit, void *context);

/* Returns the oldest API level on which the app runs with this ABI. */
unsigned android_app_min_sdk(const struct android_app *app, const struct android_abi *abi);

/* Tells whether the app's code has the string "foo", as it must to load libfoo.so by that name. */
bool android_app_mentions(const struct android_app *app, const char *file_name);
