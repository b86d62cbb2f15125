/* Sorts Android packages into apps, and reads what their manifests say. */
#pragma once

#include "cli/android/manifest.h"
#include "cli/jar/application.h"

/* Most of an app's libraries are prebuilt. This is followed by the remedy for the others. */
#define UPDATE_OR FIX "update the dependency that brings it, or if you build it, "

/* Remedies for R8. The last takes a list of classes, or "*" for all that have a native method. */
#define KEEP FIX "if R8 or ProGuard runs, add the rule: "
#define KEEP_NATIVES                                                                               \
    KEEP "-keepclasseswithmembers,includedescriptorclasses class %s { native <methods>; }"

/* The values of --min-sdk and --target-sdk, or 0. */
struct android_levels {
    unsigned min_sdk, target_sdk;
};

/* A package, which becomes an app once its splits, or all the other AARs, have joined it. */
struct android_app {
    char *path;
    struct android_contents contents;
    char **paths; /* of all its packages, NULL-terminated; its own comes first */
    size_t path_count;
    struct android_manifest manifest; /* merged, and with both levels set */
    bool is_partial;                  /* the rest of the app may supply libraries and classes */
    bool has_4kb_splits;              /* a bundle asks for APKs that are aligned to 4 KB only */
    bool is_taken;                    /* it has become an app, or joined one */
};

/* Visits each app of the NUL-separated `paths`. `problems` learns of each unusable manifest. */
void android_app_each(const char *paths, struct android_levels levels, struct finding_sink problems,
                      void (*visit)(void *context, struct android_app *app), void *context);

/* Tells whether the app's code has a string, as a literal or as the name of a member. */
bool android_app_has_string(const struct android_app *app, struct piece string);

/* Tells whether the app's code has the string "foo", as it must to load libfoo.so by that name. */
bool android_app_mentions(const struct android_app *app, const char *file_name);
