/* Checks that each library of an application has a build that loads on each --target or ABI. */
#include <sys/param.h>

#include "cli/check/android_system.h"
#include "cli/check/target_load.h"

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

/* Tries each build for `platform`, and keeps in `best` the load with the fewest faults. */
static void try_builds(void **builds, const struct platform *platform, struct target_load *best)
{
    EACH_LISTED (struct build, build, builds) {
        if (!build->is_judged || !platform_matches(&build->platform, platform))
            continue;
        struct target_load load = target_load_run(best->check, best->target, &linux_linker, build);
        bool is_better = !best->files || load.unwaived_count < best->unwaived_count;
        target_load_free(is_better ? best : &load);
        *best = is_better ? load : *best;
    }
}

/* Reports a load's faults, and frees it. */
static void report_load(struct target_load load)
{
    for (size_t i = 0; i < load.fault_count; i++)
        app_check_report(load.check, load.faults[i].subject, load.faults[i].finding);
    load.fault_count = 0;
    /* If this library is waived, the faults of its dependencies still count for the next one. */
    struct ignore_subject library = {load.files[0]->source->path};
    bool is_waived = ignores_waive(load.check->findings->ignores, library, 0);
    for (size_t i = 0; i < load.file_count; i++) {
        load.files[i]->is_settled |= !is_waived;
        load.files[i]->is_targeted = true;
    }
    target_load_free(&load);
}

/* Reports the best of some builds, and returns false if none is for the target. */
static bool check_builds(struct app_check *check, const struct target *target, void **own,
                         void **shared)
{
    struct target_load load = {check, target};
    struct platform platform = target->platform;
    /* musl loads many builds for glibc, so try those if it has none of its own. */
    for (int round = 0; !load.files && round <= target->is_musl; round++, platform.libc = NULL) {
        try_builds(own, &platform, &load);
        try_builds(shared, &platform, &load);
    }
    if (load.files)
        report_load(load);
    return load.file_count > 0;
}

/* An archive with native classes loads its own builds, or those of an archive without classes. */
static void check_group(struct app_check *check, struct build *group, const struct target *target)
{
    const struct application *application = &check->application;
    void **shared = builds_recent(application, KEY_GROUP, NULL, NULL, group);
    bool has_build = false;
    EACH_SIBLING (build, group) {
        void **own = builds_all(application, KEY_GROUP, NULL, build->scope, group);
        if (build->scope && *own == build)
            has_build |= check_builds(check, target, own, shared);
    }
    shared = builds_all(application, KEY_GROUP, NULL, NULL, group);
    if (!has_build && !check_builds(check, target, shared, (void *[]){NULL}))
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
        if (group == group->group && (group->platforms || !has_linux) && !group->is_dependency)
            check_group(check, group, target);
    EACH_BUILD (group, application)
        if (group == group->group && was_left_out(group, target))
            check_group(check, group, target);
}

/* A device installs one ABI alone. It takes no file from another, even one that it could run. */
static void report_abi_gap(struct app_check *check, const struct build *group,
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
        !(build_is_jni(group) || android_app_mentions(check->android, group->name)))
        found.weight = FINDING_NOTE;
    findings_add_about(check->findings,
                       (struct subject){group->source->path, .target = target->name}, found);
}

/* Every library of an ABI has to load: first those that Java loads, and then any that are left. */
static void check_on_android(struct app_check *check, const struct target *target)
{
    const struct application *application = &check->application;
    const struct android_abi *abi = target->platform.abi;
    EACH_BUILD (build, application)
        if (build->platform.abi == abi && !build->is_settled && !build->group->is_dependency)
            report_load(target_load_run(check, target, &android_linker, build));
    EACH_BUILD (build, application)
        if (build->platform.abi == abi && !build->visit)
            report_load(target_load_run(check, target, &android_linker, build));
    EACH_BUILD (group, application)
        if (group == group->group && group->platforms &&
            !(group->platforms & platform_bits(&target->platform)) && !group->is_dependency)
            report_abi_gap(check, group, target);
}

static void check_target(struct app_check *check, const struct target *target)
{
    struct application *application = &check->application;
    struct findings *findings = check->findings;
    unsigned faults = findings->faults, found = findings->all_faults;
    bool has_linux = false;
    size_t count = 0;
    EACH_LISTED (struct build, build, builds_all(application, KEY_ANY))
        build->visit = build->is_settled = false;
    EACH_BUILD (build, application) {
        bool matches = platform_matches(&build->platform, &target->platform);
        build->is_targeted |= matches;
        build->is_glibc_targeted |= matches && !target->is_musl;
        count += matches;
        has_linux |= build->is_judged;
    }
    if (check->android && count == 0)
        return;
    if (check->android)
        check_on_android(check, target);
    else
        check_on_linux(check, target, has_linux);
    faults = findings->faults - faults;
    console_print(STYLE_STRONG, "target %s: ", target->name);
    if (check->android)
        console_print(STYLE_PLAIN, "%zu %s, ", count, plural(count, "library", "libraries"));
    if (faults > 0)
        console_line(STYLE_BAD, "%u %s", faults, plural(faults, "fault", "faults"));
    else if (findings->all_faults > found)
        console_line(STYLE_PLAIN, "every fault is waived");
    else if (check->android)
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
        EACH_ABI (abi) {
            unsigned first = abi->bits == 64 ? ANDROID_FIRST_64_BIT_LEVEL : ANDROID_FIRST_LEVEL;
            unsigned min_sdk = MAX(check->android->manifest.min_sdk, first);
            check_target(check,
                         &(struct target){abi->name, platform_of_abi(abi), .min_sdk = min_sdk});
        }
        return;
    }
    EACH_BUILD (build, &check->application)
        build->is_targeted = build->is_glibc_targeted = check->target_count == 0;
    for (size_t i = 0; i < check->target_count; i++)
        check_target(check, &check->targets[i]);
}
