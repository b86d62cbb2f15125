/* Knows the layouts of APKs, AARs and bundles, by names alone. */
#pragma once

#include "lib/base/android.h"

enum package_kind {
    PACKAGE_NONE,
    PACKAGE_APK,
    PACKAGE_AAR,
    PACKAGE_BUNDLE,
};

enum package_kind package_kind_by_suffix(const char *name);

/* `path` may go on into the package, as in "app.apk!/lib", unless a file has that very name. */
enum package_kind package_kind_of(const char *path);

struct package_entry {
    enum {
        ENTRY_OTHER,
        ENTRY_MANIFEST,
        ENTRY_DEX,
        ENTRY_CLASSES, /* a JAR of an AAR, or a class in it */
        ENTRY_NATIVE,  /* anything below the directory of native libraries */
        ENTRY_WRAP_SCRIPT,
        ENTRY_RESOURCE, /* an asset or another file that the app might unpack and load itself */
    } role;
    const struct android_abi *abi; /* if the entry lies directly in an ABI's directory */
};

/* Tells what the entry `name` is for. `in_jar` means that it is in a JAR in the package. */
struct package_entry package_entry_of(enum package_kind kind, const char *name, bool in_jar);

/* Tells whether the installer extracts a file of this name from an app that is not debuggable. */
bool package_extracts(const char *file_name);
