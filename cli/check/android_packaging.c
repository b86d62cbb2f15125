/* Finds the files that an Android app lacks, or has where Android does not use them. */
#include <elf.h>
#include <inttypes.h>
#include <sys/param.h>

#include "cli/check/android_system.h"
#include "cli/check/app_check.h"
#include "lib/formats/jni_names.h"
#include "lib/formats/library_names.h"

enum {
    SMALL_PAGE = 4096,
    LARGE_PAGE = 16384, /* only 64-bit devices have 16 KB pages */
    FIRST_TO_LOAD_FROM_APK = 23,
};

/* The linker also searches the APK itself, so an aligned entry need not be extracted. */
struct finding app_check_file_name(const struct android_app *app, const struct build *build)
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

struct finding app_check_entry(const struct android_app *app, const struct build *build)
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

/* bionic makes every page that RELRO touches read-only. */
struct finding app_check_pages(const struct build *build)
{
    const struct elf_file *elf = build->elf;
    if (elf->architecture.bits != 64)
        return NO_FINDING;
    if (elf->load_alignment < LARGE_PAGE)
        return warning_of(NULL, "page_alignment",
                          "has segments aligned to %" PRIu64
                          " bytes, and so fails on devices with 16 KB pages" UPDATE_OR
                          "use NDK r28 or later",
                          elf->load_alignment);
    if (build_has_segment(build, PF_W, elf->relro_end, roundup(elf->relro_end, LARGE_PAGE)))
        return warning_of(NULL, "page_alignment",
                          "has a RELRO segment that ends inside a 16 KB page, and so crashes on "
                          "such devices when it writes the data behind it" UPDATE_OR
                          "use NDK r28 or later, or -Wl,-z,common-page-size=16384");
    return NO_FINDING;
}

static const char *why_script_fails(const struct android_app *app, const struct wrap_script *script)
{
    const struct source *source = script->source;
    if (!source->packaged.abi)
        return "is not in an ABI's directory" FIX "put it into lib/ABI/, for each ABI";
    if (app->contents.kind == PACKAGE_AAR && !source->container->container)
        return "does not reach the APK" FIX "put it into classes.jar, as lib/ABI/wrap.sh";
    if (script->defect || app->is_partial)
        return script->defect;
    if (!app->manifest.is_debuggable)
        return "never runs, because the app is not debuggable" FIX "keep it in src/debug";
    return app->manifest.is_not_extracted
               ? "needs extracted libraries, but the manifest has extractNativeLibs=\"false\"" FIX
                 "set packaging.jniLibs.useLegacyPackaging for this build"
               : NULL;
}

/* Returns a library with nearly this name, unless the app loads that one too. */
static const struct build *find_near_miss(const struct app_check *check, const char *name,
                                          const char *file_name)
{
    EACH_LISTED (struct build, build, builds_recent(&check->application, KEY_ABI))
        if ((library_similarity(file_name, build->name) != LIKE_NOT ||
             library_similarity(name, build->name) != LIKE_NOT) &&
            !android_app_mentions(check->android, build->name))
            return build;
    return NULL;
}

/* Many libraries are optional, so a call that may be guarded counts only beside a near miss. */
static void check_load(struct app_check *check, const struct library_load *load)
{
    AUTO_FREE char *file_name = memory_format("lib%s.so", load->name);
    const struct build *stray = NULL;
    EACH_LISTED (struct build, build, builds_recent(&check->application, KEY_FILE, file_name)) {
        if (build->is_judged && equals(build->name, file_name))
            return;
        stray = build->is_judged ? stray : build;
    }
    const struct build *near = find_near_miss(check, load->name, file_name);
    if ((!near && !load->is_unguarded) ||
        android_system_level(android_abi_named("x86"), file_name, ""))
        return;
    struct finding found = failure_of(
        "not_found", "%s calls System.loadLibrary(\"%s\"), but the app has no library %s",
        load->class_name, load->name, file_name);
    if (near)
        text_addf(&found.message,
                  "; it has %s" FIX
                  "use the classes and the library of one release, or load \"%.*s\"",
                  near->name, (int)jni_bare_name(near->name).length, jni_bare_name(near->name).at);
    else if (stray)
        text_addf(&found.message,
                  "; Android does not install %s as one" FIX
                  "put a shared library into src/main/jniLibs/ABI",
                  stray->source->name);
    else
        text_add(&found.message,
                 FIX "add the dependency that has it, or waive this if the call never runs");
    found.weight = check->android->is_partial && !near ? FINDING_NOTE : FINDING_FAILURE;
    app_check_report(
        check, (struct subject){load->package_path, load->class_name, .needed = file_name}, found);
}

/* The message continues a sentence that starts with the file's path. */
static void report(struct app_check *check, const char *path, struct finding found)
{
    findings_add_about(check->findings, (struct subject){path},
                       finding_with_prefix(found, "%s ", path));
}

void app_check_packaging(struct app_check *check)
{
    const struct android_app *app = check->android;
    const struct android_contents *contents = &app->contents;
    bool has_library = false, has_64_bits = false;
    EACH_BUILD (build, &check->application) {
        const struct source *source = build->source;
        if (source->packaged.role == ENTRY_RESOURCE) {
            if (strstr(source->name, "assets/") && elf_is_for_android(build->elf))
                report(check, source->path, app_check_pages(build));
            continue;
        }
        if (!source->packaged.abi) {
            report(check, source->path,
                   failure_of("not_installed",
                              "is not installed, because its directory is not that of an ABI" FIX
                              "move it to one such as arm64-v8a"));
        } else if (!build->is_judged) { /* a program, which the check of its ABI has left out */
            report(check, source->path, app_check_file_name(app, build));
            report(check, source->path, app_check_entry(app, build));
            report(check, source->path, app_check_pages(build));
        }
        has_library = true;
        has_64_bits |= build->elf->architecture.bits == 64;
    }
    for (size_t i = 0; i < contents->script_count; i++) {
        const char *why = why_script_fails(app, &contents->scripts[i]);
        if (why)
            report(check, contents->scripts[i].source->path, failure_of("wrap_script", "%s", why));
    }
    if (has_64_bits && app->has_4kb_splits)
        report(check, app->path,
               warning_of(NULL, "page_alignment",
                          "asks for APKs that are aligned for 4 KB pages, but not for 16 KB" FIX
                          "use Android Gradle plugin 8.5.1 or later"));
    if (has_library && !has_64_bits && !strstr(app->path, "!/"))
        report(check, app->path,
               remark_of("wrong_arch",
                         "has only 32-bit libraries, so many new devices cannot install it"));
    for (size_t i = 0; i < contents->load_count; i++)
        check_load(check, &contents->loads[i]);
}
