/* Predicts, for `check`, why a library in an APK will fail to load on some or all devices. */
#include <elf.h>
#include <inttypes.h>

#include "lib/base/android.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/internal.h"
#include "lib/formats/zip.h"

enum {
    SMALL_PAGE = 4096,
    LARGE_PAGE = 16384, /* only 64-bit devices have 16 KB pages */
};

struct finding diagnose_packing(const struct zip_entry *entry, const struct elf_file *elf,
                                bool extraction_is_off)
{
    if (entry->method != ZIP_STORED && extraction_is_off)
        return failure_of(
            "compressed",
            "the entry is compressed, and the manifest has android:extractNativeLibs=\"false\"; "
            "store it uncompressed, or set that to true");
    if (entry->method != ZIP_STORED)
        return remark_of("compressed",
                         "the entry is compressed, so it loads once the installer has extracted "
                         "it, which it does by default");
    if (entry->offset % SMALL_PAGE != 0)
        return failure_of("page_alignment",
                          "the entry starts at byte %" PRIu64
                          ", inside a page, so it cannot be loaded from the APK; run zipalign -P "
                          "16 4 before signing",
                          entry->offset);
    if (elf && elf->architecture.bits == 64 && entry->offset % LARGE_PAGE != 0)
        return warning_of(
            NULL, "page_alignment",
            "the entry starts at byte %" PRIu64
            ", which suits 4 KB pages but not 16 KB; run zipalign -P 16 4 before signing",
            entry->offset);
    return NO_FINDING;
}

static struct finding check_abi(const char *directory, const struct elf_architecture *built)
{
    const struct android_abi *claimed =
        starts_with(directory, "lib/") ? android_abi_named(directory + 4) : NULL;
    const struct android_abi *real =
        built->big_endian ? NULL : android_abi_of(built->machine, built->bits);
    if (!real)
        return failure_of(
            "wrong_arch",
            "it is built for a processor that Android does not run on; build it with the NDK");
    if (claimed && android_abi_of(claimed->machine, claimed->bits) != real)
        return failure_of("wrong_arch",
                          "it is built for %s, but lies in %s; put the build for %s there",
                          real->name, directory, claimed->name);
    if (!claimed && path_is_under(directory, "lib"))
        return failure_of(
            "wrong_arch",
            "%s is the directory of no ABI, so no device looks there; move it to lib/%s", directory,
            real->name);
    return NO_FINDING;
}

/* Returns the rest of a sentence that starts "libtop.so needs libdep.so". */
static struct finding check_dependency(const struct closure_file *file)
{
    if (file->state == CLOSURE_UNUSABLE)
        return failure_of("not_elf", ", which is not a whole shared library; package the real one");
    if (file->state != CLOSURE_MISSING)
        return NO_FINDING;
    if (symbol_search_is_libc(file->name))
        return failure_of("wrong_libc", ", so it is built for Linux; build it with the NDK");
    return failure_of(
        "missing_dependency",
        ", which is neither beside it nor a public library of the NDK; package it, or "
        "if the device's vendor offers it, declare it with <uses-native-library>");
}

void diagnose_packaged(const char *directory, const struct elf_file *elf,
                       const struct closure *closure, struct finding_sink sink)
{
    bool is_library = elf && elf->status == ELF_OK && elf->type == ET_DYN;
    if (is_library)
        finding_send(sink, check_abi(directory, &elf->architecture));
    else
        finding_send(sink,
                     failure_of("not_elf", "%s",
                                elf ? "it is not a whole shared library; package the real one, or "
                                      "move the file to assets/"
                                    : "the entry is damaged, encrypted, packed by a method that "
                                      "Android lacks, or over 1 GB; build the APK again"));
    if (is_library && elf->architecture.bits == 64 && elf->load_alignment < LARGE_PAGE)
        finding_send(
            sink,
            warning_of(
                NULL, "page_alignment",
                "its segments are aligned to %" PRIu64
                " bytes, which is unfit for 16 KB pages; link it with -Wl,-z,max-page-size=16384",
                elf->load_alignment));
    for (size_t i = 1; i < closure->count; i++) {
        struct text chain = {0};
        finding_add_chain(&chain, closure, &closure->files[i]);
        finding_send(sink, finding_prepend(chain, check_dependency(&closure->files[i])));
    }
}
