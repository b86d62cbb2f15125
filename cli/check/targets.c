/* Checks that each library of an application has a build that loads on each --target or ABI. */
#include <sys/param.h>

#include "cli/check/app_check.h"
#include "cli/check/target_load.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/formats/json_out.h"

static struct finding explain_missing_build(struct build *group, const struct target *target)
{
    AUTO_TEXT struct text names = {0};
    const struct build *first = NULL;
    EACH_SIBLING (build, group) {
        if (!build->is_judged)
            continue;
        if (build->platform.architecture == target->platform.architecture)
            return (struct finding){"wrong_libc", FINDING_FAILURE, build->source->path,
                                    text_of("on %s, %s cannot load, since it is built for %s" FIX
                                            "add a build for %s",
                                            target->name, build->source->path, build->platform.libc,
                                            target->platform.libc)};
        platform_add_to_list(&names, &build->platform);
        first = first ? first : build;
    }
    const char *path = (first ? first : group)->source->path;
    return (struct finding){
        "wrong_arch", FINDING_FAILURE, path,
        text_of("on %s, %s has no build for that platform, only for %s" FIX "add one", target->name,
                path, first ? memory_text(&names) : group->platform.system)};
}

/* A waiver may name the file with the fault, the dependency it lacks, or the loaded library. */
static struct subject subject_of(const struct target_load *load, const struct load_fault *fault)
{
    return (struct subject){.target = load->target->name,
                            .needed = fault->needed,
                            .loaded_path = load->files->build->source->path};
}

static size_t count_unwaived(struct findings *findings, const struct target_load *load)
{
    size_t count = 0;
    for (const struct load_fault *fault = load->faults; fault < load->faults + load->fault_count;
         fault++) {
        findings->subject = subject_of(load, fault);
        count += findings_is_fault(findings, &fault->finding);
    }
    return count;
}

/* Tries each build for `platform`, and keeps in `best` the load with the fewest faults. */
static void try_builds(struct app_check *check, struct build_list builds,
                       const struct platform *platform, struct target_load *best)
{
    size_t fewest = best->files ? count_unwaived(check->findings, best) : SIZE_MAX;
    EACH_LISTED (build, builds) {
        if (!build->is_judged || !platform_matches(&build->platform, platform))
            continue;
        struct target_load load =
            target_load_run(&check->application, best->target, &linux_linker, build);
        size_t count = count_unwaived(check->findings, &load);
        target_load_free(count < fewest ? best : &load);
        *best = count < fewest ? load : *best;
        fewest = MIN(count, fewest);
    }
}

static void report_load(struct app_check *check, struct target_load *load)
{
    struct findings *findings = check->findings;
    for (size_t i = 0; i < load->fault_count; i++) {
        struct load_fault *fault = &load->faults[i];
        app_check_report(check, subject_of(load, fault), fault->finding);
        fault->finding = NO_FINDING;
    }
    /* If this library is waived, the faults of its dependencies still count for the next one. */
    struct ignore_subject library = {load->files->build->source->path};
    bool is_waived = ignores_waive(findings->ignores, library, 0);
    for (size_t i = 0; i < load->file_count; i++) {
        load->files[i].build->is_settled |= !is_waived;
        load->files[i].build->is_targeted = true;
    }
}

/* Reports the best of some builds, and returns false if none is for the target. */
static bool check_builds(struct app_check *check, const struct target *target,
                         struct build_list own, struct build_list shared)
{
    struct target_load load = {.target = target};
    struct platform platform = target->platform;
    /* musl loads many builds for glibc, so try those if it has none of its own. */
    for (int round = 0; !load.files && round <= target->is_musl; round++, platform.libc = NULL) {
        try_builds(check, own, &platform, &load);
        try_builds(check, shared, &platform, &load);
    }
    bool has_build = load.files;
    if (has_build)
        report_load(check, &load);
    target_load_free(&load);
    return has_build;
}

