#include "cli/check/app_check.h"

#include <inttypes.h>

#include "cli/check/android_system.h"
#include "cli/check/base_system.h"

/*
 * Prints a library's first build for Linux, each build's platform as a --target, and what they need
 * from the system. A bundled dependency that needs nothing more is left out.
 */
static void print_library(const struct application *application, struct build *group)
{
    const struct target glibc = {0}, musl = {.is_musl = true};
    AUTO_TEXT struct text platforms = {0}, needs = {0}, systems = {0};
    const struct build *first = NULL;
    size_t count = 0;
    EACH_SIBLING (build, group) {
        const struct platform *platform = &build->platform;
        AUTO_FREE char *name = memory_format(
            "%s%s%s%s", platform->architecture, platform->libc ? "-" : "",
            platform->libc ? platform->libc : "", build_glibc(build) ? build_glibc(build) : "");
        name_list_add_once(build->is_judged ? &platforms : &systems,
                           build->is_judged ? name : platform->system);
        count++;
        first = first || !build->is_judged ? first : build;
        EACH_STRING (needed, build->dependencies)
            if (!base_system_is_libc(&glibc, needed) && !base_system_is_libc(&musl, needed) &&
                !application_provider(application, needed, build, platform))
                name_list_add_once(&needs, needed);
    }
    if (needs.length == 0 && group->is_dependency)
        return;
    console_print(STYLE_STRONG, "%s", (first ? first : group)->source->path);
    if (count > 1)
        console_print(STYLE_PLAIN, " and %zu more", count - 1);
    console_print(STYLE_PLAIN, ":");
    if (first)
        console_print(STYLE_PLAIN, " %s%s%s%s", memory_text(&platforms),
                      needs.length ? "; needs " : "", memory_text(&needs),
                      systems.length ? ";" : "");
    if (systems.length)
        console_print(STYLE_FAINT, " not judged for %s", memory_text(&systems));
    console_end_line();
}

void app_check_print_methods(const struct app_check *check)
{
    const size_t *counts = check->count.bindings;
    if (check->count.methods == 0)
        return;
    console_print(STYLE_STRONG, "native methods:");
    console_print(STYLE_PLAIN, " %zu bound", counts[BINDING_BOUND]);
    if (counts[BINDING_MISSING])
        console_print(STYLE_PLAIN, ", %zu not bound", counts[BINDING_MISSING]);
    if (counts[BINDING_UNKNOWN])
        console_print(STYLE_PLAIN, ", %zu that may be registered", counts[BINDING_UNKNOWN]);
    if (counts[BINDING_NO_LIBRARY])
        console_print(STYLE_PLAIN, ", %zu with no library", counts[BINDING_NO_LIBRARY]);
    console_end_line();
}

static void print_count(const char *before, uint64_t count, const char *one, const char *many)
{
    console_print(STYLE_PLAIN, "%s%" PRIu64 " %s", before, count, plural(count, one, many));
}

void app_check_print_total(const struct app_check *check)
{
    const struct app_count *count = &check->count;
    unsigned faults = check->findings->faults;
    bool is_whole = check->findings->status != STATUS_ERROR;
    uint64_t methods = count->bindings[BINDING_BOUND] + count->bindings[BINDING_MISSING],
             libraries = count->judged_libraries;
    if (!is_whole)
        console_print(STYLE_BAD, "Some inputs could not be checked: ");
    bool has_judged_nothing = libraries == 0 && count->libraries + count->methods > 0;
    if (faults > 0 || !is_whole || check->open_questions || has_judged_nothing)
        console_print(faults ? STYLE_BAD : STYLE_WARNING, "%u %s", faults,
                      plural(faults, "fault", "faults"));
    else
        console_print(STYLE_GOOD, "No faults");
    print_count(" in ", count->archives, "archive", "archives");
    print_count(", ", count->classes, "class", "classes");
    print_count(", ", methods, "native method", "native methods");
    print_count(" and ", libraries, "library", "libraries");
    if (methods < count->methods)
        print_count("; not judged: ", count->methods - methods, "native method", "native methods");
    if (libraries < count->libraries)
        print_count(
            methods < count->methods ? " and " : "; not judged: ", count->libraries - libraries,
            count->has_android ? "library" : "library for another system",
            count->has_android ? "libraries" : "libraries for other systems");
    if (check->open_questions)
        print_count("; the notes leave ", check->open_questions, "question open", "questions open");
    console_end_line();
}

