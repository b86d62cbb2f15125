/* What keeps a library in an APK from loading, on some or all devices. */
#include <elf.h>
#include <inttypes.h>
#include <string.h>

#include "cli/check/apk.h"
#include "cli/common/memory.h"
#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf.h"

enum {
    SMALL_PAGE = 4096,
    LARGE_PAGE = 16384, /* only 64-bit devices have it */
};

typedef void findings_report(struct findings *findings, const char *cause, const char *message);

PRINTF_LIKE(4, 5)
static void tell(findings_report *report, struct findings *findings, const char *cause,
                 const char *format, ...)
{
    AUTO_TEXT struct text message = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&message, format, arguments);
    va_end(arguments);
    report(findings, cause, memory_text(&message));
}

static void examine_entry(struct findings *findings, enum extraction extraction,
                          const struct apk_library *library)
{
    const struct zip_entry *entry = &library->entry;
    bool is_wide = library->elf && library->elf->architecture.bits == 64;
    if (entry->method != ZIP_STORED && extraction == EXTRACTION_OFF)
        findings_fail(findings, "compressed",
                      "the entry is compressed, and the manifest has "
                      "android:extractNativeLibs=\"false\"; store it uncompressed, or set that to "
                      "true");
    else if (entry->method != ZIP_STORED)
        findings_note("compressed",
                      "the entry is compressed, so it loads once the installer has extracted it, "
                      "as that does by default");
    else if (entry->offset % SMALL_PAGE != 0)
        tell(findings_fail, findings, "page_alignment",
             "the entry starts at byte %" PRIu64 ", inside a page, so it cannot be loaded from "
             "the APK; run zipalign -P 16 4 before signing",
             entry->offset);
    else if (is_wide && entry->offset % LARGE_PAGE != 0)
        tell(findings_warn, findings, "page_alignment",
             "the entry starts at byte %" PRIu64 ", which suits 4 KB pages but not 16 KB; run "
             "zipalign -P 16 4 before signing",
             entry->offset);
}

static void examine_abi(struct findings *findings, const struct apk_library *library)
{
    AUTO_FREE char *directory = memory_need(path_directory(library->name));
    const struct elf_architecture *built = &library->elf->architecture;
    const struct android_abi *claimed =
        strncmp(directory, "lib/", 4) == 0 ? android_abi_named(directory + 4) : NULL;
    const struct android_abi *real =
        built->big_endian ? NULL : android_abi_of(built->machine, built->bits);
    if (!real)
        findings_fail(findings, "wrong_arch",
                      "it is built for a processor that Android does not run on; build it with "
                      "the NDK");
    else if (claimed && android_abi_of(claimed->machine, claimed->bits) != real)
        tell(findings_fail, findings, "wrong_arch",
             "it is built for %s, but lies in %s; put the build for %s there", real->name,
             directory, claimed->name);
    else if (!claimed && path_is_under(directory, "lib"))
        tell(findings_fail, findings, "wrong_arch",
             "%s is the directory of no ABI, so no device looks there; move it to lib/%s",
             directory, real->name);
}

static void examine_content(struct findings *findings, const struct apk_library *library)
{
    const struct elf_file *elf = library->elf;
    if (!elf) {
        findings_fail(findings, "not_elf",
                      "the entry is damaged, encrypted, packed by a method that Android lacks, or "
                      "over 1 GB; build the APK again");
    } else if (elf->status != ELF_OK || elf->type != ET_DYN) {
        findings_fail(findings, "not_elf",
                      "it is not a whole shared library; package the real one, or move the file "
                      "to assets/");
    } else {
        examine_abi(findings, library);
        if (elf->architecture.bits == 64 && elf->load_alignment < LARGE_PAGE)
            tell(findings_warn, findings, "page_alignment",
                 "its segments are aligned to %" PRIu64 " bytes, which is unfit for 16 KB pages; "
                 "link it with -Wl,-z,max-page-size=16384",
                 elf->load_alignment);
    }
}

static void examine_dependency(struct findings *findings, const struct closure *closure,
                               size_t index)
{
    const struct closure_file *file = &closure->files[index];
    AUTO_TEXT struct text chain = {0};
    diagnose_chain(closure, index, &chain);
    if (file->state == CLOSURE_UNUSABLE)
        tell(findings_fail, findings, "not_elf",
             "%s, which is not a whole shared library; package the real one", memory_text(&chain));
    else if (file->state == CLOSURE_MISSING && faults_names_libc(file->name))
        tell(findings_fail, findings, "wrong_libc",
             "%s, so it is built for Linux; build it with the NDK", memory_text(&chain));
    else if (file->state == CLOSURE_MISSING)
        tell(findings_fail, findings, "missing_dependency",
             "%s, which is neither beside it nor a public library of the NDK; package it, or if "
             "the device's vendor offers it, declare it with <uses-native-library>",
             memory_text(&chain));
}

void apk_examine(struct findings *findings, enum extraction extraction,
                 const struct apk_library *library, const struct closure *closure)
{
    /* How a library is packed does not matter once it has been extracted. */
    if (extraction != EXTRACTION_ON)
        examine_entry(findings, extraction, library);
    examine_content(findings, library);
    for (size_t i = 1; i < closure->count; i++)
        examine_dependency(findings, closure, i);
}
