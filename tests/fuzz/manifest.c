/* Fuzzes the readers of AndroidManifest.xml, by giving each input to all three. */
#include "cli/android/manifest.h"

#include "lib/base/cleanup.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    for (enum package_kind kind = PACKAGE_APK; kind <= PACKAGE_BUNDLE; kind++) {
        struct android_manifest manifest = {0};
        const char *defect =
            android_manifest_read(&manifest, kind, (struct piece){(const char *)data, size});
        if (!defect && !manifest.has_root)
            abort();
        android_manifest_free(&manifest);
    }
    return 0;
}
