#include "cli/check/app_check.h"

#include <inttypes.h>

#include "cli/check/base_system.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"

static void add_once(struct text *list, const char *word)
{
    enum {
        LONGEST_LIST = 240
    };
    if (list->length < LONGEST_LIST && !is_in_list(word, list->data, ", "))
        text_addf(list, "%s%s%s", list->length ? ", " : "", word,
                  list->length + strlen(word) + 2 >= LONGEST_LIST ? ", ..." : "");
}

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
        add_once(build->is_judged ? &platforms : &systems,
                 build->is_judged ? name : platform->system);
        count++;
        first = first || !build->is_judged ? first : build;
        EACH_STRING (needed, build->dependencies)
            if (!base_system_is_libc(&glibc, needed) && !base_system_is_libc(&musl, needed) &&
                !application_provider(application, needed, build, platform))
                add_once(&needs, needed);
    }
    if (needs.length == 0 && application_loads_as_dependency(application, group))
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

static void print_methods(const size_t *counts)
{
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
    const struct application *application = &check->application;
    unsigned faults = check->findings->faults;
    bool is_whole = check->findings->status != STATUS_ERROR;
    size_t methods = check->bindings[BINDING_BOUND] + check->bindings[BINDING_MISSING],
           libraries = 0;
    EACH_BUILD (build, application)
        libraries += build->is_judged;
    if (!is_whole)
        console_print(STYLE_BAD, "Some inputs could not be checked: ");
    bool has_judged_nothing =
        libraries == 0 && application->build_count + application->method_count > 0;
    if (faults > 0 || !is_whole || check->open_questions || has_judged_nothing)
        console_print(faults ? STYLE_BAD : STYLE_WARNING, "%u %s", faults,
                      plural(faults, "fault", "faults"));
    else
        console_print(STYLE_GOOD, "No faults");
    print_count(" in ", application->walk.archives, "archive", "archives");
    print_count(", ", application->walk.classes, "class", "classes");
    print_count(", ", methods, "native method", "native methods");
    print_count(" and ", libraries, "library", "libraries");
    if (methods < application->method_count)
        print_count("; not judged: ", application->method_count - methods, "native method",
                    "native methods");
    if (libraries < application->build_count)
        print_count(methods < application->method_count ? " and " : "; not judged: ",
                    application->build_count - libraries, "library for another system",
                    "libraries for other systems");
    if (check->open_questions)
        print_count("; the notes leave ", check->open_questions, "question open", "questions open");
    console_end_line();
}

/* Each note from reading the inputs is about something that could not be judged. */
static void receive_problem(void *context, const struct finding *finding)
{
    struct app_check *check = context;
    struct finding_sink sink = findings_sink(check->findings);
    check->open_questions += finding->weight == FINDING_NOTE;
    sink.receive(sink.context, finding);
}

void app_check_run(struct app_check *check, struct load_check *loads, char *const *paths)
{
    struct findings *findings = check->findings;
    struct application *application = &check->application;
    *application = (struct application){{receive_problem, check}, true, check->target_count > 0};
    application_read(application, paths);
    check->has_run = true;
    /* Empty inputs fail, so that a CI job that is given the wrong directory does not pass. */
    bool is_empty =
        application_is_empty(application) && !application->walk.archives && !findings->failures;
    for (; is_empty && *paths; paths++) {
        struct finding found = failure_of(
            "not_elf", "%s is a directory with no class, archive or library in it; build it first",
            *paths);
        found.path = *paths;
        findings_add(findings, found);
    }
    EACH_BUILD (group, application)
        if (group == group->group)
            print_library(application, group);
    app_check_targets(check);
    app_check_builds(check, loads);
    app_check_methods(check);
    app_check_versions(check);
    if (application->method_count > 0)
        print_methods(check->bindings);
}
