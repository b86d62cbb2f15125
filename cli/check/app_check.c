#include "cli/check/app_check.h"

#include <inttypes.h>

#include "cli/common/console.h"
#include "lib/formats/json_out.h"

static void print_platform(const struct build *build)
{
    const struct platform *platform = &build->platform;
    console_print(STYLE_PLAIN, "  %s, ", platform->architecture);
    if (!build->is_judged)
        console_print(STYLE_FAINT, "%s: not judged", platform->system);
    else if (build_glibc(build))
        console_print(STYLE_PLAIN, "glibc %s or later", build_glibc(build));
    else
        console_print(STYLE_PLAIN, "%s", platform->libc ? platform->libc : "any C library");
    const char *first = build->libstdcxx.version, *second = build->cxxabi.version;
    if (first || second)
        console_print(STYLE_PLAIN, ", libstdc++ with %s%s%s", first ? first : "",
                      first && second ? " and " : "", second ? second : "");
    console_end_line();
}

static void add_build_json(struct text *json, const struct build *build)
{
    json_out_path(json, build->source->path);
    json_out_string(json, "system", build->platform.system);
    json_out_string(json, "architecture", build->platform.architecture);
    text_add(json_out_key(json, "judged"), build->is_judged ? "true" : "false");
    if (!build->is_judged)
        return;
    json_out_string(json, "libc", build->platform.libc);
    json_out_string(json, "glibc", build_glibc(build));
    json_out_string(json, "libstdcxx", build->libstdcxx.version);
    json_out_string(json, "cxxabi", build->cxxabi.version);
    json_out_string(json, "soname", build->soname);
    json_out_string(json, "sha256", build->digest);
    text_add(json_out_key(json, "jni_onload"), build->has_onload ? "true" : "false");
}

static void print_dependencies(const struct application *application, const struct build *build,
                               struct text *json)
{
    bool any = false;
    json_out_open(json, "dependencies", "[");
    EACH_STRING (name, build->dependencies) {
        const struct build *provider = application_provider(application, name, &build->platform);
        json_out_open(json, NULL, "{");
        json_out_string(json, "name", name);
        json_out_path(json, provider ? provider->source->path : NULL);
        json_out_string(json, "state", provider ? "bundled" : "external");
        text_add(json, "}");
        if (!provider)
            console_print(STYLE_PLAIN, "%s%s", any ? ", " : "  needs from the system: ", name);
        any |= !provider;
    }
    text_add(json, "]");
    if (any)
        console_end_line();
}

static void print_build(struct app_check *check, struct load_check *loads,
                        const struct build *build)
{
    struct findings *findings = check->findings;
    const char *path = build->source->path;
    console_line(STYLE_STRONG, "%s", path);
    print_platform(build);
    json_out_open(&findings->libraries, NULL, "{");
    add_build_json(&findings->libraries, build);
    print_dependencies(&check->application, build, &findings->libraries);
    findings->subject.path = path;
    if (loads->query.policy && build->is_judged && !build->source->container)
        load_check_verdict(loads, path);
    text_add(&findings->libraries, "}");
    if (build->executable_stack) {
        struct finding found = diagnose_executable_stack(path);
        /* MIPS toolchains request an executable stack, for floating-point emulation. */
        if (!app_check_is_targeted(check, build) ||
            starts_with(build->platform.architecture, "mips"))
            found.weight = FINDING_NOTE;
        findings_add(findings, found);
    }
    findings->subject.path = NULL;
}

static void print_count(const char *before, uint64_t count, const char *one, const char *many)
{
    console_print(STYLE_PLAIN, "%s%" PRIu64 " %s", before, count, plural(count, one, many));
}

static void print_summary(const struct app_check *check, unsigned faults)
{
    const struct application *application = &check->application;
    if (check->findings->status == STATUS_ERROR)
        console_print(STYLE_BAD, "Some inputs could not be checked: ");
    if (faults > 0)
        console_print(STYLE_BAD, "%u %s", faults, plural(faults, "fault", "faults"));
    else
        console_print(STYLE_GOOD, "%s faults",
                      check->findings->status == STATUS_ERROR ? "no" : "No");
    print_count(" in ", application->walk.archives, "archive", "archives");
    print_count(", ", application->walk.classes, "class", "classes");
    print_count(", ", application->method_count, "native method", "native methods");
    print_count(" and ", application->build_count, "library", "libraries");
    console_end_line();
}

void app_check_run(struct app_check *check, struct load_check *loads, char *const *paths)
{
    struct findings *findings = check->findings;
    struct application *application = &check->application;
    unsigned faults = findings->faults;
    *application = (struct application){findings_sink(findings), .with_methods = true};
    application_read(application, paths);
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
    EACH_BUILD (build, application)
        print_build(check, loads, build);
    app_check_methods(check);
    app_check_versions(check);
    app_check_targets(check);
    print_summary(check, findings->faults - faults);
    application_free(application);
}
