/* Faults that only Android has: entries of archives, namespaces, sections and pages. */
#include <inttypes.h>
#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf.h"
#include "lib/resolver/archive.h"

struct finding faults_of_entry(const char *path, const char *absent)
{
    AUTO_CANDIDATE struct candidate entry = NO_CANDIDATE;
    const char *fault = NULL;
    switch (archive_open(path, &entry, &fault)) {
    case ARCHIVE_COMPRESSED:
        return failure_of(absent,
                          "%s is compressed, so the linker cannot map it; store it uncompressed, "
                          "or set android:extractNativeLibs=\"true\"",
                          path);
    case ARCHIVE_MISALIGNED:
        return failure_of("page_alignment",
                          "%s does not start on one of this device's %ld-byte pages; run zipalign "
                          "-P 16 4 on the APK before signing it",
                          path, sysconf(_SC_PAGESIZE));
    case ARCHIVE_DAMAGED:
        return failure_of(
            absent, "%s is in a file that is no usable ZIP archive: %s; build or copy it again",
            path, fault);
    default:
        return NO_FINDING;
    }
}

/* The file that the linker's text names as: library "NAME", then `rest`. */
static const struct closure_file *file_named(const struct closure *closure, const char *error,
                                             const char *rest)
{
    static const char opening[] = "library \"";
    const char *name = strstr(error, opening);
    if (!name || !strstr(name, rest))
        return NULL;
    name += strlen(opening);
    EACH_FILE (file, closure) {
        size_t length = strlen(file->name);
        if (file->path && strncmp(name, file->name, length) == 0 && name[length] == '"')
            return file;
    }
    return NULL;
}

static struct finding of_namespace(const struct closure *closure, const char *error)
{
    static const char refusal[] = "is not accessible for the namespace";
    const struct closure_file *file = file_named(closure, error, refusal);
    /* A namespace that is not linked to a library of the platform never finds it. */
    const struct closure_file *unfound = file_named(closure, error, "\" not found");
    if (unfound && android_is_platform_path(unfound->path))
        file = unfound;
    if (!file && !strstr(error, refusal))
        return NO_FINDING;
    struct finding found = failure_of(
        "namespace", "%s %s", file ? file->path : "the library",
        file && android_is_platform_path(file->path)
            ? "is a private library of the platform, which this linker namespace may not use; use "
              "the NDK's public libraries, or package a copy with the app"
            : "lies outside the directories of this linker namespace; move it into the APK or the "
              "app's data directory, or onto the class loader's library path");
    return finding_after_chain(found, closure, file ? (size_t)(file - closure->files) : 0, ": ");
}

static struct finding of_pages(const struct closure *closure, const char *error)
{
    long page = sysconf(_SC_PAGESIZE);
    if (strstr(error, "is not page-aligned"))
        return failure_of("page_alignment",
                          "the offset of %s is not a multiple of this device's %ld-byte pages; "
                          "align it, in an APK with zipalign -P 16 4",
                          closure->files->path ? closure->files->path : "the library", page);
    /* The linker's text for this varies, and some releases have a mode that loads it anyway. */
    if (strstr(error, "not found") || strstr(error, "cannot locate symbol"))
        return NO_FINDING;
    EACH_FILE (file, closure)
        if (file->state == CLOSURE_NEW && file->elf->load_alignment < (uint64_t)page)
            return failure_of("page_alignment",
                              "the segments of %s are aligned to %" PRIu64
                              " bytes, but this device has %ld-byte pages; link it with "
                              "-Wl,-z,max-page-size=16384",
                              file->path, file->elf->load_alignment, page);
    return NO_FINDING;
}

/* Unlike other linkers, bionic reads the section headers, which come last in a file. */
static struct finding of_sections(const struct closure *closure, const char *error)
{
    const char *path = "the library";
    EACH_FILE (file, closure)
        if (file->state == CLOSURE_NEW && strstr(error, file->path))
            path = file->path;
    return failure_of("not_elf",
                      "%s lacks its section headers, so it is truncated or stripped too far; copy "
                      "it again, and strip it only with the NDK's llvm-strip",
                      path);
}

struct finding faults_of_android(const struct closure *closure, const char *error)
{
    RETURN_IF_FOUND(of_namespace(closure, error));
    if (strstr(error, "has invalid shdr offset/size") || strstr(error, "has no section headers"))
        return of_sections(closure, error);
    return of_pages(closure, error);
}
