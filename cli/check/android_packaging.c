/* Finds the files that an Android app lacks, or has where Android does not use them. */
#include "cli/check/android_app.h"
#include "cli/check/android_system.h"
#include "cli/check/app_check.h"
#include "cli/common/memory.h"

static void add_about(struct app_check *check, const char *path, struct finding found)
{
    found.path = path;
    findings_add(check->findings, found);
}

/* A device installs one ABI alone. It takes no file from another, even one that it could run. */
void app_check_abi_gap(struct app_check *check, const struct build *group,
                       const struct target *target)
{
    const char *abi = target->platform.abi->name;
    struct finding found =
        failure_of("wrong_arch",
                   "%s has no build for %s, so a device that picks that ABI does not find it" FIX
                   "add that build, or drop the ABI with abiFilters",
                   group->source->path, abi);
    /* No device of today picks these ABIs, and code that calls dlopen may expect a failure. */
    if (is_in_list(abi, "armeabi mips mips64", " ") ||
        !(build_is_jni(group) || android_app_mentions(target->app, group->name)))
        found.weight = FINDING_NOTE;
    check->findings->subject = (struct subject){.target = target->name};
    add_about(check, group->source->path, found);
}

static const char *why_script_fails(const struct android_app *app, const struct wrap_script *script)
{
    const struct source *source = script->source;
    if (!walk_package_entry(app->contents.kind, source).abi)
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

static void check_load(struct app_check *check, const struct library_load *load, const char *name)
{
    const struct android_app *app = check->android;
    AUTO_FREE char *file_name = memory_format("lib%s.so", name);
    if (application_provider(&check->application, file_name, NULL, NULL) ||
        dict_find(&app->contents.library_names, piece_of(name)) ||
        android_system_level(android_abi_named("x86"), file_name, ""))
        return;
    const struct dict_entry *stray = dict_find(&app->strays, piece_of(file_name));
    const struct build *near = application_provider(&check->application, name, NULL, NULL);
    struct finding found =
        failure_of("not_found", "%s calls System.loadLibrary(\"%s\"), but %s is not packaged",
                   load->class_name, name, file_name);
    if (stray)
        text_addf(&found.message,
                  "; Android does not install %s" FIX "move it to lib/ABI/, from src/main/jniLibs",
                  (char *)stray->block);
    else if (near)
        text_add(&found.message, FIX "give the name without \"lib\" and \".so\"");
    else
        text_add(&found.message,
                 FIX "add the dependency that has it, or waive this if the call never runs");
    found.weight = app->is_partial ? FINDING_NOTE : FINDING_FAILURE;
    check->findings->subject =
        (struct subject){.class_name = load->class_name, .needed = file_name};
    add_about(check, load->package_path, found);
    check->findings->subject = (struct subject){0};
}

void app_check_packaging(struct app_check *check)
{
    const struct android_app *app = check->android;
    const struct android_contents *contents = &app->contents;
    bool has_library = false, has_64_bits = false;
    EACH_BUILD (build, &check->application) {
        const char *path = build->source->path;
        if (!build->platform.abi)
            add_about(
                check, path,
                failure_of("not_installed",
                           "%s is not installed, because its directory is not that of an ABI" FIX
                           "move it to one such as arm64-v8a",
                           path));
        has_library |= build->is_judged;
        has_64_bits |= build->is_judged && build->platform.abi->bits == 64;
    }
    for (size_t i = 0; i < contents->script_count; i++) {
        const char *path = contents->scripts[i].source->path,
                   *why = why_script_fails(app, &contents->scripts[i]);
        if (why)
            add_about(check, path, failure_of("wrap_script", "%s %s", path, why));
    }
    for (size_t i = 0; i < contents->load_count; i++)
        EACH_STRING (name, contents->loads[i].names)
            check_load(check, &contents->loads[i], name);
    if (has_64_bits && app->has_4kb_splits)
        add_about(
            check, *app->paths,
            warning_of(NULL, "page_alignment",
                       "%s asks for APKs that are aligned for 4 KB pages, but not for 16 KB" FIX
                       "use Android Gradle plugin 8.5.1 or later",
                       *app->paths));
    if (has_library && !has_64_bits && !strstr(*app->paths, "!/"))
        add_about(check, *app->paths,
                  remark_of("wrong_arch",
                            "%s has only 32-bit libraries, which many new devices cannot install",
                            *app->paths));
}
