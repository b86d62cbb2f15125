/* Finds the files that an Android app lacks, or has where Android does not use them. */
#include "cli/check/android_rules.h"
#include "cli/check/android_system.h"
#include "cli/check/app_check.h"
#include "cli/common/memory.h"
#include "lib/formats/jni_names.h"
#include "lib/formats/library_names.h"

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
    findings_add_about(check->findings,
                       (struct subject){group->source->path, .target = target->name}, found);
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

/* Returns a library with nearly this name, unless the app loads that one too. */
static const struct build *find_near_miss(const struct app_check *check, const char *name,
                                          const char *file_name)
{
    struct build_list builds =
        build_index_recent(&check->application.index, (struct build_key){KEY_ABI});
    EACH_LISTED (build, builds)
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
    struct build_list named =
        build_index_recent(&check->application.index, (struct build_key){KEY_FILE, file_name});
    const struct build *stray = NULL;
    EACH_LISTED (build, named) {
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

static void add_about_subject(void *context, const struct finding *found)
{
    struct findings *findings = context;
    findings_add(findings, (struct finding){found->cause, found->weight, NULL,
                                            text_of("%s %s", findings->subject.path,
                                                    memory_text(&found->message))});
}

void app_check_packaging(struct app_check *check)
{
    const struct android_app *app = check->android;
    const struct android_contents *contents = &app->contents;
    struct findings *findings = check->findings;
    struct finding_sink sink = {add_about_subject, findings};
    bool has_library = false, has_64_bits = false;
    EACH_BUILD (build, &check->application) {
        findings->subject.path = build->source->path;
        struct package_entry entry = walk_package_entry(contents->kind, build->source);
        if (entry.role == ENTRY_RESOURCE) {
            if (strstr(build->source->name, "assets/") && elf_is_for_android(build->elf))
                finding_send(sink, android_rules_check_pages(build->elf));
            continue;
        }
        if (!entry.abi)
            finding_send(
                sink, failure_of("not_installed",
                                 "is not installed, because its directory is not that of an ABI" FIX
                                 "move it to one such as arm64-v8a"));
        else if (!build->is_judged) /* a program, which the check of its ABI has left out */
            android_rules_check(app, build, sink);
        has_library = true;
        has_64_bits |= build->elf->architecture.bits == 64;
    }
    for (size_t i = 0; i < contents->script_count; i++) {
        const char *why = why_script_fails(app, &contents->scripts[i]);
        findings->subject.path = contents->scripts[i].source->path;
        if (why)
            finding_send(sink, failure_of("wrap_script", "%s", why));
    }
    findings->subject.path = *app->paths;
    if (has_64_bits && app->has_4kb_splits)
        finding_send(
            sink, warning_of(NULL, "page_alignment",
                             "asks for APKs that are aligned for 4 KB pages, but not for 16 KB" FIX
                             "use Android Gradle plugin 8.5.1 or later"));
    if (has_library && !has_64_bits && !strstr(*app->paths, "!/"))
        finding_send(sink,
                     remark_of("wrong_arch",
                               "has only 32-bit libraries, so many new devices cannot install it"));
    findings->subject.path = NULL;
    for (size_t i = 0; i < contents->load_count; i++)
        check_load(check, &contents->loads[i]);
}
