/* Explains failures that only Android's linker has: APK entries, namespaces and page sizes. */
#include <inttypes.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/internal.h"
#include "lib/evidence/linker_error.h"
#include "lib/resolver/candidate.h"

struct finding diagnose_skipped_entry(const char *path, const char *cause)
{
    AUTO_CANDIDATE struct candidate entry = NO_CANDIDATE;
    const char *fault = NULL;
    switch (candidate_open_entry(path, &entry, &fault)) {
    case ARCHIVE_COMPRESSED:
        return failure_of(
            cause, "%s is compressed, so the linker cannot map it" FIX COMPRESSED_REMEDY, path);
    case ARCHIVE_MISALIGNED:
        return failure_of("page_alignment",
                          "%s does not start on one of this device's %ld-byte pages" FIX
                          "run zipalign -P 16 4 on the APK before signing it",
                          path, sysconf(_SC_PAGESIZE));
    case ARCHIVE_DAMAGED:
        return failure_of(
            cause, "%s is in a file that is no usable ZIP archive: %s" FIX "build or copy it again",
            path, fault);
    default:
        return NO_FINDING;
    }
}

static struct finding check_namespace(const struct closure *closure, const char *error)
{
    AUTO_FREE char *name = linker_error_after(error, "library \"", "\"");
    const struct closure_file *file = NULL;
    EACH_FILE (other, closure)
        if (!file && other->path && equals(other->name, name))
            file = other;
    bool is_private = file && android_is_platform_path(file->path);
    /* bionic reports a platform library as not found if the namespace has no link to it. */
    if (!strstr(error, "is not accessible for the namespace") &&
        !(is_private && strstr(error, "\" not found")))
        return NO_FINDING;
    struct finding found = failure_of(
        "namespace", "%s %s", file ? file->path : "the library",
        is_private
            ? "is a private library of the platform, which this linker namespace may not use" FIX
              "use the NDK's public libraries, or package a copy with the app"
            : "lies outside the directories of this linker namespace" FIX
              "move it into the APK or the app's data directory, or onto the class loader's "
              "library path");
    return finding_with_chain(found, closure, file);
}

static struct finding check_page_size(const struct closure *closure, const char *error)
{
    long page = sysconf(_SC_PAGESIZE);
    if (strstr(error, "is not page-aligned"))
        return failure_of("page_alignment",
                          "the offset of %s is not a multiple of this device's %ld-byte pages" FIX
                          "align it, in an APK with zipalign -P 16 4",
                          closure->files->path ? closure->files->path : "the library", page);
    /* bionic has no fixed text for small alignment and may tolerate it, so other errors win. */
    if (strstr(error, "not found") || strstr(error, "cannot locate symbol"))
        return NO_FINDING;
    EACH_FILE (file, closure)
        if (file->state == CLOSURE_NEW && file->elf->load_alignment < (uint64_t)page)
            return failure_of("page_alignment",
                              "the segments of %s are aligned to %" PRIu64
                              " bytes, but this device has %ld-byte pages" FIX
                              "link it with -Wl,-z,max-page-size=16384",
                              file->path, file->elf->load_alignment, page);
    return NO_FINDING;
}

struct finding diagnose_android_error(const struct closure *closure, const char *error)
{
    RETURN_IF_FOUND(check_namespace(closure, error));
    /* Unlike other linkers, bionic reads the section headers, which come last in a file. */
    if (!strstr(error, "has invalid shdr offset/size") && !strstr(error, "has no section headers"))
        return check_page_size(closure, error);
    const struct closure_file *file = linker_error_file(closure, error);
    return failure_of("not_elf",
                      "%s lacks its section headers, so it is truncated or stripped too far" FIX
                      "copy it again, and strip it only with the NDK's llvm-strip",
                      file ? file->path : "the library");
}
