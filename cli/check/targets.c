/* Whether each library has a build that loads on a target. */
#include "cli/check/artefact.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"
#include "lib/formats/library_names.h"

#define FIRST_TO_REFUSE_STACKS "GLIBC_2.41"

bool targets_concern(const struct artefact *artefact, const struct build *build)
{
    for (size_t i = 0; i < artefact->target_count; i++)
        if (platform_matches(&build->platform, &artefact->targets[i].platform))
            return true;
    return artefact->target_count == 0;
}

static struct finding of_build(const struct build *build, const struct target *target)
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
    if (!build->executable_stack || library_version_is_later(FIRST_TO_REFUSE_STACKS, target->glibc))
        return NO_FINDING;
    struct finding found = diagnose_executable_stack(path);
    found.weight = FINDING_FAILURE;
    return found;
}

/* What keeps it, or a library that it brings along, from loading. `visited` ends a circle. */
static struct finding of_closure(const struct application *application, struct build *build,
                                 const struct target *target)
{
    build->visited = true;
    RETURN_IF_FOUND(of_build(build, target));
    EACH_STRING (name, build->dependencies) {
        struct build *provider = application_provider(application, name, &target->platform);
        const struct build *other = provider ? NULL : application_provider(application, name, NULL);
        if (provider && !provider->visited)
            RETURN_IF_FOUND(finding_after(of_closure(application, provider, target),
                                          "%s needs %s: ", build->source->path, name));
        if (other)
            return failure_of("missing_dependency",
                              "%s needs %s, which is there only for other platforms, as %s; add "
                              "its build for %s",
                              build->source->path, name, other->source->path, target->name);
    }
    return NO_FINDING;
}

static struct finding of_absence(struct build *family, const struct build *first,
                                 const struct target *target)
{
    AUTO_TEXT struct text names = {0};
    EACH_SIBLING (build, family) {
        if (!build->is_judged)
            continue;
        if (build->platform.architecture == target->platform.architecture)
            return failure_of("wrong_libc",
                              "%s is built for %s, which is the wrong C library, and no build for "
                              "%s is there; add one",
                              build->source->path, build->platform.libc, target->name);
        platform_list(&names, &build->platform);
    }
    return failure_of("wrong_arch", "%s has no build for the architecture %s, only for %s; add one",
                      first->source->path, target->platform.architecture, memory_text(&names));
}

/* What other libraries merely bring along is judged through them. */
static bool is_dependency(const struct application *application, const struct build *build)
{
    EACH_BUILD (user, application)
        EACH_STRING (name, user->family == build->family ? NULL : user->dependencies)
            if (build_answers_to(build, name))
                return true;
    return false;
}

/* Its first judged build, if the library is to be judged for itself. */
static const struct build *representative(const struct application *application,
                                          struct build *family)
{
    const struct build *first = NULL;
    bool is_jni = false;
    EACH_SIBLING (build, family) {
        first = first || !build->is_judged ? first : build;
        is_jni |= build_is_jni(build);
    }
    EACH_SIBLING (build, is_jni ? NULL : family)
        if (is_dependency(application, build))
            return NULL;
    return first;
}

/* Sets `*about` to the build that the finding names. */
static struct finding of_family(const struct application *application, struct build *family,
                                const struct target *target, const struct build **about)
{
    struct finding found = NO_FINDING;
    EACH_SIBLING (build, family) {
        if (!build->is_judged || !platform_matches(&build->platform, &target->platform))
            continue;
        EACH_BUILD (other, application)
            other->visited = false;
        finding_free(&found);
        found = of_closure(application, build, target);
        *about = build;
        if (!found.cause)
            return found;
    }
    return found.cause ? found : of_absence(family, *about, target);
}

static void check_target(struct artefact *artefact, const struct target *target)
{
    struct findings *findings = artefact->findings;
    unsigned faults = findings->faults, failures = findings->failures;
    size_t judged = 0;
    console_line(STYLE_STRONG, "target %s", target->name);
    EACH_BUILD (family, &artefact->application) {
        const struct build *about =
            family == family->family ? representative(&artefact->application, family) : NULL;
        if (!about)
            continue;
        judged++;
        struct finding found = of_family(&artefact->application, family, target, &about);
        findings->subject = (struct subject){about->source->path, .target = target->name};
        findings_add(findings, found);
    }
    findings->subject = (struct subject){0};
    if (judged == 0)
        console_line(STYLE_PLAIN, "  there is no library for Linux to judge");
    else if (findings->failures == failures)
        console_line(STYLE_GOOD, "  every library has a build that loads there");
    json_out_open(&artefact->targets_json, NULL, "{");
    json_out_string(&artefact->targets_json, "target", target->name);
    text_addf(&artefact->targets_json, ",\"ok\":%s}",
              findings->faults == faults ? "true" : "false");
}

void targets_check(struct artefact *artefact)
{
    for (size_t i = 0; i < artefact->target_count; i++)
        check_target(artefact, &artefact->targets[i]);
}
