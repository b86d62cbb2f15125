/* Checks that each library of an application has a build that loads on each --target. */
#include "cli/check/app_check.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/formats/json_out.h"
#include "lib/formats/library_names.h"

/* From this release on, dlopen refuses a library that needs an executable stack. */
#define GLIBC_WITHOUT_EXECSTACK "GLIBC_2.41"

bool app_check_is_targeted(const struct app_check *check, const struct build *build)
{
    for (size_t i = 0; i < check->target_count; i++)
        if (platform_matches(&build->platform, &check->targets[i].platform))
            return true;
    return check->target_count == 0;
}

static struct finding check_build(const struct build *build, const struct target *target)
{
    const char *path = build->source->path, *release = target->glibc + strlen("GLIBC_");
    if (!target->glibc[0])
        return NO_FINDING;
    if (build_glibc(build) && library_version_is_later(build_glibc(build), release))
        return failure_of("missing_version",
                          "%s needs version %s%s%s, and the target has glibc %s; build it on a "
                          "system that is no newer",
                          path, build->glibc.version, build->glibc.symbol ? ", as for " : "",
                          build->glibc.symbol ? build->glibc.symbol : "", release);
    if (!build->executable_stack ||
        library_version_is_later(GLIBC_WITHOUT_EXECSTACK, target->glibc))
        return NO_FINDING;
    struct finding found = diagnose_executable_stack(path);
    found.weight = FINDING_FAILURE;
    return found;
}

/* Checks a build and its bundled dependencies. The `visited` marks stop dependency cycles. */
static struct finding check_with_dependencies(const struct application *application,
                                              struct build *build, const struct target *target)
{
    build->visited = true;
    RETURN_IF_FOUND(check_build(build, target));
    EACH_STRING (name, build->dependencies) {
        struct build *provider = application_provider(application, name, &target->platform);
        const struct build *other = provider ? NULL : application_provider(application, name, NULL);
        if (provider && !provider->visited)
            RETURN_IF_FOUND(
                finding_with_prefix(check_with_dependencies(application, provider, target),
                                    "%s needs %s: ", build->source->path, name));
        if (other)
            return failure_of("missing_dependency",
                              "%s needs %s, which is bundled only for other platforms, as %s; add "
                              "its build for %s",
                              build->source->path, name, other->source->path, target->name);
    }
    return NO_FINDING;
}

static struct finding explain_missing_build(struct build *group, const struct build *first,
                                            const struct target *target)
{
    AUTO_TEXT struct text names = {0};
    EACH_SIBLING (build, group) {
        if (!build->is_judged)
            continue;
        if (build->platform.architecture == target->platform.architecture)
            return failure_of("wrong_libc",
                              "%s is built for %s, which is the wrong C library, and there is no "
                              "build for %s; add one",
                              build->source->path, build->platform.libc, target->name);
        platform_add_to_list(&names, &build->platform);
    }
    return failure_of("wrong_arch", "%s has no build for the architecture %s, only for %s; add one",
                      first->source->path, target->platform.architecture, memory_text(&names));
}

/* Tells whether another library of the application needs this build. */
static bool is_dependency(const struct application *application, const struct build *build)
{
    EACH_BUILD (user, application)
        EACH_STRING (name, user->group == build->group ? NULL : user->dependencies)
            if (build_satisfies(build, name))
                return true;
    return false;
}

/*
 * Returns a library's first build for Linux, or NULL. A library without JNI functions that others
 * depend on also gives NULL, because it is checked along with those.
 */
static const struct build *first_build_to_check(const struct application *application,
                                                struct build *group)
{
    const struct build *first = NULL;
    bool is_jni = false;
    EACH_SIBLING (build, group) {
        first = first || !build->is_judged ? first : build;
        is_jni |= build_is_jni(build);
    }
    EACH_SIBLING (build, is_jni ? NULL : group)
        if (is_dependency(application, build))
            return NULL;
    return first;
}

/* Returns NO_FINDING if any build loads. Sets `*about` to the build that a finding concerns. */
static struct finding check_group(const struct application *application, struct build *group,
                                  const struct target *target, const struct build **about)
{
    struct finding found = NO_FINDING;
    EACH_SIBLING (build, group) {
        if (!build->is_judged || !platform_matches(&build->platform, &target->platform))
            continue;
        EACH_BUILD (other, application)
            other->visited = false;
        finding_free(&found);
        found = check_with_dependencies(application, build, target);
        *about = build;
        if (!found.cause)
            return found;
    }
    return found.cause ? found : explain_missing_build(group, *about, target);
}

static void check_target(struct app_check *check, const struct target *target)
{
    struct findings *findings = check->findings;
    unsigned faults = findings->faults, failures = findings->failures;
    size_t judged = 0;
    console_line(STYLE_STRONG, "target %s", target->name);
    EACH_BUILD (group, &check->application) {
        const struct build *about =
            group == group->group ? first_build_to_check(&check->application, group) : NULL;
        if (!about)
            continue;
        judged++;
        struct finding found = check_group(&check->application, group, target, &about);
        findings->subject = (struct subject){about->source->path, .target = target->name};
        findings_add(findings, found);
    }
    findings->subject = (struct subject){0};
    if (judged == 0)
        console_line(STYLE_PLAIN, "  there is no library for Linux to judge");
    else if (findings->failures == failures)
        console_line(STYLE_GOOD, "  every library has a build that loads there");
    json_out_open(&findings->targets, NULL, "{");
    json_out_string(&findings->targets, "target", target->name);
    text_addf(&findings->targets, ",\"ok\":%s}", findings->faults == faults ? "true" : "false");
}

void app_check_targets(struct app_check *check)
{
    for (size_t i = 0; i < check->target_count; i++)
        check_target(check, &check->targets[i]);
}
