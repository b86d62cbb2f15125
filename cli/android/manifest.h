/*
 * Reads what matters to native code in an AndroidManifest.xml, in any of its three encodings. The
 * bytes are untrusted, and the time taken is linear in their number.
 */
#pragma once

#include "cli/android/package.h"
#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"

/* Start from {0}, which stands for Android's defaults. */
struct android_manifest {
    bool has_root;
    struct text package;
    unsigned min_sdk, target_sdk; /* 0 if absent */
    bool is_split, needs_splits;
    bool is_debuggable;
    bool is_not_extracted;        /* extractNativeLibs="false" */
    struct text native_libraries; /* the names in <uses-native-library>, NUL-separated */
    const char *unknown; /* an attribute whose value is a resource or a code name, or NULL */
};

/* Returns NULL, or the defect, such as "it is cut off". */
const char *android_manifest_read(struct android_manifest *manifest, enum package_kind kind,
                                  struct piece bytes);
void android_manifest_free(struct android_manifest *manifest);

/* Tells whether a BundleConfig.pb asks for APKs whose libraries are aligned to 4 KB only. */
bool android_bundle_aligns_to_4kb(struct piece config);