/* An archive with native classes loads its own builds, or those of an archive without classes. */
static void check_group(struct app_check *check, struct build *group, const struct target *target)
{
    const struct dict *index = &check->application.index;
    struct build_key without_classes = {KEY_GROUP, NULL, NULL, group};
    bool has_build = false;
    EACH_SIBLING (build, group) {
        struct build_key key = {KEY_GROUP, NULL, application_scope_of(build), group};
        struct build_list own = build_index_all(index, key);
        if (key.first && own.builds[0] == build)
            has_build |=
                check_builds(check, target, own, build_index_recent(index, without_classes));
    }
    if (has_build || check_builds(check, target, build_index_all(index, without_classes),
                                  (struct build_list){0}))
        return;
    findings_add_about(check->findings, (struct subject){.target = target->name},
                       explain_missing_build(group, target));
}

/* Tells whether a library has a build for the target that no load has reached, as in a cycle. */
static bool was_left_out(struct build *group, const struct target *target)
{
    EACH_SIBLING (build, group)
        if (build->visit)
            return false;
    return group->platforms & platform_bits(&target->platform);
}

/* Beside libraries for Linux, one that is only for other systems is taken to be optional. */
static void check_on_linux(struct app_check *check, const struct target *target, bool has_linux)
{
    const struct application *application = &check->application;
    EACH_BUILD (group, application)
        if (group == group->group && (group->platforms || !has_linux) &&
            !application_loads_as_dependency(application, group))
            check_group(check, group, target);
    EACH_BUILD (group, application)
        if (group == group->group && was_left_out(group, target))
            check_group(check, group, target);
}

/* Every library of an ABI has to load: first those that Java loads, and then any that are left. */
static void check_on_android(struct app_check *check, const struct target *target)
{
    const struct application *application = &check->application;
    for (int round = 0; round < 2; round++) {
        EACH_BUILD (build, application) {
            if (build->platform.abi != target->platform.abi ||
                (round ? build->visit
                       : build->is_settled ||
                             application_loads_as_dependency(application, build->group)))
                continue;
            struct target_load load = target_load_run(application, target, &android_linker, build);
            report_load(check, &load);
            target_load_free(&load);
        }
    }
    EACH_BUILD (group, application)
        if (group == group->group && group->platforms &&
            !(group->platforms & platform_bits(&target->platform)) &&
            !application_loads_as_dependency(application, group))
            app_check_abi_gap(check, group, target);
}

static void check_target(struct app_check *check, const struct target *target)
{
    struct application *application = &check->application;
    struct findings *findings = check->findings;
    unsigned faults = findings->faults, found = findings->failures + findings->warnings;
    bool has_linux = false;
    size_t count = 0;
    for (struct build *build = application->unselected; build; build = build->next)
        build->is_settled = false;
    EACH_BUILD (build, application) {
        bool matches = platform_matches(&build->platform, &target->platform);
        build->visit = build->is_settled = false;
        build->is_targeted |= matches;
        build->is_glibc_targeted |= matches && !target->is_musl;
        count += matches;
        has_linux |= build->is_judged;
    }
    if (target->app && count == 0)
        return;
    if (target->app)
        check_on_android(check, target);
    else
        check_on_linux(check, target, has_linux);
    findings->subject = (struct subject){0};
    faults = findings->faults - faults;
    console_print(STYLE_STRONG, "target %s: ", target->name);
    if (target->app)
        console_print(STYLE_PLAIN, "%zu %s, ", count, plural(count, "library", "libraries"));
    if (faults > 0)
        console_line(STYLE_BAD, "%u %s", faults, plural(faults, "fault", "faults"));
    else if (findings->failures + findings->warnings > found)
        console_line(STYLE_PLAIN, "every fault is waived");
    else if (target->app)
        console_line(STYLE_GOOD, "0 faults");
    else if (has_linux)
        console_line(STYLE_GOOD, "every library for Linux has a build that loads there");
    else
        console_line(STYLE_PLAIN, "there is no native library to judge");
    json_out_open(&findings->targets, NULL, "{");
    json_out_string(&findings->targets, "target", target->name);
    text_addf(&findings->targets, ",\"ok\":%s}", faults == 0 ? "true" : "false");
}

void app_check_targets(struct app_check *check)
{
    if (check->android) {
        EACH_ABI (abi)
            check_target(check,
                         &(struct target){abi->name, platform_of_abi(abi), .app = check->android});
        return;
    }
    EACH_BUILD (build, &check->application)
        build->is_targeted = build->is_glibc_targeted = check->target_count == 0;
    for (size_t i = 0; i < check->target_count; i++)
        check_target(check, &check->targets[i]);
}
