#include "cli/check/android_rules.h"

#include <elf.h>
#include <inttypes.h>
#include <sys/param.h>

enum {
    SMALL_PAGE = 4096,
    LARGE_PAGE = 16384, /* only 64-bit devices have 16 KB pages */
    FIRST_TO_LOAD_FROM_APK = 23,
};

/* The linker also searches the APK itself, so an aligned entry need not be extracted. */
static struct finding check_name(const struct android_app *app, const struct build *build)
{
    const struct zip_entry *entry = &build->source->entry;
    bool loads_from_apk = build->is_judged && entry->method == ZIP_STORED &&
                          entry->offset % SMALL_PAGE == 0 &&
                          app->manifest.min_sdk >= FIRST_TO_LOAD_FROM_APK;
    if (package_extracts(build->name) ||
        (app->contents.kind == PACKAGE_APK && (loads_from_apk || app->manifest.is_debuggable)))
        return NO_FINDING;
    return failure_of("not_installed",
                      "is not installed, because before Android 16 a name must be lib*.so, made of "
                      "letters, digits and +,-.=_" UPDATE_OR
                      "give it such a name and SONAME, and link its users again");
}

static struct finding check_entry(const struct android_app *app, const struct build *build)
{
    const struct zip_entry *entry = &build->source->entry;
    if (app->contents.kind != PACKAGE_APK || !app->manifest.is_not_extracted)
        return NO_FINDING;
    /* Some programs, such as crash handlers, are made to be started by the linker from the APK. */
    if (!build->is_judged && entry->method == ZIP_STORED)
        return remark_of(
            "not_installed",
            "is a program, and with extractNativeLibs=\"false\" it is not in nativeLibraryDir" FIX
            "if the app runs it from there, set packaging.jniLibs.useLegacyPackaging");
    if (entry->method != ZIP_STORED)
        return failure_of("compressed",
                          "is compressed, so with extractNativeLibs=\"false\" the APK does not "
                          "install" FIX "store it uncompressed, or set that to true");
    if (entry->offset % SMALL_PAGE != 0)
        return failure_of("page_alignment",
                          "does not start on a page, so with extractNativeLibs=\"false\" the APK "
                          "does not install" FIX "run zipalign -P 16 4 before signing");
    if (build->elf->architecture.bits == 64 && entry->offset % LARGE_PAGE != 0)
        return warning_of(NULL, "page_alignment",
                          "is aligned in the APK for 4 KB pages, but not for 16 KB" FIX
                          "use Android Gradle plugin 8.5.1 or later, or run zipalign -P 16 4 "
                          "before signing");
    return NO_FINDING;
}

static bool has_segment(const struct elf_file *elf, unsigned flags, uint64_t start, uint64_t end)
{
    for (const struct elf_segment *at = elf->segments; at < elf->segments + elf->segment_count;
         at++)
        if ((at->flags & flags) == flags &&
            MAX(start, at->address) < MIN(end, at->address + at->memory_size))
            return true;
    return false;
}

/* bionic makes every page that RELRO touches read-only. */
struct finding android_rules_check_pages(const struct elf_file *elf)
{
    if (elf->architecture.bits != 64)
        return NO_FINDING;
    if (elf->load_alignment < LARGE_PAGE)
        return warning_of(NULL, "page_alignment",
                          "has segments aligned to %" PRIu64
                          " bytes, and so fails on devices with 16 KB pages" UPDATE_OR
                          "use NDK r28 or later",
                          elf->load_alignment);
    if (has_segment(elf, PF_W, elf->relro_end, roundup(elf->relro_end, LARGE_PAGE)))
        return warning_of(NULL, "page_alignment",
                          "has a RELRO segment that ends inside a 16 KB page, and so crashes on "
                          "such devices when it writes the data behind it" UPDATE_OR
                          "use NDK r28 or later, or -Wl,-z,common-page-size=16384");
    return NO_FINDING;
}

/* A feature fails on devices below its level. A ban applies to apps that target its level. */
static void check_levels(const struct android_app *app, const struct build *build,
                         struct finding_sink sink)
{
    const struct elf_file *elf = build->elf;
    const struct rule {
        bool applies, is_ban;
        unsigned level;
        const char *cause, *what, *remedy;
    } rules[] = {
        {elf->has_text_relocations, true, elf->architecture.bits == 64 ? 0 : 23,
         "unsupported_relocation", "has text relocations",
         "make all of its code position-independent, the assembly too"},
        {build->link.has_static_tls, true, 0, "static_tls", "has initial-exec thread-local storage",
         "drop -ftls-model=initial-exec"},
        {!elf->tables.sections.size, true, 0, "linker_rule", "has no section headers",
         "strip it only with the NDK's llvm-strip"},
        {elf->tables.sections.size && elf->has_bad_section_fields, true, 26, "linker_rule",
         "has invalid section headers", "run no packer on it"},
        {!elf->tables.hash.size && !elf->tables.gnu_hash.size, true, 0, "linker_rule",
         "has no symbol hash table", "link it with the NDK"},
        {has_segment(elf, PF_W | PF_X, 0, UINT64_MAX), true, 26, "linker_rule",
         "has a segment that is both writable and executable", "keep its code and data apart"},
        {!elf->tables.hash.size && elf->tables.gnu_hash.size, false, 23, "linker_rule",
         "has only a GNU hash table", "link it with -Wl,--hash-style=both"},
        {elf->tables.packed_relocations.size, false, 23, "unsupported_relocation",
         "has packed relocations", "link it with -Wl,--pack-dyn-relocs=none"},
        {elf->has_relr || elf->has_android_relr, false, elf->has_relr ? 30 : 28,
         "unsupported_relocation", "has RELR relocations",
         "link it with -Wl,--pack-dyn-relocs=none"},
        {build->link.has_dynamic_tls, false, 29, "unsupported_relocation",
         "has ELF thread-local storage (TLS)", "compile it with -femulated-tls"},
    };
    for (const struct rule *rule = rules; rule < rules + COUNT_OF(rules); rule++) {
        if (!rule->applies ||
            (rule->is_ban ? app->manifest.target_sdk < rule->level
                          : android_app_min_sdk(app, build->platform.abi) >= rule->level))
            continue;
        struct finding found = failure_of(rule->cause, "%s, which Android", rule->what);
        if (!rule->is_ban)
            text_addf(&found.message, " supports from API %u, but minSdk is %u", rule->level,
                      app->manifest.min_sdk);
        else
            text_addf(&found.message, rule->level ? " refuses from targetSdk %u on" : " refuses",
                      rule->level);
        text_addf(&found.message, UPDATE_OR "%s", rule->remedy);
        finding_send(sink, found);
    }
}

void android_rules_check(const struct android_app *app, const struct build *build,
                         struct finding_sink sink)
{
    finding_send(sink, check_name(app, build));
    finding_send(sink, check_entry(app, build));
    finding_send(sink, android_rules_check_pages(build->elf));
    if (build->is_judged)
        check_levels(app, build, sink);
}