/* Each note from reading the inputs is about something that could not be judged. */
static void receive_problem(void *context, const struct finding *finding)
{
    struct app_check *check = context;
    check->open_questions += finding->weight == FINDING_NOTE;
    findings_receive(check->findings, finding);
}

/* Empty inputs fail, so that a CI job that is given the wrong directory does not pass. */
static void check_jars(struct app_check *check, char *const *paths)
{
    const struct application *application = &check->application;
    bool is_empty = application_is_empty(application) && !application->walk.archives &&
                    !check->findings->failures && application->packages->length == 0;
    for (; is_empty && *paths; paths++)
        app_check_report(
            check, (struct subject){*paths},
            failure_of("not_elf",
                       "%s is a directory with no class, archive or library in it; build it first",
                       *paths));
    EACH_BUILD (group, application)
        if (group == group->group)
            print_library(application, group);
    app_check_targets(check);
}

/* If something could not be read, `is_whole` is false, and classes may only seem to be absent. */
static void check_android(struct app_check *check, bool is_whole)
{
    struct android_app *app = check->android;
    const char *ndk = android_system_ndk();
    app->is_partial |=
        app->manifest.needs_splits && (app->path_count == 1 || !check->application.builds);
    console_print(STYLE_STRONG, "%s", app->path);
    if (app->path_count > 1)
        console_print(STYLE_PLAIN, " and %zu more", app->path_count - 1);
    console_print(STYLE_PLAIN, ": minSdk %u, targetSdk %u%s; ", app->manifest.min_sdk,
                  app->manifest.target_sdk, app->is_partial ? ", as a part of an app" : "");
    if (!check->application.builds)
        console_line(STYLE_PLAIN, "no native libraries");
    else
        console_line(STYLE_PLAIN, "system symbols from %s%s",
                     ndk ? "the NDK in " : "their versions and jniguard's table", ndk ? ndk : "");
    app_check_targets(check);
    app_check_packaging(check);
    if (is_whole && app->contents.classes.table.count > 0)
        app_check_renaming(check);
    if (is_whole && check->application.walk.classes > 0)
        app_check_lookups(check);
    check->count.has_android = true;
}

void app_check_run(struct app_check *check, char *const *paths, struct text *packages)
{
    struct application *application = &check->application;
    struct android_contents *android = check->android ? &check->android->contents : NULL;
    unsigned facts = android || check->target_count ? WITH_LINK_FACTS : 0;
    /* Hashing would take a good part of the time for an Android app, which seldom needs it. */
    if (!android || check->wants_json || check->loads->query.policy)
        facts |= WITH_DIGEST;
    unsigned failures = check->findings->failures;
    *application = (struct application){{receive_problem, check}, true, facts, android, packages};
    application_read(application, paths);

    app_check_group(application);
    if (android)
        check_android(check, check->findings->failures == failures);
    else
        check_jars(check, paths);
    app_check_builds(check);
    app_check_methods(check);
    app_check_versions(check);
    findings_print_folded(check->findings);

    check->has_run = true;
    check->count.archives += application->walk.archives;
    check->count.classes += application->walk.classes;
    check->count.methods += application->method_count;
    check->count.libraries += application->build_count;
    EACH_BUILD (build, application)
        check->count.judged_libraries += build->is_judged;
    application_free(application);
}

void app_check_run_android(struct app_check *check, const char *packages)
{
    check->findings->folds_repeats = true;
    android_app_each(check, packages, app_check_run);
}
